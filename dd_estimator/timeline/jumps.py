"""Around a jump back of the clock: telling the old run's samples from the new one's."""

from __future__ import annotations

import math
from collections import deque

from .samples import Sample

_STRAYS = 1000
_NONE = (math.inf, -math.inf)


class Jumps:
    """`window` is how far from the clock a sample may be, and `lag` how long it may travel."""

    def __init__(self, window: int, lag: int) -> None:
        self.window, self._lag = window, lag
        self._strays: deque[tuple[int, Sample]] = deque(maxlen=_STRAYS)  # with when each came
        self._old = _NONE  # the stamps from just before the last jump
        self.until = 0  # how long samples of the old run may still come
        self._lead = 0  # how far ahead of the new clock they stand out

    def tick(self, now: int) -> None:
        if now > self.until:
            self._old = _NONE

    def keep(self, now: int, sample: Sample) -> None:
        """A sample that is far too old may be of a loop whose clock has not been heard yet."""
        self._strays.append((now, sample))

    def jump(self, previous: int, now: int, margin: int) -> list[Sample]:
        """Returns the samples of the new run that came just before its clock."""
        self._old = previous - self.window, previous + self.window
        self.until = max(now + self.window, previous - self.window - margin)
        self._lead = lead = min(self._lag, (previous - now) // 4)
        strays, self._strays = self._strays, deque(maxlen=_STRAYS)
        return [
            sample
            for came, sample in strays
            if previous - came <= lead and now - self.window <= sample.stamp <= now + lead
        ]

    def is_leftover(self, stamp: int, now: int) -> bool:
        """Whether a sample may have been on its way when the clock jumped back."""
        return self._old[0] <= stamp <= self._old[1] and stamp > now + self._lead
