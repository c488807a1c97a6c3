"""Noticing a clock that starts again, and one too coarse to tell the rows apart."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import eq

from ...timeline.samples import Sample
from ...timeline.timing import SECOND, seconds
from .rows import Block

_MANY_TIES = 0.25  # of the values of a signal
_RISES_PER_FALL = 3  # shuffled rows have one, and reversed ones none


@dataclass
class _Course:
    """The stamps of one signal, in the order of the file."""

    last: int
    rises: int = 0
    risen: int = 0  # nanoseconds, in all
    falls: int = 0
    deepest: tuple[int, int] = (0, 0)  # from and to


class Ties:
    """Counts the values that have the stamp of the one before them in their column."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._last: list[int | None] = [None] * len(names)
        self._values, self._ties = Counter[str](), Counter[str]()

    def add(self, block: Block) -> None:
        for at, (name, column) in enumerate(zip(self._names, block.columns, strict=True)):
            stamps = [s for s, x in zip(block.stamps, column, strict=True) if x is not None]
            if stamps:
                self._values[name] += len(stamps)
                self._ties[name] += sum(map(eq, stamps, [self._last[at], *stamps]))
                self._last[at] = stamps[-1]

    def notes(self, several: Container[str]) -> list[str]:
        """For times that are all whole seconds. `several` may have many values at a time."""
        for name, ties in self._ties.items():
            if name not in several and ties >= _MANY_TIES * self._values[name]:
                return [
                    f"the times are whole seconds, and {ties} of {self._values[name]} values of "
                    f"{name} repeat the time before. If another column holds the fraction, give "
                    "--column time=SECONDS+FRACTION; if the clock is that coarse, `shift: [0, 1]` "
                    "allows for it"
                ]
        return []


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
