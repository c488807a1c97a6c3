"""Binned pruning. Only a box inside another that stays is removed, so the union is unchanged."""

from __future__ import annotations

import numpy as np

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.lanes import WIDTH, greater, greatest, least, lesser, splat, store, where
from ...interval.operations.centres import midpoint
from ...interval.rounding import INF
from .boxes import bounds, discard, in_use, into_bins, widest
from .layout import Scratch


@inline
def _most_spread(boxes: Floats, count: int, states: int) -> int:
    best, best_spread, whole = 0, -1.0, count - count % WIDTH
    for state in range(states):
        lowest, highest = splat(INF), splat(-INF)
        for first in range(0, whole, WIDTH):
            lower, upper = bounds(boxes, state, first)
            lowest, highest = lesser(lower + upper, lowest), greater(lower + upper, highest)
        if whole < count:
            (lower, upper), used = bounds(boxes, state, whole), in_use(whole, count)
            lowest = lesser(where(used, lower + upper, INF), lowest)
            highest = greater(where(used, lower + upper, -INF), highest)
        spread = greatest(highest) - least(lowest)
        if spread > best_spread:
            best, best_spread = state, spread
    return best


@inline
def _inside(boxes: Floats, box: int, container: int, row: int) -> bool:
    lower, upper, inner, outer = boxes[row], boxes[row + 1], np.uint64(box), np.uint64(container)
    return bool((lower[inner] >= lower[outer]) & (upper[inner] <= upper[outer]))


@kernel
def prune(
    boxes: Floats, count: int, scales: Floats, bins: int, scratch: Scratch, alive: Floats
) -> int:
    """Remove the boxes that lie inside the widest box of their bin."""
    keys, order = scratch.keys, scratch.order
    state = _most_spread(boxes, count, len(scales))
    widest(boxes, count, scales, keys)
    for first in range(0, count, WIDTH):
        store(keys, keys.shape[1] + first, midpoint(bounds(boxes, state, first))[0])
        store(alive, first, splat(1.0))
    into_bins(keys, 1, count, bins)
    containers, suspects, their_containers = order[0], order[1], order[2]
    for b in range(bins):
        keys[2, b] = -1.0
    for box in range(count):
        its_bin = np.uint64(int(keys[1, box]))
        keys[2, its_bin] = greater(keys[0, box], keys[2, its_bin])
    for box in range(count - 1, -1, -1):  # the first of the widest; the others go to the next row
        its_bin = np.uint64(int(keys[1, np.uint64(box)]))
        order[np.uint64(keys[0, np.uint64(box)] < keys[2, its_bin]), its_bin] = box
    # Sifting a list state by state has no branch that depends on the data.
    left = 0
    for box in range(count):
        container = containers[np.uint64(int(keys[1, box]))]
        suspects[np.uint64(left)], their_containers[np.uint64(left)] = box, container
        left += _inside(boxes, box, container, 2 * state) & (box != container)
    for row in range(0, boxes.shape[0], 2):
        listed, left = left, 0
        for k in range(listed if row != 2 * state else 0):
            box, container = suspects[k], their_containers[k]
            suspects[np.uint64(left)], their_containers[np.uint64(left)] = box, container
            left += _inside(boxes, box, container, row)
        if row == 2 * state:
            left = listed
    for k in range(left):
        alive[suspects[k]] = 0.0
    return discard(boxes, count, alive)
