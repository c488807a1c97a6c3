"""The rows of a CSV log under its header, as stamps and values."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from .. import limits
from ..errors import LogError
from ..text import open_text
from .cells import Cells
from .columns import Header, split

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$|#+$)")  # but not a spreadsheet's #VALUE! or ###
_WORD = re.compile(r'"[^"]*"|\S+')


def lines_of(path: Path) -> Iterator[str]:
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
    with open_text(path, LogError) as file:
        while line := file.readline(limits.LINE_CHARACTERS):
            if len(line) == limits.LINE_CHARACTERS:
                raise LogError(f"{path}: a line is over the limit of {len(line)} characters")
            if line := line.rstrip("\x1a\0"):
                if "\0" in line:
                    raise LogError(f"{path}: not a text file; save the log as CSV")
                yield line


def rows_of(path: Path, header: Header, cells: Cells) -> Iterator[tuple[int, dict[str, float]]]:
    line, text, ended, source = header.line, "", False, lines_of(path)
    top = next(islice(source, header.line - 1, None))

    def lines() -> Iterator[str]:
        nonlocal line, text, ended
        for text in source:
            line += 1
            yield text
        ended = True

    titles = [cell.strip() for cell in header.cells]
    aligned = header.delimiter == " "
    width, all_full, before = len(titles) - (aligned and not titles[-1]), True, line
    titles, columns, time, unit = (
        titles[:width],
        list(header.columns.items()),
        header.time,
        header.time_unit,
    )
    cells.rewind()
    try:
        for row in split(lines(), header.delimiter):
            if ended:
                raise LogError(f"{path}:{before + 1}: the row never ends; is a quote left open?")
            before = line
            if not "".join(row).strip() or _COMMENT.match(row[0]) or line == header.units_line:
                continue
            if aligned:
                row = row[:-1] if not row[-1] else row
            if len(row) != width:
                if "".join(row[width:]).strip():
                    hint = "; decimal commas need semicolons between cells" * (
                        header.delimiter == ","
                    )
                    raise LogError(f"{path}:{line}: {len(row)} cells under {width} headings{hint}")
                if not text.endswith("\n") and all_full and "".join(titles[len(row) :]):
                    raise LogError(f"{path}:{line}: the last row is cut off; remove it")
                all_full &= len(row) >= width
                if aligned and not (row := _placed(row, text, top)):
                    raise LogError(
                        f"{path}:{line}: a cell is blank, and the spaces do not show which; "
                        "write - or NaN for no value"
                    )
                row += [""] * (width - len(row))
            if titles[time] in row[time] and row[time].strip().lstrip("\ufeff#% ") == titles[time]:
                if [cell.strip().lstrip("\ufeff#% ") for cell in row[:width]] == titles:
                    continue  # files joined end to end
                raise LogError(f"{path}:{line}: a second header, with other columns")
            name, values = "time", {}
            try:
                stamp = cells.stamp(row[time], unit)
                if header.nanoseconds is not None:
                    stamp += cells.stamp(row[header.nanoseconds], 1)
                for name, at in columns:
                    if row[at] and (value := cells.value(row[at])) is not None:
                        values[name] = value
            except ValueError as cause:
                raise LogError(f"{path}:{line}: {name}: {cause}") from None
            yield stamp, values
    except csv.Error as cause:
        raise LogError(f"{path}:{line}: {cause}; is a quote left open?") from None


def _placed(row: list[str], text: str, top: str) -> list[str]:
    """A short row of aligned text, if each cell lies under just one heading and flush with it."""
    bare = top.lstrip("#%")
    headings = [match.span() for match in _WORD.finditer(bare.rjust(len(top)))]
    spans = [match.span() for match in _WORD.finditer(text)]
    if len(spans) != len(row) or "  " not in top + text:
        return []
    placed = [""] * len(headings)
    for cell, (start, end) in zip(row, spans, strict=True):
        above = [at for at, (first, last) in enumerate(headings) if first < end and start < last]
        if (
            len(above) != 1
            or placed[above[0]]
            or not (start == headings[above[0]][0] or end == headings[above[0]][1])
        ):
            return []
        placed[above[0]] = cell
    return placed
