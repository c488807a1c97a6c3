"""Finding the time among the headings of a log, and its unit."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...document import normal_name
from ...errors import LogError
from ...timeline.timing import SECOND
from .cells import TIME_UNITS

# In order of preference, with the unit that the exporting tool uses.
_KNOWN = {
    "field.header.stamp": 1,
    **dict.fromkeys(("time", "timestamp", "time_stamp", "stamp", "__time")),
    **{"rosbagtimestamp": 1, "seconds_elapsed": SECOND},
    **dict.fromkeys(("header.stamp", "elapsed_time", "elapsed", "datetime", "date_time")),
}
_SUFFIXED = re.compile(r"(?:time|timestamp|stamp|t|elapsed|elapsed_time)_?([^\W\d_]+)")
_SECONDS = re.compile(r"(?:.*(?:stamp|time|tv)[._/]+)?(?:secs?|seconds)")
_FRACTION = re.compile(r"(.*?)(n|nano|u|micro)_?s(?:ec(?:ond)?s?)?")
_PREFIXES = {
    **dict.fromkeys(("n", "nano"), 1),
    **dict.fromkeys(("u", "\N{GREEK SMALL LETTER MU}", "micro"), 10**3),
    **dict.fromkeys(("m", "milli"), 10**6),
}
_SMALL_UNIT = re.compile(rf"(?<![a-z])({'|'.join(_PREFIXES)})_?s(?:ec(?:ond)?s?)?[)\]]?$")
_PX4_FILE = re.compile(r".+_[a-z]+(?:_[a-z0-9]+)*_[0-9]\.csv")
DATES = (10**9, 41 * 10**8)  # seconds since 1970, from 2001 to 2100


class TimeColumn(NamedTuple):
    at: int
    unit: int | None = None  # in nanoseconds, if the heading shows it
    nanoseconds: int | None = None  # a second column that adds to it
    fraction_unit: int = 1  # of that column
    date: int | None = None  # the column with its date, if it is a time of day


def find_time(keys: Sequence[str], signals: Container[str]) -> TimeColumn | None:
    """`keys` are the headings in lower case, without units in brackets."""
    return next(time_columns(keys, signals), None)


def time_columns(keys: Sequence[str], signals: Container[str]) -> Iterator[TimeColumn]:
    """Those whose headings may mean the time, the likeliest first."""
    free = {key: keys.index(key) for key in keys if key == "time" or key not in signals}
    for key, unit in _KNOWN.items():
        if key in free:
            from_rostopic = key == "time" and any(other.startswith("field.") for other in keys)
            yield TimeColumn(free[key], 1 if from_rostopic else unit)
    for key, at in free.items():
        if key not in _KNOWN and (unit := unit_in_name(key)):
            yield TimeColumn(at, unit)
        elif _SECONDS.fullmatch(key) and ((part := fraction_of(keys, at)) or "stamp" in key):
            yield TimeColumn(at, SECOND, *part or ())
    if "t" in free:
        yield TimeColumn(free["t"])


def fraction_of(keys: Sequence[str], at: int) -> tuple[int, int] | None:
    """The column whose heading is this one's but for nano- or microseconds, and its unit."""
    stem = re.sub(r"(?:secs?|seconds|(?<![a-z])s)$", "", keys[at]).rstrip("._/")
    for other in (*range(at + 1, len(keys)), *range(at)):
        match = _FRACTION.fullmatch(keys[other])
        if match and match[1].rstrip("._/") in (stem, "") and (match[1] or other == at + 1):
            return other, 1 if match[2].startswith("n") else 1000
    return None


def fraction_unit(heading: str) -> int | None:
    """Of a heading that ends in a unit under a second, such as `stamp_msec` or `rest (us)`."""
    match = _SMALL_UNIT.search(normal_name(heading).casefold())
    return _PREFIXES[match[1]] if match else None


def unit_in_name(key: str) -> int | None:
    match = _SUFFIXED.fullmatch(key)
    known = match and match[1] not in ("days", "h", "hr", "min", "utc") and key != "ts"
    return TIME_UNITS.get(match[1]) if match and known else _KNOWN.get(key)


def inferred_unit(path: Path, keys: Sequence[str], at: int, first: str) -> tuple[int, str] | None:
    """For bare numbers that cannot be seconds: their unit, and why."""
    if not re.fullmatch(r"[0-9]+(?:[.,][0-9]*)?(?:[eE]\+?[0-9]{1,2})?", first := first.strip()):
        return None
    for name in ("ms", "us", "ns"):
        if DATES[0] <= float(first.replace(",", ".")) * TIME_UNITS[name] / SECOND <= DATES[1]:
            return TIME_UNITS[name], f"the times are read as {name} since 1970"
    from_px4 = "timestamp_sample" in keys or (
        _PX4_FILE.fullmatch(path.name) and 10**6 <= float(first.replace(",", ".")) < 10**9
    )
    if keys[at] == "timestamp" and not at and first.isdigit() and from_px4:
        return TIME_UNITS["us"], "the times are read as us, as PX4 writes them"
    return None


def named_unit(word: str, place: str) -> int:
    if word.lower() not in TIME_UNITS:
        raise LogError(f"{place}: unknown unit of time '{word}'; use s, ms, us or ns")
    return TIME_UNITS[word.lower()]
