"""Finding the header of a CSV log, and which column holds which signal."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from ...document import normal_name
from ...errors import LogError
from ..options import LogOptions
from .cells import TIME_UNITS, is_time
from .headings import WITH_UNIT, column_number, column_of, columns_of, exact, loose
from .reference import TUM_HEADINGS, find_reference, is_tum_row, tilt_notes
from .time_choice import choose_time
from .time_column import find_time, inferred_unit, named_unit, time_columns

HEADER_LINES = 200  # the header is looked for this far down
_DELIMITERS = ",;\t| "
_FRACTION = "fraction of the time"  # a name that no signal can have
Headings = Sequence[tuple[str, str, tuple[str, str]]]  # as `LogOptions.headings` gives them


@dataclass(frozen=True)
class Header:
    line: int  # the last before the rows; 0 if they start the file
    delimiter: str
    cells: list[str]
    time: int
    time_unit: int | None  # in nanoseconds, if it is known
    columns: dict[str, int]
    nanoseconds: int | None = None  # a column that adds to the time
    units_line: int | None = None  # a row of units under it
    notes: list[str] = field(default_factory=list)
    fraction_unit: int = 1  # of the column `nanoseconds`, which may also hold us or ms
    date: int | None = None  # a column with the date of each time of day
    # For each name whose value is the yaw of a quaternion, the columns of x, y, z and w.
    quaternions: dict[str, tuple[int, ...]] = field(default_factory=dict)


def split(lines: Iterable[str], delimiter: str) -> Iterable[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


class _Place(NamedTuple):
    line: int
    delimiter: str
    cells: list[str]


def find_header(
    source: str, lines: Sequence[str], names: Sequence[str], options: LogOptions | None = None
) -> Header:
    """The header, or what stands in for it if the time's column is given by its number."""
    options, known = options or LogOptions(), {loose(name) for name in names}
    headings = _with_time_parted(options.headings(Path(source)), lines)
    place = (
        _by_tum_rows(lines)
        or _by_number(lines, headings)
        or _by_headings(source, lines, known, headings)
    )
    line, delimiter, cells = place
    keys, chosen = [loose(cell) for cell in cells], _chosen(cells, headings)
    if any(name == _FRACTION for name, _, _ in headings):
        parts = {"time", _FRACTION}
        if len({chosen[name][0] for name in parts & chosen.keys()}) < 2:
            chosen = {name: column for name, column in chosen.items() if name not in parts}
    options.matched.update(option for _, option in chosen.values())
    quaternions = _chosen_quaternions(cells, headings, options)
    given = {name: at for name, (at, _) in chosen.items()}
    fraction = given.pop(_FRACTION, None)
    rows = [row for _, row in _next_rows(lines, line, delimiter, len(cells) - 1)]
    signals = known | {keys[at] for at in given.values()}
    time, notes = choose_time(
        cells, keys, rows, signals, given.get("time"), options.arrivals, fraction
    )
    columns = columns_of(f"{source}:{line}", cells, time.at, names, given)
    taken = columns | dict.fromkeys(quaternions, -1)
    reference = find_reference(f"{source}:{line}", cells, taken, options.pose)
    quaternions |= reference.quaternions
    columns |= reference.columns | {name: parts[0] for name, parts in quaternions.items()}
    notes += reference.notes + tilt_notes(rows[0] if rows else [], quaternions)
    if exact(cells[time.at]) == "T" and "time" not in given:
        notes.append("the column T is taken as the time; --column time=HEADING says which is")
    header = Header(
        *(line, delimiter, cells, time.at, time.unit, columns, time.nanoseconds, None, notes),
        *(time.fraction_unit, time.date, quaternions),
    )
    return _with_unit(header, source, lines, options.time_unit)


def _with_time_parted(headings: Headings, lines: Sequence[str]) -> Headings:
    """`time=A+B` names the whole seconds and their fraction, unless that is a heading itself."""
    found = []
    for name, heading, option in headings:
        whole, _, part = heading.rpartition("+")
        is_heading = any(heading in line for line in lines)
        if name == "time" and whole.strip() and part.strip() and not is_heading:
            found += [(name, whole, option), (_FRACTION, part, option)]
        else:
            found.append((name, heading, option))
    return found


def _chosen(cells: list[str], headings: Headings) -> dict[str, tuple[int, tuple[str, str]]]:
    """The column of each name that an option gives one here, with that option."""
    found = ((name, column_of(cells, heading), option) for name, heading, option in headings)
    return {name: (at, option) for name, at, option in found if at is not None}


def _chosen_quaternions(
    cells: list[str], headings: Headings, options: LogOptions
) -> dict[str, tuple[int, ...]]:
    """`NAME=QX,QY,QZ,QW` names the four columns whose yaw is that signal."""
    found = {}
    for name, heading, option in headings:
        parts = [column_of(cells, part) for part in heading.split(",")]
        if name != "time" and len(columns := tuple(at for at in parts if at is not None)) == 4:
            found[name] = columns
            options.matched.add(option)
    return found


def _by_tum_rows(lines: Sequence[str]) -> _Place | None:
    """The TUM format needs no header: its first rows are a time, a position and a quaternion."""
    numbered = [(at, text) for at, text in enumerate(lines) if text.strip()[:1] not in ("", "#")]
    for delimiter in _DELIMITERS if numbered else ():
        rows = [_cells(text.strip(), delimiter) for _, text in numbered[:3]]
        if all(map(is_tum_row, rows)):
            above = [
                _cells(text.lstrip("#").strip(), delimiter) for text in lines[: numbered[0][0]]
            ]
            if not any(len(c) == 8 and find_time([*map(loose, c)], ()) for c in above):
                return _Place(numbered[0][0], delimiter, list(TUM_HEADINGS))
    return None


def _by_number(lines: Sequence[str], headings: Headings) -> _Place | None:
    """Above the first row with a time in the column of that number: a header, or else none."""
    numbers = {name: column_number(heading) for name, heading, _ in headings}
    if not (time := numbers.get("time")) or 0 in numbers.values():
        return None
    others = [at for name, at in numbers.items() if at and name != "time"]
    for line, text in enumerate(lines):
        for delimiter in _DELIMITERS[1:-1] + ", ":  # a comma may also mark decimals
            row = _cells(text.rstrip() if delimiter == " " else text, delimiter)
            numeric = [0 < at <= len(row) and is_time(row[at - 1]) for at in (time, *others)]
            is_row = numeric[0] or (others and all(numeric[1:]))  # a bad time is to be reported
            if is_row and len(row) >= max(time, 2) and not text.startswith("#"):
                above = _cells(lines[line - 1].lstrip("#%").strip(" \n"), delimiter) if line else []
                plain = [f"column {at + 1}" for at in range(len(row))]
                return _Place(line, delimiter, above if len(above) == len(row) else plain)
    return None


def _by_headings(source: str, lines: Sequence[str], names: set[str], headings: Headings) -> _Place:
    """The line with a time column that has times under it, and best one with a signal too."""
    candidates = []
    for number, line in enumerate(lines, start=1):
        for delimiter in _DELIMITERS:
            cells = _cells(line.lstrip("#%"), delimiter)
            keys, chosen = [loose(cell) for cell in cells], _chosen(cells, headings)
            times = [
                t.at for t in time_columns(keys, names | {keys[c[0]] for c in chosen.values()})
            ]
            if not (times := [chosen["time"][0]] if "time" in chosen else times):
                continue
            signals = bool(
                (names.intersection(keys) - {keys[times[0]]}) or chosen.keys() - {"time"}
            )
            rows = _next_rows(lines, number, delimiter, max(times))
            followed = any(is_time(row[at]) for _, row in rows for at in times)
            if signals or delimiter != " " or len(cells) == 1 or followed:
                rank = followed, signals, not line.startswith("#"), delimiter != " ", len(cells) > 1
                candidates.append(((*rank, -number), _Place(number, delimiter, cells)))
        if any(all(rank[:3]) for rank, _ in candidates):
            break
    if candidates:
        return max(candidates, key=lambda scored: scored[0])[1]
    if not (first := next((line.strip() for line in lines if line.strip()), "")):
        raise LogError(f"{source}: the file is empty")
    raise LogError(
        f"{source}: no header with a `time` column; the file starts {first[:60]!r}. "
        "--column time=HEADING names another, and --column time=1 takes the first column"
    )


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
        range(2), (numbered for numbered in rows if "".join(numbered[1]).strip()), strict=False
    ):
        if find_time([loose(cell) for cell in row], ()):
            return
        yield number, row + [""] * (at + 1 - len(row))


def _with_unit(header: Header, source: str, lines: Sequence[str], option: str | None) -> Header:
    """From the option, the heading, a row of units, or numbers that only one unit can explain."""
    place, unit, units_line = f"{source}:{header.line}", header.time_unit, None
    if match := WITH_UNIT.fullmatch(normal_name(header.cells[header.time])):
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
    keys = [loose(cell) for cell in header.cells]
    if (
        not unit
        and rows
        and (found := inferred_unit(Path(source), keys, header.time, rows[0][1][header.time]))
    ):
        unit = found[0]
        header.notes.append(f"{found[1]}; --time-unit says otherwise")
    return replace(header, time_unit=unit, units_line=units_line)
