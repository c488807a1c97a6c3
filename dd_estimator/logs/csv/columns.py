"""Finding the header of a CSV log, and which column holds which signal."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...document import normal_name
from ...errors import LogError
from ...text import listing
from ..options import LogOptions
from .cells import TIME_UNITS, is_time
from .time_column import TimeColumn, find_time, inferred_unit, named_unit, unit_in_name

HEADER_LINES = 200  # the header is looked for this far down
_DELIMITERS = ",;\t| "
_UNIT = re.compile(r"(.+?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_TEXT_MARK = re.compile(r"(?<!\w)'(?=[=+\-@])")


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    cells: list[str]
    time: int
    time_unit: int | None  # in nanoseconds, if it is known
    columns: dict[str, int]
    nanoseconds: int | None = None  # a column that adds to the time
    units_line: int | None = None  # a row of units under it
    notes: list[str] = field(default_factory=list)


def split(lines: Iterable[str], delimiter: str) -> Iterable[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def find_header(
    source: str, lines: Sequence[str], names: Sequence[str], options: LogOptions | None = None
) -> Header:
    """The line with a time column that has times under it, and best one with a signal too."""
    options, loose = options or LogOptions(), {_loose(name) for name in names}
    headings = options.headings(Path(source))
    candidates = []
    for number, line in enumerate(lines, start=1):
        for delimiter in _DELIMITERS:
            cells = _cells(line.lstrip("#%"), delimiter)
            keys, chosen = [_loose(cell) for cell in cells], {}
            for name, heading, option in headings:
                if (at := _position(cells, heading)) is not None:
                    chosen[name] = at, option
            time = find_time(keys, loose | {keys[at] for at, _ in chosen.values()})
            if "time" in chosen:
                time = TimeColumn(at := chosen["time"][0], unit_in_name(keys[at]))
            if time:
                signals = bool(
                    (loose.intersection(keys) - {keys[time.at]}) or chosen.keys() - {"time"}
                )
                followed = any(
                    is_time(row[time.at])
                    for _, row in _next_rows(lines, number, delimiter, time.at)
                )
                if signals or delimiter != " " or len(cells) == 1 or followed:
                    rank = (
                        followed,
                        signals,
                        not line.startswith("#"),
                        delimiter != " ",
                        len(cells) > 1,
                        -number,
                    )
                    candidates.append((rank, number, delimiter, cells, time, chosen))
        if any(all(candidate[0][:3]) for candidate in candidates):
            break
    if not candidates:
        first = next((line.strip() for line in lines if line.strip()), "")
        if not first:
            raise LogError(f"{source}: the file is empty")
        raise LogError(
            f"{source}: no header with a `time` column; the file starts {first[:60]!r}. "
            "--column time=HEADING names another"
        )
    _, number, delimiter, cells, time, chosen = max(candidates, key=lambda own: own[0])
    options.matched.update(option for _, option in chosen.values())
    given = {name: at for name, (at, _) in chosen.items()}
    columns = _columns(f"{source}:{number}", cells, time.at, names, given)
    header = Header(number, delimiter, cells, time.at, time.unit, columns, time.nanoseconds)
    if _exact(cells[time.at]) == "T" and "time" not in given:
        header.notes.append(
            "the column T is taken as the time; --column time=HEADING says which is"
        )
    return _with_unit(header, source, lines, options.time_unit)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(iter(split([line], delimiter)), [])
    except csv.Error:
        return []


def _next_rows(
    lines: Sequence[str], after: int, delimiter: str, at: int
) -> Iterator[tuple[int, list[str]]]:
    """The two rows under a line, or only the first if that is another header."""
    rows = (
        (n, _cells(line, delimiter))
        for n, line in enumerate(lines[after:], after + 1)
        if not line.startswith("#")
    )
    for _, (number, row) in zip(
        range(2), (own for own in rows if "".join(own[1]).strip()), strict=False
    ):
        if find_time([_loose(cell) for cell in row], ()):
            return
        yield number, row + [""] * (at + 1 - len(row))


def _with_unit(header: Header, source: str, lines: Sequence[str], option: str | None) -> Header:
    """From the option, the heading, a row of units, or numbers that only one unit can explain."""
    place, unit, units_line = f"{source}:{header.line}", header.time_unit, None
    if match := _UNIT.fullmatch(normal_name(header.cells[header.time])):
        unit = named_unit(match[2], place) if match[2] else unit
    rows = list(_next_rows(lines, header.line, header.delimiter, header.time))
    word = normal_name(rows[0][1][header.time]).strip("[]() ").lower() if rows else None
    if word in TIME_UNITS or (word in ("", "-") and not any(map(is_time, rows[0][1]))):
        unit, units_line = TIME_UNITS.get(word or "", unit), rows.pop(0)[0]
    # A log that states its unit keeps it, so that the option can serve another beside it.
    if option and unit not in (None, TIME_UNITS[option]):
        header.notes.append(
            f"its header gives the unit of time, so --time-unit {option} is not used"
        )
    unit = unit or TIME_UNITS.get(option or "")
    keys = [_loose(cell) for cell in header.cells]
    if (
        not unit
        and rows
        and (found := inferred_unit(Path(source), keys, header.time, rows[0][1][header.time]))
    ):
        unit = found[0]
        header.notes.append(f"{found[1]}; --time-unit says otherwise")
    return replace(header, time_unit=unit, units_line=units_line)


def _exact(cell: str) -> str:
    """Without a unit in brackets, invisible characters, or a spreadsheet's mark for text."""
    name = normal_name("".join(c for c in cell[:1000] if c.isprintable() or c.isspace())).lstrip(
        "'"
    )
    match = _UNIT.fullmatch(name := _TEXT_MARK.sub("", name))
    return re.sub(r"[\s-]+", "_", match[1] if match else name)


def _loose(cell: str) -> str:
    return _exact(cell).casefold()


def _position(cells: list[str], heading: str) -> int | None:
    """Of the one cell that is this heading: as written, or else but for its case and unit."""
    for form in (normal_name, _exact, _loose):
        found = [at for at, cell in enumerate(cells) if form(cell) == form(heading.lstrip("#%"))]
        if len(found) == 1 and (form is normal_name or not _UNIT.fullmatch(heading)):
            return found[0]
    return None


def _columns(
    place: str, cells: list[str], time: int, names: Sequence[str], given: dict[str, int]
) -> dict[str, int]:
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
            raise LogError(f"{place}: '{name}' heads more than one column ({places})")
        return found[0] if found and found[0] not in given.values() else None

    if "time" not in given:
        column(_loose(cells[time]))
    found = {name: given[name] if name in given else column(name) for name in names}
    return {name: at for name, at in found.items() if at is not None and at != time}
