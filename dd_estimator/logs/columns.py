"""Finding the header of a CSV log, and which column holds which signal."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..document import normal_name
from ..errors import LogError
from ..text import listing
from .cells import TIME_UNITS

HEADER_LINES = 200  # the header is looked for this far down
_DELIMITERS = ",;\t| "
_TIME_NAMES = ("time", "timestamp", "time_stamp", "stamp", "t")
_UNIT = re.compile(r"(.+?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    cells: list[str]
    time: int
    time_unit: int | None  # in nanoseconds, if the header states one
    columns: dict[str, int]


def split(lines: Iterable[str], delimiter: str) -> Iterable[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def find_header(source: str, lines: Sequence[str], names: Sequence[str]) -> Header:
    """The first line with a time column and a signal; failing that, the first with a time."""
    loose = {_loose(name) for name in names}
    fallback = None
    for number, line in enumerate(lines, start=1):
        for delimiter in _DELIMITERS:
            try:
                cells = next(iter(split([line.lstrip("#%")], delimiter)), [])
            except csv.Error:
                continue
            keys = [_loose(cell) for cell in cells]
            time = next((t for t in _TIME_NAMES if t in keys and t not in loose - {"time"}), None)
            if time and loose.intersection(keys) - {time}:
                return _header(source, number, delimiter, cells, time, names)
            if time and not fallback and (delimiter != " " or len(cells) == 1):
                fallback = (number, delimiter, cells, time)
    if fallback:
        return _header(source, *fallback, names)
    first = next((line.strip() for line in lines if line.strip()), "")
    if not first:
        raise LogError(f"{source}: the file is empty")
    raise LogError(f"{source}: no header with a `time` column; the file starts {first[:60]!r}")


def _exact(cell: str) -> str:
    """Without a unit in brackets, invisible characters, or a spreadsheet's mark for text."""
    name = normal_name("".join(c for c in cell if c.isprintable() or c.isspace())).lstrip("'")
    match = _UNIT.fullmatch(name)
    return re.sub(r"[\s-]+", "_", match[1] if match else name)


def _loose(cell: str) -> str:
    return _exact(cell).casefold()


def _header(
    source: str, line: int, delimiter: str, cells: list[str], time: str, names: Sequence[str]
) -> Header:
    """Case only counts where the model or the file has names that differ in nothing else."""
    written: dict[str, list[int]] = {}
    for position, cell in enumerate(cells):
        written.setdefault(_loose(cell), []).append(position)
    wanted: dict[str, int] = {}
    for name in names:
        wanted[_loose(name)] = wanted.get(_loose(name), 0) + 1

    def column(name: str) -> int | None:
        found = written.get(_loose(name), [])
        if len(found) > 1 or wanted.get(_loose(name), 0) > 1:
            exact = [at for at in found if normal_name(cells[at]) == name]
            exact = exact or [at for at in found if _exact(cells[at]) == name]
            found = exact if exact or wanted.get(_loose(name), 0) > 1 else found
        if len(found) > 1:
            places = listing(str(at + 1) for at in found)
            raise LogError(f"{source}:{line}: '{name}' heads more than one column ({places})")
        return found[0] if found else None

    at = column(time) or 0
    unit = match[2] if (match := _UNIT.fullmatch(normal_name(cells[at]))) else None
    if unit and unit.lower() not in TIME_UNITS:
        raise LogError(f"{source}:{line}: unknown unit of time '{unit}'; use s, ms, us or ns")
    columns = {name: found for name in names if (found := column(name)) not in (None, at)}
    return Header(line, delimiter, cells, at, TIME_UNITS[unit.lower()] if unit else None, columns)
