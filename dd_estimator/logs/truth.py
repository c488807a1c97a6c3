"""The truth of a log at any time, from samples that have stamps of their own.

Between two samples the truth is taken on the straight line, with a doubt: the most that it can
leave that line if its rate stays within the rates seen on both sides. That is an estimate and no
guarantee. It only decides what counts as a miss, and never reaches the observer.
"""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..interval.compiler.jit import Floats
from ..model.evaluator import wrapped
from ..model.model import Model
from ..timeline.timing import SECOND, Timing
from .recording import truth_names

DENSE = 0.25  # seconds: the truth is interpolated across a gap up to this long
_NEAR = 0.75  # periods: and this near to one of its samples, also across a longer gap
_LONGEST = 25  # periods: but never across more
_NEIGHBOURS = 3  # spans on each side, each about as long as the gap, whose rates are compared
_BURST = 0.25  # of a gap: samples this near its end may have been held up on their way


class _Track:
    """The samples of one state, in order."""

    def __init__(self, angle: bool, shift: tuple[int, int]) -> None:
        self.stamps: list[int] = []
        self.values: list[float] = []
        self.angle = angle
        self.shift, self.jitter = (shift[0] + shift[1]) // 2, (shift[1] - shift[0]) / 2

    def at(self, stamps: ArrayLike, period: float) -> tuple[Floats, Floats]:
        """The values and their doubts, NaN where there are none. `period` is in nanoseconds."""
        times = (np.array(self.stamps) - self.stamps[0]).astype(float)
        wanted = (np.asarray(stamps) - self.stamps[0] - self.shift).astype(float)
        values = np.unwrap(self.values) if self.angle else np.array(self.values)
        right = np.searchsorted(times, wanted).clip(min(1, len(times) - 1), len(times) - 1)
        left = np.maximum(right - 1, 0)
        since, until = wanted - times[left], times[right] - wanted
        gap = np.maximum(since + until, 1.0)
        rate = (values[right] - values[left]) / gap

        bend, bunched = np.full(len(wanted), math.nan), []
        for end, side in ((left, -1), (right, 1)):
            inner = end
            for _ in range(_NEIGHBOURS):
                outer = _beyond(times, times[inner] + side * _NEAR * gap, side)
                span = times[outer] - times[inner]
                known = (abs(span) >= _NEAR * gap) & (abs(times[outer] - wanted) <= _reach(period))
                other = (values[outer] - values[inner]) / np.where(known, span, math.nan)
                bend, inner = np.fmax(bend, abs(other - rate)), outer
            last = _beyond(times, times[end] + side * _BURST * gap, -side)
            bunched.append(abs(values[last] - values[end] - rate * (times[last] - times[end])))
        bend = np.where(np.isnan(bend), abs(rate), bend)
        doubts = (2 * bend * since * until + bunched[0] * until + bunched[1] * since) / gap
        found = values[left] + rate * since

        apart = np.minimum(abs(since), abs(until))
        dense = (gap <= DENSE * SECOND) | (apart <= _NEAR * period)
        usable = (since >= 0) & (until >= 0) & dense & (gap <= _LONGEST * period)
        exact = apart <= min(1000, period / 1000 + 1)  # as a stamp counts as being on a step
        nearest = np.where(abs(since) < abs(until), left, right)
        found = np.where(usable, wrapped(found, self.angle), math.nan)
        found = np.where(exact, np.array(self.values)[nearest], found)
        return found, np.where(usable & ~exact, doubts, 0.0) + (abs(rate) + bend) * self.jitter


def _beyond(times: Floats, limits: Floats, side: int) -> NDArray[np.intp]:
    """The first sample at or after each limit, or for a negative side the last at or before it."""
    if side > 0:
        return np.minimum(np.searchsorted(times, limits), len(times) - 1)
    return np.maximum(np.searchsorted(times, limits, "right") - 1, 0)


def _reach(period: float) -> int:
    return math.ceil((_NEIGHBOURS + 1) * _LONGEST * period)


class Truth:
    """Takes the true values in order of stamp. `states` gives the state of each truth's name.

    An answer for a time is final once the log has been read `reach` nanoseconds past it.
    """

    def __init__(self, model: Model, timing: Timing) -> None:
        names, self._period = truth_names(model), model.period * SECOND
        self.states = {name: state for state, name in names.items()}
        self._tracks = [
            _Track(state.angle, timing.of(names.get(state.name, "")).shift_nanoseconds)
            for state in model.states
        ]
        self._named = {name: self._tracks[model.state_names.index(s)] for s, name in names.items()}
        moved = max(abs(track.shift) + math.ceil(track.jitter) for track in self._tracks)
        self.reach, self.is_shifted = _reach(self._period) + moved, moved > 0
        self.known: set[str] = set()  # the states that have had a true value

    def add(self, stamp: int, name: str, value: float) -> None:
        if not math.isfinite(value):
            return
        track = self._named[name]
        if not track.stamps:
            self.known.add(self.states[name])
        elif track.stamps[-1] == stamp:
            del track.stamps[-1], track.values[-1]
        track.stamps.append(stamp)
        track.values.append(value)

    def at(self, stamps: ArrayLike) -> tuple[Floats, Floats]:
        """The values and their doubts, with a row per state. NaN stands for no value."""
        values = np.full((len(self._tracks), np.size(stamps)), math.nan)
        doubts = np.zeros_like(values)
        for row, track in enumerate(self._tracks):
            if track.stamps and values.size:
                values[row], doubts[row] = track.at(stamps, self._period)
        return values, doubts

    def forget_before(self, stamp: int) -> None:
        """Keep what `at` needs from this time on."""
        for track in self._tracks:
            unneeded = max(bisect_left(track.stamps, stamp - self.reach) - 1, 0)
            del track.stamps[:unneeded], track.values[:unneeded]
