"""Choosing among the times of a CSV log, and finding the columns that complete the chosen one."""

from __future__ import annotations

import re
import shlex
from collections.abc import Container, Sequence
from contextlib import suppress

from ...timeline.timing import SECOND
from .cells import Cells, is_time, is_time_of_day
from .dates import days_of, is_ambiguous
from .time_column import TimeColumn, fraction_of, fraction_unit, time_columns, unit_in_name

_HEADER_STAMP = re.compile(r"(?:.*[._/])?header[._/]+stamp(?:[._/]+secs?)?")
_ARRIVAL = ("time", "__time", "timestamp", "rosbagtimestamp")
_SAME_CLOCK = 60 * SECOND
_QUARTER_HOUR = 900 * SECOND  # every time zone is a multiple of this

TextRows = Sequence[Sequence[str]]


def choose_time(
    cells: Sequence[str],
    keys: Sequence[str],
    rows: TextRows,
    signals: Container[str],
    given: int | None,
    arrivals: bool,
    fraction: int | None = None,
) -> tuple[TimeColumn, list[str]]:
    """The time, and notes on the choice. `rows` are the first ones.

    `given` is the column that the user chose, and `fraction` the one chosen to be added to it.
    """
    notes: list[str] = []
    rows = [row for row in rows if any(map(is_time, row))]  # and not one of units
    known = list(time_columns(keys, signals))
    if given is not None:
        plain = TimeColumn(given, unit_in_name(keys[given]))
        time = next((column for column in known if column.at == given), plain)
    else:
        filled = [column for column in known if any(row[column.at].strip() for row in rows)]
        time = (filled or known)[0]
        time = _of_an_export(cells, keys, rows, time, arrivals, notes) or time
        if (
            filled
            and time is not known[0]
            and not notes
            and known[0] not in filled
            and "secs" not in keys
        ):
            notes.append(f"'{cells[known[0].at]}' is empty, so the time is '{cells[time.at]}'")
    if fraction is not None:
        time = TimeColumn(time.at, SECOND, fraction, fraction_unit(cells[fraction]) or 1)
    elif (part := (whole := _with_fraction(keys, rows, time)).nanoseconds) is not None:
        time = time if keys[part] in signals else whole
    if time.nanoseconds is None and time.unit in (None, SECOND):
        notes += _unused_fraction(cells, keys, rows, signals, time)
    return _with_date(cells, keys, rows, time, notes), notes


def _unused_fraction(
    cells: Sequence[str],
    keys: Sequence[str],
    rows: TextRows,
    signals: Container[str],
    time: TimeColumn,
) -> list[str]:
    """A note, if whole seconds stand before a column that may be their fraction, or may not."""
    if (at := time.at + 1) == len(keys) or keys[at] in signals or not rows:
        return []
    unit, nameless = fraction_unit(cells[at]), cells[at] == f"column {at + 1}"
    parts = [row[at].strip() if at < len(row) else "" for row in rows]
    if not (unit or nameless) or not all(re.fullmatch("[0-9]{1,9}", part) for part in parts):
        return []
    largest = max(map(int, parts)) * (unit or 1)
    if not 10**6 <= largest < SECOND or any(re.search("[.,]", row[time.at]) for row in rows):
        return []
    pair = [str(column + 1) if nameless else cells[column].strip() for column in (time.at, at)]
    return [
        f"the times are whole seconds; if '{cells[at].strip()}' holds their fraction, "
        f"give {_option('+'.join(pair))}"
    ]


def _of_an_export(
    cells: Sequence[str],
    keys: Sequence[str],
    rows: TextRows,
    time: TimeColumn,
    arrivals: bool,
    notes: list[str],
) -> TimeColumn | None:
    """Where there are both, header stamps count as they do in a bag, if they can be believed."""
    stamps = [
        at
        for at, key in enumerate(keys)  # bag2csv has an empty column for each level
        if _HEADER_STAMP.fullmatch(key) or (key == "secs" and keys[at - 1] == "stamp")
    ]
    arrival = next(
        (column for column in time_columns(keys, ()) if keys[column.at] in _ARRIVAL), None
    )
    if not arrival or not stamps or not rows or (arrival != time and time.at not in stamps):
        return None
    if arrivals or time.at in stamps:
        return arrival if arrivals else None
    stamp = _with_fraction(keys, rows, TimeColumn(stamps[0], SECOND))
    names = [cells[column.at].strip() for column in (arrival, stamp)]
    arrived, stamped = (_first_time(rows, column) for column in (arrival, stamp))
    topic = keys[stamp.at].partition("header")[0]
    if len(stamps) > 1 and keys[stamp.at] != "secs":
        reason = "there are several header stamps"
    elif any(key[:1] == "/" and not key.startswith(topic) for key in keys):
        reason = "there are several topics"
    elif not stamped:
        reason = "the first header stamp is empty or zero"
    elif arrived is None or not _on_one_clock(rows[0][arrival.at], arrived - stamped):
        reason = "the header stamps seem to be on another clock"
    else:
        notes.append(f"the time is the header stamp; {_option(names[0])} takes the arrivals")
        return stamp
    notes.append(
        f"the time is '{names[0]}', when each message arrived, since {reason}; declare a "
        f"`delay` to cover that, or take a stamp with {_option(names[1])}"
    )
    return arrival


def _option(heading: str) -> str:
    return "--column " + shlex.quote(f"time={heading}")


def _on_one_clock(arrival: str, difference: int) -> bool:
    if ":" in arrival:  # written as a date, in the zone of the machine that exported it
        zones = round(difference / _QUARTER_HOUR)
        difference -= zones * _QUARTER_HOUR if abs(zones) <= 56 else 0
    return abs(difference) <= _SAME_CLOCK


def _first_time(rows: TextRows, time: TimeColumn) -> int | None:
    with suppress(ValueError):
        stamp = Cells().stamp(rows[0][time.at], time.unit)
        if time.nanoseconds is not None:
            stamp += Cells().stamp(rows[0][time.nanoseconds], time.fraction_unit)
        return stamp
    return None


def _with_fraction(keys: Sequence[str], rows: TextRows, time: TimeColumn) -> TimeColumn:
    """Whole seconds may have the rest beside them. That column may also repeat the whole time."""
    if time.nanoseconds is not None or time.unit not in (None, SECOND) or not rows:
        return time
    if part := fraction_of(keys, time.at):
        whole, rest = (
            _first_time(rows[-1:], TimeColumn(*columns)) for columns in ((time.at,), part)
        )
        if not (whole or 0) % SECOND and (rest or 0) < SECOND and ":" not in rows[-1][time.at]:
            return TimeColumn(time.at, SECOND, *part)
    return time


def _with_date(
    cells: Sequence[str], keys: Sequence[str], rows: TextRows, time: TimeColumn, notes: list[str]
) -> TimeColumn:
    row = next((row for row in rows if is_time_of_day(row[time.at])), None)
    if row is None:
        return time
    named = [at for at, key in enumerate(keys) if re.search(r"(?<![a-z])(?:date|day)\b", key)]
    shaped = [at for at in range(len(keys)) if days_of(row[at]) and not row[at].strip().isdigit()]
    dates = [at for at in named if days_of(row[at])] or shaped or named
    date = next((at for at in dates if at != time.at and row[at].strip()), None)
    if date is not None and is_ambiguous(row[date]):
        notes.append(
            f"{row[date].strip()[:40]!r} under '{cells[date].strip()}' does not say for certain "
            "which day it is, so times count from that day's midnight"
        )
    return time._replace(date=date)
