"""Counting the separate places in a set of poses."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ...interval.compiler.jit import Floats, Ints, entry_point, inline
from ...interval.lanes import floor

_GAP, _GAP_ANGLE = 0.5, math.radians(30)  # boxes that come this near are in one part
_PLACE, _PLACE_ANGLE = 10.0, math.pi  # a larger part counts once for each piece of this size
_MOST = 10**9


def count_clusters(lower: Floats, upper: Floats) -> int:
    """From the boxes' bounds on x, y and the heading, as (boxes, 3). Headings share one arc."""
    lower, upper = lower.clip(-1e9, 1e9), upper.clip(-1e9, 1e9)
    order = np.argsort(lower[:, 0])
    lower, upper, parts = lower[order], upper[order], np.arange(len(order))
    kernel()(np.ascontiguousarray(lower), np.ascontiguousarray(upper), parts)
    order = np.argsort(parts)
    lower, upper, parts = lower[order], upper[order], parts[order]
    starts = np.flatnonzero(np.diff(parts, prepend=-1))
    turns = np.round((lower[np.searchsorted(parts, parts), 2] - lower[:, 2]) / math.tau)
    lower[:, 2] += math.tau * turns
    upper[:, 2] += math.tau * turns
    sizes = np.maximum.reduceat(upper, starts) - np.minimum.reduceat(lower, starts)
    pieces = np.ceil(sizes / (_PLACE, _PLACE, _PLACE_ANGLE)).clip(1.0, (_MOST, _MOST, 2.0))
    return int(min(pieces.prod(axis=1).sum(), _MOST))


@cache
def kernel() -> Callable[..., None]:
    return entry_point(_join, np.zeros((1, 3)), np.zeros((1, 3)), np.zeros(1, np.int64))


def _join(lower: Floats, upper: Floats, parts: Ints) -> None:
    """Give the boxes of each part the same number. They come in the order of their least x."""
    for box in range(len(parts)):
        for other in range(box + 1, len(parts)):
            if lower[other, 0] > upper[box, 0] + _GAP:
                break
            if parts[other] != parts[box] and _are_near(lower, upper, box, other):
                first, second = _root(parts, box), _root(parts, other)
                parts[max(first, second)] = parts[box] = parts[other] = min(first, second)
    for box in range(len(parts)):
        parts[box] = _root(parts, box)


@inline
def _are_near(lower: Floats, upper: Floats, a: int, b: int) -> bool:
    if lower[a, 1] > upper[b, 1] + _GAP or lower[b, 1] > upper[a, 1] + _GAP:
        return False
    apart = 0.5 * abs(lower[a, 2] + upper[a, 2] - lower[b, 2] - upper[b, 2])
    radii = 0.5 * (upper[a, 2] - lower[a, 2] + upper[b, 2] - lower[b, 2])
    return bool(abs(apart - math.tau * floor(apart / math.tau + 0.5)) <= radii + _GAP_ANGLE)


@inline
def _root(parts: Ints, box: int) -> int:
    root = parts[box]
    while parts[root] != root:
        root = parts[root]
    return int(root)
