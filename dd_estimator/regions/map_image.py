"""Finding and reading the image of a map."""

from __future__ import annotations

import io
import re
import warnings
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..document import Entry
from ..errors import MissingPackage, ModelError, install_command

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")  # PPM includes PGM and PBM
_SIZE_LIMIT = f"the limit of {limits.MAP_SIDE:,} cells a side and {limits.MAP_CELLS:,} in all"
_LINE_END = re.compile(rb"[ \t]*(?:#[^\r\n]*)?\r*\n")
_FILLING = re.compile(rb"(?:[\s\x1a\0]|#[^\n]*\n)*")


class MapImage(NamedTuple):
    greys: NDArray[np.uint8]  # each pixel's luma
    transparent: NDArray[np.bool_] | None  # at all, if the image can say so
    warnings: list[str]


def check_size(width: int, height: int, source: str) -> None:
    if not width or not height:
        raise ModelError(f"{source}: the map has no cells")
    if max(width, height) > limits.MAP_SIDE or width * height > limits.MAP_CELLS:
        raise ModelError(
            f"{source}: a map of {width:,} x {height:,} cells is past {_SIZE_LIMIT}; "
            "crop it, or use a coarser resolution"
        )


def find_image(entry: Entry, folder: Path) -> Path:
    """The file that a map's `image` names. A backslash may separate folders, as on Windows."""
    if not (name := entry.text()):
        raise entry.error("names no file")
    if not name.isprintable():
        raise entry.error(
            f"{name!r} is no path: in double quotes a backslash starts an escape, so write / for it"
        )
    for path in (folder / name, folder / name.replace("\\", "/")):
        if path.is_file():
            return path
    written = PureWindowsPath(name)
    beside = [file.name for file in folder.iterdir() if file.name.lower() == written.name.lower()]
    hint = f"; for the one beside this file, write `image: {beside[0]}`" if beside else ""
    if written.drive:
        raise entry.error(f"{name} is a path on a Windows machine{hint}")
    raise entry.error(f"the image {path} does not exist{hint}")


def reads_plain_pgm() -> bool:
    """Humble's Pillow does not."""
    from PIL import __version__

    return tuple(map(int, __version__.split(".")[:2])) >= (9, 2)


def read_image(path: Path, entry: Entry) -> MapImage:
    """Errors are those of the `entry` that names it."""
    try:
        from PIL import Image, UnidentifiedImageError
    except ImportError:
        command = install_command("pillow")
        raise MissingPackage(f"reading a map needs Pillow. Install it with\n  {command}") from None
    with path.open("rb") as file:
        magic = file.read(2)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # ours is stricter
            with Image.open(path, formats=_FORMATS) as image:
                check_size(*image.size, str(path))
                if magic not in (b"P4", b"P5", b"P6"):
                    return MapImage(*_pixels(image), [])
                data, notes = _strict_pgm(path, image.size, image.tile[0][2])
            with Image.open(io.BytesIO(data), formats=_FORMATS) as image:
                return MapImage(*_pixels(image), notes)
    except ModelError:
        raise
    except Image.DecompressionBombError:
        raise entry.error(f"the image {path} is past {_SIZE_LIMIT}") from None
    except UnidentifiedImageError:
        if magic in (b"P1", b"P2", b"P3") and not reads_plain_pgm():
            raise entry.error(
                f"{path} has its pixels as text, which needs Pillow 9.2. Save it as a raw PGM "
                f"or a PNG, or run\n  {install_command('pillow>=9.2')}"
            ) from None
        raise entry.error(f"{path} is not a PGM, PNG, BMP, JPEG, TIFF or GIF image") from None
    except (OSError, ValueError, SyntaxError, EOFError) as cause:  # all used by Pillow's decoders
        raise entry.error(f"cannot read the image {path}: {cause}") from None


def _strict_pgm(path: Path, size: tuple[int, int], start: int) -> tuple[bytes, list[str]]:
    """A binary PBM, PGM or PPM file with nothing between its header and its pixels, and warnings.

    The format has the pixels `start` one byte after the header's last number. Any more bytes there,
    such as the LF of a CRLF, would shift the whole map. They show in the file's length.
    """
    data, (width, height) = path.read_bytes(), size
    header, rest = data[:start], data[start:]
    if data.startswith(b"P4"):
        length = -(-width // 8) * height
    else:
        depth = 2 if int(header.split()[-1]) > 255 else 1
        length = width * height * depth * (3 if data.startswith(b"P6") else 1)
    if header.endswith(b"\r") and len(as_text := rest[1:].replace(b"\r\n", b"\n")) == length:
        return header + as_text, []  # line ends were converted, perhaps among the pixels too
    if (spare := len(rest) - length) <= 0:
        return data, []
    line_end = None if header.endswith(b"\n") else _LINE_END.match(rest, 0, spare)
    for skipped in (line_end.end() if line_end else 0, spare):
        if _FILLING.fullmatch(rest[skipped + length :]) and _FILLING.fullmatch(rest[:skipped]):
            return header + rest[skipped : skipped + length], []
    return data, [
        f"{path}: it has {spare:,} bytes more than its {width} x {height} pixels need, so the map "
        "may be shifted or sheared. Save the image again"
    ]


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
