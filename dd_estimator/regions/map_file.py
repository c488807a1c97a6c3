"""Reading a Nav2 `map.yaml` and its image, by the rules of Nav2's map server from Jazzy on."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..document import Entry
from ..errors import ModelError
from ..text import suggestion
from .map_image import find_image, read_image

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_UNKNOWN_GREY = 205  # what map savers write for unknown space


class MapFile(NamedTuple):
    cells: NDArray[np.int8]
    resolution: float
    origin: list[float]
    warnings: list[str]


def read_map(path: Path) -> MapFile:
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise ModelError(f"{path}: this is a map's image; give the YAML file that names it")
    root = Entry.read(path, ModelError)
    keys = root.mapping()
    strays = [key for key in keys if key not in (*_REQUIRED, "mode")]
    for key in _REQUIRED:
        if key not in keys:
            found = [stray for stray in strays if suggestion(stray.lower(), [key])]
            hint = f" (found '{found[0]}')" if found else ""
            raise root.error(f"'{key}' is missing{hint}; a Nav2 map has {', '.join(_REQUIRED)}")
    notes = [f"{path}: the key '{key}' is ignored{suggestion(key, ['mode'])}" for key in strays]
    resolution = _number(keys["resolution"])
    origin = [_number(entry) for entry in keys["origin"].elements()]
    mode = keys["mode"].text().lower() if "mode" in keys else "trinary"
    if mode not in _MODES:
        raise keys["mode"].error(f"expected one of {', '.join(_MODES)}, not '{mode}'")
    values = _cell_values(keys, mode)
    image = read_image(find_image(keys["image"], path.parent), keys["image"])
    cells = values[image.greys]
    if image.transparent is not None and mode != "raw":
        cells[image.transparent] = UNKNOWN
    grey_is_free = values[_UNKNOWN_GREY] == values[255] == FREE
    if grey_is_free and (count := np.count_nonzero(cells[image.greys == _UNKNOWN_GREY] == FREE)):
        cause = "mode: scale and " if mode == "scale" else ""
        cure = "mode: trinary and " if mode == "scale" else ""
        notes.append(
            f"{path}: {count:,} cells have the grey of unknown space ({_UNKNOWN_GREY}), but load "
            f"as free under {cause}free_thresh: {keys['free_thresh'].text()}, so a guard would "
            f"let the robot drive there. Set {cure}free_thresh: 0.196 to keep them unknown"
        )
    return MapFile(cells[::-1], resolution, origin, notes + image.warnings)


def _number(entry: Entry) -> float:
    try:
        value = float(text := entry.text())
    except ModelError:
        raise
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise entry.error(f"expected a number, not '{text}'")
    return value


def _cell_values(keys: dict[str, Entry], mode: str) -> NDArray[np.int8]:
    """The cell for each of the 256 greys. Nav2 works in single precision, which decides ties."""
    free, occupied = _number(keys["free_thresh"]), _number(keys["occupied_thresh"])
    word = keys["negate"].text()
    negate = bool(word.strip("0")) if word.isdecimal() else keys["negate"].flag()
    greys = np.arange(256)
    if mode == "raw":
        return np.where(greys <= OCCUPIED, greys, UNKNOWN).astype(np.int8)
    for key, threshold in (("free_thresh", free), ("occupied_thresh", occupied)):
        if not 0 <= threshold <= 1:
            raise keys[key].error(f"must be between 0 and 1, not {keys[key].text()}")
    if free > occupied:
        raise keys["free_thresh"].error(f"must not be above occupied_thresh, {occupied:g}")
    shade = greys.astype(np.float32) / np.float32(255)
    occupancy = shade if negate else np.float32(1) - shade
    values = np.full(256, float(UNKNOWN))
    if mode == "scale" and occupied - free > 1e-9:
        share = (occupancy - np.float32(free)) / np.float32(occupied - free)
        values = np.floor(share * np.float32(100) + 0.5)
    values[occupancy >= np.float32(occupied)] = OCCUPIED
    values[occupancy <= np.float32(free)] = FREE
    return values.astype(np.int8)
