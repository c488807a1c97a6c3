"""Outward rounding for the few calculations that are done outside the kernels."""

from __future__ import annotations

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .compiler.jit import Floats
from .rounding import HUGE, PI_ABOVE, RELATIVE, TINY

_Number = TypeVar("_Number", float, Floats)
TURN = 2.0 * math.pi


def above(x: _Number) -> _Number:
    """At least the exact result of the two operations that gave x, which is not -inf."""
    return x + (abs(x) * RELATIVE + TINY)


def below(x: _Number) -> _Number:
    return -above(-x)


def sum_above(terms: Floats) -> Floats:
    """An upper bound on the sums down the first axis, in whatever order they are added."""
    terms = np.maximum(terms, -HUGE)
    return np.asarray(terms.sum(axis=0) + np.abs(terms).sum(axis=0) * len(terms) * RELATIVE + TINY)


def largest_dot(directions: Floats, lower: Floats, upper: Floats) -> Floats:
    """For each direction, an upper bound on its product with any point of the boxes (rows)."""
    rising, falling = np.maximum(directions, 0.0), np.minimum(directions, 0.0)
    endless = (rising @ np.isinf(upper).any(axis=0) > 0) | (
        falling @ np.isinf(lower).any(axis=0) < 0
    )
    lower, upper = np.nan_to_num(lower, neginf=0.0), np.nan_to_num(upper, posinf=0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        best = (rising @ upper.T + falling @ lower.T).max(axis=1)
        reach = np.abs(directions) @ np.maximum(np.abs(lower), np.abs(upper)).max(axis=0)
        bound = best + reach * (directions.shape[1] + 1) * RELATIVE + TINY
    return np.where(endless | ~(reach < HUGE), math.inf, bound)


def holds_angle(lower: Floats, upper: Floats, value: float) -> NDArray[np.bool_]:
    """Which intervals hold the value modulo 2π. A rounding error's doubt counts as yes."""
    with np.errstate(invalid="ignore"):
        slack = (abs(value) + np.abs(lower) + np.abs(upper)) * RELATIVE
        return ~(np.ceil((lower - slack - value) / TURN) > (upper + slack - value) / TURN)


def principal(lower: Floats, upper: Floats) -> tuple[NDArray[np.intp], Floats, Floats]:
    """Angle intervals as pieces within [-π, π], and which interval each piece came from."""
    whole = ~(upper - lower < 6.28) | ~(np.abs(lower) < 1e9)
    lower, upper = np.where(whole, -PI_ABOVE, lower), np.where(whole, PI_ABOVE, upper)
    turns = np.floor(lower / TURN + 0.5) + np.array([[-1.0], [0.0], [1.0]])
    first = np.maximum(below(lower - above(turns * TURN)), -PI_ABOVE)
    last = np.minimum(above(upper - below(turns * TURN)), PI_ABOVE)
    kept = first <= last
    return np.nonzero(kept)[1], first[kept], last[kept]
