"""From the samples of an input to the interval that drives each step."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right

from ..model.model import Bound

# With no declared hold, a sample stands for one step, or until the next if that is this near.
_JITTER = 1.5
_MOMENT = 1e-6  # of a step


class InputTrack:
    """The samples of one input, by position on the grid. Each stands until the next one."""

    def __init__(self, limits: Bound, hold: float | None) -> None:
        self.limits = limits
        self.regular = hold is None  # and every sample so far was on the grid
        self._hold = 1.0 if hold is None else hold
        self._bridge = _JITTER if hold is None else hold
        self._positions: list[float] = []
        self._values: list[Bound] = []
        self.early = 0.0  # how long before its position a sample may have begun
        self._lost: list[tuple[float, float]] = []  # spans in which samples may have been lost

    def __len__(self) -> int:
        return len(self._positions)

    def add(self, position: float, value: float) -> bool:
        """Store a sample, and say whether it is news. NaN stands for the whole range."""
        bound = (value, value) if math.isfinite(value) else self.limits
        self.regular &= position % 1 == 0
        at = bisect_left(self._positions, position)
        if at < len(self._positions) and self._positions[at] == position:
            known = self._values[at]
            self._values[at] = hull(known, bound)
            return self._values[at] != known
        self._positions.insert(at, position)
        self._values.insert(at, bound)
        return True

    def lose(self, start: float, end: float) -> None:
        """Samples from this span may never come, so none that began before its end is held."""
        self._lost.append((start, end))

    @property
    def reach(self) -> float:
        """How far before its position a sample may change the value."""
        return self._bridge + self.early

    def steps_near(self, position: float) -> range:
        """The steps whose value a sample here may change."""
        return range(math.floor(position - self.reach), math.ceil(position + self._bridge))

    def is_certain(self, step: int) -> bool:
        """An input that keeps to the grid has one sample per step, so no other is awaited."""
        at = bisect_left(self._positions, step)
        return self.regular and at < len(self._positions) and self._positions[at] == step

    def value(self, step: int) -> Bound:
        """The hull of the values between this step and the next; the range where none stands."""
        at = bisect_left(self._positions, step)
        undisturbed = self._bridge >= 1 and not self.early and not self._lost
        if undisturbed and self._positions[at : at + 2] == [step, step + 1]:
            return self._values[at]  # the usual case, at a fifth of the cost
        return self.between(step, step + 1)

    def at(self, first: float, last: float) -> Bound:
        """The same from one moment to another, with a sample that begins at the last."""
        return self.between(first, last + _MOMENT)

    def begins_at(self, position: float) -> bool:
        """Whether a sample has this very stamp, so that no later one can change that moment."""
        at = bisect_left(self._positions, position)
        return not self.early and self._positions[at : at + 1] == [position]

    def changes(self, step: int) -> set[float]:
        """The moments within a step at which the value may change."""
        positions, found = self._positions, set()
        first = bisect_right(positions, step) - 1
        last = bisect_left(positions, step + 1 + self.early)
        for at in range(max(first, 0), last):
            following = positions[at + 1] if at + 1 < len(positions) else math.inf
            found |= {
                positions[at] - self.early,
                positions[at],
                self._expiry(positions[at], following),
            }
        return {moment for moment in found if step + 1e-9 < moment < step + 1 - 1e-9}

    def between(self, start: float, end: float) -> Bound:
        positions = self._positions
        first, last = bisect_right(positions, start) - 1, bisect_left(positions, end + self.early)
        result = self.limits if first < 0 else (math.inf, -math.inf)
        slack = min(1e-9, 0.25 * (end - start))  # a stretch around a switch is far shorter
        for at in range(max(first, 0), last):
            following = positions[at + 1] if at + 1 < len(positions) else math.inf
            expiry = self._expiry(positions[at], following)
            if expiry > start or positions[at] >= start:
                result = hull(result, self._values[at])
            if expiry < min(following, end) - slack:
                result = hull(result, self.limits)
        return result if result[0] <= result[1] else self.limits

    def _expiry(self, position: float, following: float) -> float:
        """Until when a sample certainly stands."""
        bridged = following - position <= self._bridge
        expiry = following if bridged else position - self.early + self._hold
        for start, end in self._lost:
            if position < end and following - position > 1.0 + 1e-9:
                expiry = min(expiry, max(start, position))
        return expiry

    def forget_before(self, step: int) -> None:
        """Keep what `value` needs from this step on."""
        unneeded = max(bisect_right(self._positions, step) - 1, 0)
        del self._positions[:unneeded], self._values[:unneeded]
        oldest = min([step, *self._positions[:1]])
        self._lost = [span for span in self._lost if span[1] > oldest]
        if len(self._lost) > 1 and self._lost[1][1] < step:
            self._lost[:2] = [(self._lost[0][0], self._lost[1][1])]


def hull(a: Bound, b: Bound) -> Bound:
    return min(a[0], b[0]), max(a[1], b[1])


def inside(inner: Bound, outer: Bound) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]
