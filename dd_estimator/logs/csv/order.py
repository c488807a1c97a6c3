"""Telling a clock that starts again from rows that are merely out of order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...timeline.samples import Sample
from ...timeline.timing import SECOND, seconds

_RISES_PER_FALL = 3  # shuffled rows have one, and reversed ones none


@dataclass
class _Course:
    """The stamps of one signal, in the order of the file."""

    last: int
    rises: int = 0
    risen: int = 0  # nanoseconds, in all
    falls: int = 0
    deepest: tuple[int, int] = (0, 0)  # from and to


class Order:
    """Each signal is followed on its own, since a file may list one sensor after another."""

    def __init__(self) -> None:
        self._courses: dict[str, _Course] = {}

    def watch(self, samples: Iterable[Sample]) -> Iterator[Sample]:
        for sample in samples:
            stamp, name = sample[:2]
            course = self._courses.get(name) or self._courses.setdefault(name, _Course(stamp))
            if stamp > course.last:
                course.rises, course.risen = course.rises + 1, course.risen + stamp - course.last
            elif stamp < course.last:
                course.falls += 1
                if course.last - stamp > course.deepest[0] - course.deepest[1]:
                    course.deepest = course.last, stamp
            course.last = stamp
            yield sample

    def restarts(self, period: int, span: int) -> list[str]:
        """A note, if stamps that mostly rise fall back by more than a row or a step."""
        for course in self._courses.values():
            before, after = course.deepest
            if course.falls and course.rises >= _RISES_PER_FALL * course.falls - 1:
                usual = min(1.5 * course.risen / course.rises, span / 2)
                if before - after > max(period, usual, min(SECOND, span / 2)):
                    return [
                        f"the time goes back from {seconds(before)} to {seconds(after)}, and the "
                        "rows are sorted by time. If the clock started again there, two "
                        "recordings are now mixed: split the log"
                    ]
        return []
