"""Text for and from people: opening files as editors save them, and wording messages."""

from __future__ import annotations

import codecs
import difflib
import sys
from collections.abc import Iterable
from enum import Enum
from pathlib import Path
from typing import TextIO, TypeVar

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 2**16
_Item = TypeVar("_Item")


class Word(str, Enum):
    """Equal to, and printed as, its value, like the StrEnum that Python 3.10 lacks."""

    __str__ = str.__str__
    __format__ = str.__format__  # type: ignore[assignment]


def detect_encoding(path: Path) -> str:
    """By byte-order mark or zero bytes; otherwise UTF-8 if all of it is, else Windows-1252."""
    with path.open("rb") as file:
        block = file.read(_BLOCK)
        for mark, encoding in _MARKS:
            if block.startswith(mark):
                return encoding
        even, odd = block[0::2].count(0), block[1::2].count(0)
        if max(even, odd) > len(block) / 4 > 10 * min(even, odd):
            return "utf-16-le" if odd > even else "utf-16-be"
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                decoder.decode(block)
                block = file.read(_BLOCK)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8"


def open_text(path: Path, error: type[InputError]) -> TextIO:
    """Bytes that the encoding lacks become U+FFFD, which no name or number accepts."""
    try:
        return path.open(encoding=detect_encoding(path), errors="replace")
    except OSError as cause:
        raise error(f"{path}: {cause.strerror}") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A hint to append to a message about an unknown word."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean '{close[0]}'?" if close else ""


def listing(names: Iterable[str], most: int = 8) -> str:
    """Names for a message, cut short if there are many."""
    items = list(names)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def progress(
    items: Iterable[_Item], doing: str, total: int | None = None, *, unit: str
) -> Iterable[_Item]:
    """The items, with a progress bar if standard error is a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        return items
    from tqdm import tqdm

    bar: Iterable[_Item] = tqdm(items, doing, total, unit=f" {unit}", leave=False)
    return bar


def aligned(rows: Iterable[Iterable[object]]) -> str:
    """An indented table, with floats to four digits."""
    cells = [[f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in r] for r in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells)
