"""How fast a simulated clock runs, so that real seconds can be counted on it."""

from __future__ import annotations

from collections import deque

from ..timeline.timing import SECOND

_WINDOW, _WINDOWS = 0.2, 10  # real seconds in a measurement, and how many of those count


class Pace:
    """A simulated clock cannot be read while a node computes: its ticks wait in a queue."""

    def __init__(self) -> None:
        self._last: tuple[int, float] | None = None
        self._paces = deque[float](maxlen=_WINDOWS)

    def note(self, now: int, real: float) -> None:
        """The clock read `now` nanoseconds at so many real seconds. At 0 it has not started."""
        if self._last and real < self._last[1] + _WINDOW:
            return
        if self._last:
            self._paces.append((now - self._last[0]) / SECOND / (real - self._last[1]))
        self._last = (now, real) if now else None

    @property
    def fastest(self) -> float | None:
        """The clock's seconds in a real one lately, and at least 1. None until that is measured."""
        return max(1.0, *self._paces) if self._paces else None
