"""The values that a log shows for one bound of a model."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..interval.compiler.jit import Floats
from ..model.model import Bound

_ROUNDING = 1e-9
_NOTHING = (math.inf, -math.inf)


@dataclass
class Spread:
    """Each value has a doubt, since the truth from which it is found has one."""

    bound: Bound
    count: int = 0
    outside: int = 0
    least: float = math.inf
    largest: float = -math.inf
    possible: Bound = _NOTHING  # the hull of the values and their doubts
    certain: Bound = _NOTHING  # some value is at most the first, and some at least the second
    share: float = 0.0  # of its own bound's radius, the most that a value is from the middle

    def add(self, values: ArrayLike, bound: Bound | None = None, doubt: ArrayLike = 0.0) -> int:
        """Returns how many of the values break the bound by more than their doubt."""
        return int(self.compare(np.asarray(values), *(bound or self.bound), doubt).sum())

    def compare(
        self, values: Floats, lower: ArrayLike, upper: ArrayLike, doubt: ArrayLike
    ) -> Floats:
        """`add` with a bound for each value. Returns 1 where it is broken, and otherwise 0."""
        values, lower, upper, doubt = np.broadcast_arrays(values, lower, upper, doubt)
        known, doubt = np.isfinite(values), np.where(np.isnan(doubt), math.inf, doubt)
        size = np.nan_to_num(np.abs([lower, upper]), posinf=0.0).max(axis=0, initial=1e-3)
        slack = _ROUNDING * size + doubt
        outside = known & ((values < lower - slack) | (values > upper + slack))
        seen, doubt = values[known], doubt[known]
        self.count, self.outside = self.count + len(seen), self.outside + int(outside.sum())
        self.least = float(seen.min(initial=self.least))
        self.largest = float(seen.max(initial=self.largest))
        self.possible = _widened(self.possible, seen - doubt, seen + doubt)
        self.prove(seen, doubt)
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = np.abs((2 * values - lower - upper) / (upper - lower))
        self.share = float(shares[np.isfinite(shares)].max(initial=self.share))
        return np.asarray(outside, float)

    def prove(self, values: Floats, doubts: Floats) -> None:
        """Take values that only serve as evidence, such as means over many steps."""
        known = np.isfinite(values) & np.isfinite(doubts)
        values, doubts = values[known], doubts[known]
        self.certain = _widened(self.certain, values + doubts, values - doubts)


def _widened(bound: Bound, lows: Floats, highs: Floats) -> Bound:
    return float(lows.min(initial=bound[0])), float(highs.max(initial=bound[1]))
