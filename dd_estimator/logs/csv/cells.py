"""Numbers and times as people and spreadsheets write them."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from decimal import Decimal

from ...timeline.timing import SECOND
from .dates import Calendar, days_of

TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "utc"), SECOND),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 10**6),
    **dict.fromkeys(("us", "\N{GREEK SMALL LETTER MU}s", "usec", "micros", "microseconds"), 10**3),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanoseconds"), 1),
    **{"min": 60 * SECOND, "h": 3600 * SECOND, "hr": 3600 * SECOND, "days": 86_400 * SECOND},
}
_NO_VALUE = frozenset(("", "-", "--", "na", "n/a", "#n/a", "null", "none", "\N{EM DASH}"))
_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]{1,9})?")
_PLAIN_TIMES = re.compile(r"[-0-9. ]*")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_ISO = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)[T /_-](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?"
    r"\s*(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_WITH_UNIT = re.compile(rf"({_NUMBER.pattern})\s*([^\W\d]+)")
_CLOCK = re.compile(
    r"(\d\d?):(\d\d):(\d\d)(?:[.,](\d+)|:(\d{3}))?\s*([ap]m)?", re.ASCII | re.IGNORECASE
)
_DATED = re.compile(
    r"(.{6,20}?)[T ,/_-]+(\d\d?)(:\d\d[\d:.,]*)\s*([ap]m)?(.{0,10})", re.ASCII | re.IGNORECASE
)
_TRUTH_VALUES = {"true": 1.0, "false": 0.0}
_DAY = 86_400 * SECOND
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_LATEST = 2**63


class Cells:
    """Reads the cells of one file. Raises ValueError, also if they disagree about their form."""

    def __init__(self) -> None:
        self._marks: dict[str, str] = {}  # an example of each decimal mark
        self._forms: dict[str, str] = {}  # and of each way to write a time
        self._comma_is_decimal = False
        self._last_clock: int | None = None
        self._calendar = Calendar()

    def rewind(self) -> None:
        """Before another pass over the file."""
        self._last_clock, self._calendar = None, Calendar()

    @property
    def doubtful_comma(self) -> str | None:
        """A number such as 1,234, if no other shows that the comma marks decimals."""
        return None if self._comma_is_decimal else self._marks.get(",")

    @property
    def are_times_numbers(self) -> bool:
        """Dates and times of day leave no doubt about their unit."""
        return "number" in self._forms

    def value(self, cell: str) -> float | None:
        if "." in self._marks and cell.isascii() and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        text = _tidy(cell)
        if _NUMBER.fullmatch(text):
            return float(self._with_point(text))
        if text.lower() in _NO_VALUE:
            return None
        if text.lower() in _TRUTH_VALUES:
            return _TRUTH_VALUES[text.lower()]
        if text.lower().lstrip("+-") in ("nan", "inf", "infinity"):
            return math.nan
        raise ValueError(f"{cell.strip()[:40]!r} is not a number")

    def plain_values(self, cells: list[str]) -> list[float | None]:
        """`value` for a column. Raises ValueError unless each is blank or like those before."""
        text = "".join(cells)
        if not text.isascii() or "_" in text or not self._are_points_known(text, "n", "N"):
            raise ValueError("not plain numbers")
        return [float(cell) if cell else None for cell in cells]

    def plain_stamps(self, cells: list[str], unit: int | None) -> list[int]:
        """Likewise for `stamp`."""
        text = "".join(cells)
        plain = _PLAIN_TIMES.fullmatch(text) and "number" in self._forms
        if plain and self._are_points_known(text):
            with suppress(ArithmeticError):
                stamps = [*map(round, map(Decimal(unit or SECOND).__mul__, map(Decimal, cells)))]
                if min(stamps) > -_LATEST and max(stamps) < _LATEST:
                    return stamps
        raise ValueError("not plain times")

    def _are_points_known(self, text: str, *others: str) -> bool:
        """Whether this text would teach nothing new about the decimal mark."""
        return "." in self._marks or not any(mark in text for mark in (".", *others))

    def stamp(self, cell: str, unit: int | None) -> int:
        whole, point, part = cell.partition(".")
        if (unit or SECOND) == SECOND and cell.isascii() and whole.isdigit() and len(whole) < 10:
            is_plain = not point or (part.isdigit() and len(part) < 10 and "." in self._marks)
            if is_plain and "number" in self._forms:
                return int(whole + part.ljust(9, "0"))
        text = _tidy(cell)
        if (match := _WITH_UNIT.fullmatch(text)) and match[2].lower() in TIME_UNITS:
            text, unit = match[1], TIME_UNITS[match[2].lower()]
        if _NUMBER.fullmatch(text):
            number = Decimal(self._with_point(text))
            if number.adjusted() > 19 or abs(stamp := round(number * (unit or SECOND))) >= _LATEST:
                raise ValueError(
                    f"{text} is too large for seconds; if it is in another unit, "
                    "give --time-unit, or head the column `time (ms)`, `time (us)` or `time (ns)`"
                )
            self._agree(self._forms, "number", text, "times")
            return stamp
        if match := _CLOCK.fullmatch(text):
            self._agree(self._forms, "clock", text, "times")
            return self._time_of_day(match)
        if not (match := _ISO.fullmatch(text) or _ISO.fullmatch(_as_iso(text))):
            raise ValueError(f"{text[:40]!r} is neither seconds nor like 2024-05-31T12:00:00.25Z")
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
        zone = timedelta(hours=int(match[9] or 0), minutes=int(match[10] or 0))
        zone = -zone if match[8] == "-" else zone
        moment = datetime(year, month, day, hour, minute, second, tzinfo=timezone(zone))
        stamp = (moment - _EPOCH) // timedelta(seconds=1) * SECOND
        if abs(stamp) >= _LATEST - SECOND:
            raise ValueError(f"the date {text} is out of range")
        self._agree(self._forms, "date", text, "times")
        return stamp + int((match[7] or "")[:9].ljust(9, "0"))

    def dated_stamp(self, date: str, cell: str) -> int:
        """For a time of day with its date in another column. A blank date is the one above."""
        if not is_time_of_day(cell):
            raise ValueError(f"{cell.strip()[:40]!r} is no time of day")
        before = self._last_clock
        nearest = self.stamp(cell, None)
        if not date.strip() and before is not None:
            days = self._calendar.day + nearest // _DAY - before // _DAY
            self._calendar.day = days
        else:
            past_midnight = before is not None and nearest // _DAY > before // _DAY
            days = self._calendar.turn_to(_tidy(date), past_midnight=past_midnight)
        return days * _DAY + nearest % _DAY

    def _time_of_day(self, match: re.Match[str]) -> int:
        """From the first row's midnight. A time belongs to the day that is nearest the last row."""
        hour, minute, second = (int(part) for part in match.groups()[:3])
        if hour > (12 if match[6] else 23) or minute > 59 or second > 59:
            raise ValueError(f"{match[0]!r} is no time of day")
        if match[6]:
            hour = hour % 12 + 12 * (match[6].lower() == "pm")
        stamp = (3600 * hour + 60 * minute + second) * SECOND
        stamp += int((match[4] or match[5] or "")[:9].ljust(9, "0"))
        if self._last_clock is not None:
            stamp += (self._last_clock - stamp + _DAY // 2) // _DAY * _DAY
        self._last_clock = stamp
        return stamp

    def _with_point(self, text: str) -> str:
        if "," in text:
            self._agree(self._marks, ",", text, "decimal marks")
            self._comma_is_decimal = self._comma_is_decimal or not _THOUSANDS.fullmatch(text)
            return text.replace(",", ".")
        if "." in text and "." not in self._marks:
            self._agree(self._marks, ".", text, "decimal marks")
        return text

    @staticmethod
    def _agree(seen: dict[str, str], kind: str, text: str, what: str) -> None:
        seen.setdefault(kind, text)
        if len(seen) > 1:
            raise ValueError(f"the file mixes two kinds of {what}: {' and '.join(seen.values())}")


def is_time(cell: str) -> bool:
    """Whether it could be read as one, in some unit."""
    try:
        Cells().stamp(cell, 1)
    except ValueError:
        return False
    return True


def is_time_of_day(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(_tidy(cell)))


def _as_iso(text: str) -> str:
    """A date and a time in a local form. Raises ValueError if it could be either of two days."""
    if not (match := _DATED.fullmatch(text)) or not (days := set(days_of(match[1]).values())):
        return text
    if len(days) > 1:
        raise ValueError(
            f"{text[:40]!r} may have its day or its month first; write it like 2024-05-31T12:00:00"
        )
    hour = int(match[2])
    if match[4] and hour <= 12:
        hour = hour % 12 + 12 * (match[4].lower() == "pm")
    elif match[4]:
        return text
    return f"{_EPOCH + timedelta(days.pop()):%Y-%m-%d}T{hour}{match[3]}{match[5]}"


def _tidy(cell: str) -> str:
    text = cell.strip()
    return text if text.isascii() else text.replace("\N{MINUS SIGN}", "-").strip("\ufeff\u200b")
