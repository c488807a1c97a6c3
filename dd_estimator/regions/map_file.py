"""Reading a Nav2 `map.yaml` and its image, by the rules of Nav2's map server from Jazzy on."""

from __future__ import annotations

import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..document import Entry
from ..errors import MissingPackage, ModelError, install_command
from ..text import suggestion

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")  # PPM includes PGM and PBM
_UNKNOWN_GREY = 205  # what map savers write for unknown space
_SIZE_LIMIT = f"the limit of {limits.MAP_SIDE:,} cells a side and {limits.MAP_CELLS:,} in all"


class MapFile(NamedTuple):
    cells: NDArray[np.int8]
    resolution: float
    origin: list[float]
    warnings: list[str]


def check_size(width: int, height: int, source: str) -> None:
    if not width or not height:
        raise ModelError(f"{source}: the map has no cells")
    if max(width, height) > limits.MAP_SIDE or width * height > limits.MAP_CELLS:
        raise ModelError(
            f"{source}: a map of {width:,} x {height:,} cells is past {_SIZE_LIMIT}; "
            "crop it, or use a coarser resolution"
        )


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
    if not keys["image"].text():
        raise keys["image"].error("names no file")
    greys, transparent = _read_image(path.parent / keys["image"].text(), keys["image"])
    cells = values[greys]
    if transparent is not None and mode != "raw":
        cells[transparent] = UNKNOWN
    grey_is_free = mode == "trinary" and values[_UNKNOWN_GREY] == values[255] == FREE
    if grey_is_free and (count := np.count_nonzero((greys == _UNKNOWN_GREY) & (cells == FREE))):
        notes.append(
            f"{path}: {count:,} cells have the grey of unknown space ({_UNKNOWN_GREY}), but load "
            f"as free under free_thresh: {keys['free_thresh'].text()}, so a guard would let the "
            "robot drive there. Set free_thresh: 0.196 to keep them unknown"
        )
    return MapFile(cells[::-1], resolution, origin, notes)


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


def reads_plain_pgm() -> bool:
    """Humble's Pillow does not."""
    from PIL import __version__

    return tuple(map(int, __version__.split(".")[:2])) >= (9, 2)


def _read_image(path: Path, entry: Entry) -> tuple[NDArray[np.uint8], NDArray[np.bool_] | None]:
    """Each pixel's 8-bit luma, and whether it is at all transparent if the image can say so."""
    try:
        from PIL import Image, UnidentifiedImageError
    except ImportError:
        command = install_command("pillow")
        raise MissingPackage(f"reading a map needs Pillow. Install it with\n  {command}") from None
    if not path.is_file():
        raise entry.error(f"the image {path} does not exist")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # ours is stricter
            with Image.open(path, formats=_FORMATS) as image:
                check_size(*image.size, str(path))
                return _pixels(image)
    except ModelError:
        raise
    except Image.DecompressionBombError:
        raise entry.error(f"the image {path} is past {_SIZE_LIMIT}") from None
    except UnidentifiedImageError:
        with path.open("rb") as file:
            as_text = file.read(2) in (b"P1", b"P2", b"P3")
        if as_text and not reads_plain_pgm():
            raise entry.error(
                f"{path} has its pixels as text, which needs Pillow 9.2. Save it as a raw PGM "
                f"or a PNG, or run\n  {install_command('pillow>=9.2')}"
            ) from None
        raise entry.error(f"{path} is not a PGM, PNG, BMP, JPEG, TIFF or GIF image") from None
    except (OSError, ValueError, SyntaxError, EOFError) as cause:  # all used by Pillow's decoders
        raise entry.error(f"cannot read the image {path}: {cause}") from None


def _pixels(image: Any) -> tuple[NDArray[np.uint8], NDArray[np.bool_] | None]:
    if image.mode == "F":
        raise ValueError("its pixels are floating-point numbers; save it with 8 bits a pixel")
    if image.mode.startswith("I"):  # 16 bits, which Pillow's own conversion would clip
        deep = np.asarray(image)
        clear = deep == image.info["transparency"] if "transparency" in image.info else None
        return (np.clip(deep, 0, 65535) // 257).astype(np.uint8), clear
    if "transparency" in image.info or image.mode in ("P", "PA"):
        image = image.convert("RGBA")
    clear = np.asarray(image.getchannel("A")) < 255 if "A" in image.getbands() else None
    return np.asarray(image.convert("L")), clear
