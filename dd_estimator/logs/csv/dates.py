"""Dates in a column of their own, beside a time of day."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-/. ])\s*(\d\d?|[a-z]{3,9})[-/., ]\s*(\d{1,4})(?:[T ]00:00(?::00)?)?",
    re.ASCII | re.IGNORECASE,
)
_EPOCH = date(1970, 1, 1)


def days_of(text: str) -> dict[str, int]:
    """The days since 1970, for each order of day, month and year in which this is a date."""
    packed = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", text.strip())
    if not (match := _DATE.fullmatch(packed)):
        return {}
    parts, found = (match[1], match[3], match[4]), {}
    for order in ("dmy",) if match[2] == "." and len(parts[2]) == 4 else ("ymd", "dmy", "mdy"):
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        with suppress(ValueError):
            number = int(month) if month.isdigit() else MONTHS.index(month[:3].lower()) + 1
            full_year = int(year) + 2000 * (len(year) == 2)
            if 1700 < full_year < 2250 and len(day) <= 2:  # what a stamp can hold
                found[order] = (date(full_year, number, int(day)) - _EPOCH).days
    return found


def is_ambiguous(text: str) -> bool:
    return len(set(days_of(text).values())) != 1


class Calendar:
    """Follows the dates down a file. If the first is ambiguous, days count from it."""

    def __init__(self) -> None:
        self.day, self._text = 0, ""
        self._origins: dict[str, int] = {}  # day 0, for each order that fits all dates so far

    def turn_to(self, text: str, *, past_midnight: bool) -> int:
        """The day of this date. Raises ValueError if it cannot be told."""
        if text == self._text and text:
            return self.day
        days = days_of(text)
        if not self._text:
            self._origins = days if is_ambiguous(text) else dict.fromkeys(days, 0)
        found = {
            order: days[order] - zero for order, zero in self._origins.items() if order in days
        }
        if past_midnight and self.day + 1 in found.values():
            found = {order: day for order, day in found.items() if day == self.day + 1}
        if len(set(found.values())) != 1 and (self._text or not text):
            doubt = "may have its day or its month first" if found else "is no date that is known"
            raise ValueError(f"{text[:40]!r} {doubt}; write dates like 2024-05-31")
        self._origins = {order: self._origins[order] for order in found}
        self.day, self._text = next(iter(found.values()), 0), text
        return self.day
