"""The rows of a CSV log under its header, as stamps and values."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any, NamedTuple

from ... import limits
from ...errors import LogError
from ...text import open_text
from ...timeline.timing import SECOND
from .cells import Cells
from .columns import Header, split
from .reference import yaw_of

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$|#+$)")  # but not a spreadsheet's #VALUE! or ###
_BLOCK = 256  # lines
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


class Block(NamedTuple):
    """Some rows: their stamps, and the values in each of the header's columns."""

    stamps: list[int]
    columns: Sequence[Sequence[float | None]]


class Rows:
    """One pass over a file. Lines of plain numbers are read by column, and others one by one."""

    def __init__(self, path: Path, lines: Iterable[str], header: Header, cells: Cells) -> None:
        self._path, self._source, self._header, self._cells = path, iter(lines), header, cells
        self._top = "".join(list(islice(self._source, header.line))[-1:])
        self._aligned = header.delimiter == " "
        self._titles = [cell.strip() for cell in header.cells]
        if self._aligned and not self._titles[-1]:
            self._titles.pop()
        self._line, self._text = header.line, ""  # the last that was read
        self._ended, self._all_full = False, True
        self._fractions = Cells()  # these are numbers, also beside a time of day
        cells.rewind()

    def __iter__(self) -> Iterator[Block]:
        while lines := list(islice(self._source, _BLOCK)):
            if block := self._by_column(lines):
                self._line += len(lines)
                yield block
            elif rows := list(self._by_row(lines)):
                stamps, *columns = zip(*rows, strict=True)
                yield Block(list(stamps), columns)

    def _by_column(self, lines: list[str]) -> Block | None:
        header, text, width = self._header, "".join(lines), len(self._titles)
        if (
            self._aligned
            or header.nanoseconds is not None
            or header.date is not None
            or header.quaternions
            or self._line == header.line
            or '"' in text
            or "#" in text
            or set(map(str.count, lines, repeat(header.delimiter))) != {width - 1}
            or text.count("\n") != len(lines)
        ):
            return None
        flat = text[:-1].replace("\n", header.delimiter).split(header.delimiter)
        try:
            stamps = self._cells.plain_stamps(flat[header.time :: width], header.time_unit)
            columns = [self._cells.plain_values(flat[at::width]) for at in header.columns.values()]
        except ValueError:
            return None
        return Block(stamps, columns)

    def _by_row(self, lines: list[str]) -> Iterator[list[Any]]:
        """The stamp and the values of each row that starts in these lines."""
        last, before = self._line + len(lines), self._line
        try:
            for row in split(self._counted(chain(lines, self._source)), self._header.delimiter):
                if self._ended:
                    raise self._error("the row never ends; is a quote left open?", before + 1)
                before = self._line
                skipped = not "".join(row).strip() or _COMMENT.match(row[0])
                if not skipped and before != self._header.units_line:
                    row = self._fitted(row)
                    if not self._is_header(row):
                        yield self._numbers(row)
                if before >= last:
                    return
        except csv.Error as cause:
            raise self._error(f"{cause}; is a quote left open?") from None

    def _counted(self, lines: Iterable[str]) -> Iterator[str]:
        for text in lines:
            self._line, self._text = self._line + 1, text
            yield text
        self._ended = True

    def _fitted(self, row: list[str]) -> list[str]:
        """The row with a cell for each heading."""
        width = len(self._titles)
        if self._aligned and not row[-1]:
            row = row[:-1]
        if len(row) == width:
            return row
        if "".join(row[width:]).strip():
            hint = "; decimal commas need semicolons between cells"
            hint = hint if self._header.delimiter == "," else ""
            raise self._error(f"{len(row)} cells under {width} headings{hint}")
        if not self._text.endswith("\n") and self._all_full and "".join(self._titles[len(row) :]):
            raise self._error("the last row is cut off; remove it")
        self._all_full &= len(row) >= width
        if self._aligned and not (row := _placed(row, self._text, self._top)):
            raise self._error(
                "a cell is blank, and the spaces do not show which; write - or NaN for no value"
            )
        return row + [""] * (width - len(row))

    def _is_header(self, row: list[str]) -> bool:
        """As in files that were joined end to end."""
        titles, time = self._titles, self._header.time
        if titles[time] not in row[time] or _title(row[time]) != titles[time]:
            return False
        if [*map(_title, row[: len(titles)])] != titles:
            raise self._error("a second header, with other columns")
        return True

    def _numbers(self, row: list[str]) -> list[Any]:
        header, cells, name = self._header, self._cells, "time"
        try:
            numbers: list[Any] = [self._stamp(row)]
            for name in header.columns:
                if parts := header.quaternions.get(name):
                    numbers.append(yaw_of([cells.value(row[at]) for at in parts]))
                    continue
                cell = row[header.columns[name]]
                numbers.append(cells.value(cell) if cell else None)
        except ValueError as cause:
            raise self._error(f"{name}: {cause}") from None
        return numbers

    def _stamp(self, row: list[str]) -> int:
        header, cells, cell = self._header, self._cells, row[self._header.time]
        if not cell.strip():
            title = self._titles[header.time]
            raise ValueError(f"'{title}' is empty; --column time=HEADING takes another column")
        if header.date is not None:
            stamp = cells.dated_stamp(row[header.date], cell)
        else:
            stamp = cells.stamp(cell, header.time_unit)
        if header.nanoseconds is None:
            return stamp
        part = self._fractions.stamp(row[header.nanoseconds], header.fraction_unit)
        if stamp % SECOND or not 0 <= part < SECOND:
            pair = f"{cell.strip()} and {row[header.nanoseconds].strip()}"
            raise ValueError(f"{pair} are not whole seconds and a part of one")
        return stamp + part

    def _error(self, text: str, line: int | None = None) -> LogError:
        return LogError(f"{self._path}:{line or self._line}: {text}")


def _title(cell: str) -> str:
    return cell.strip().lstrip("\ufeff#% ")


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
