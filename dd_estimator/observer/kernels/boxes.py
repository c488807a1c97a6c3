"""Small operations on a matrix of boxes."""

from __future__ import annotations

import numpy as np

from ...interval.compiler.internals import trailing_zeros
from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.lanes import (
    WIDTH,
    Mask,
    as_bits,
    greater,
    greatest,
    lane_numbers,
    least,
    lesser,
    load,
    splat,
    store,
    total,
    where,
)
from ...interval.rounding import HUGE, INF, Interval


@inline
def in_use(first: int, count: int) -> Mask:
    """Which of the lanes from column `first` hold a box. The others hold leftovers."""
    return lane_numbers() < count - first


@inline
def bounds(boxes: Floats, state: int, first: int) -> Interval:
    at = 2 * state * boxes.shape[1] + first
    return load(boxes, at), load(boxes, at + boxes.shape[1])


@kernel
def extent(boxes: Floats, state: int, count: int) -> tuple[float, float]:
    """The hull of one state."""
    lowest, highest, whole = splat(INF), splat(-INF), count - count % WIDTH
    for first in range(0, whole, WIDTH):
        lower, upper = bounds(boxes, state, first)
        lowest, highest = lesser(lower, lowest), greater(upper, highest)
    if whole < count:
        (lower, upper), used = bounds(boxes, state, whole), in_use(whole, count)
        lowest = lesser(where(used, lower, INF), lowest)
        highest = greater(where(used, upper, -INF), highest)
    return least(lowest), greatest(highest)


@kernel
def total_width(boxes: Floats, count: int, scales: Floats) -> float:
    widths = splat(0.0)
    for state in range(len(scales)):
        for first in range(0, count, WIDTH):
            lower, upper = bounds(boxes, state, first)
            width = lesser(upper - lower, HUGE) * scales[state]
            widths = widths + where(in_use(first, count), width, 0.0)
    return float(total(widths))


@kernel
def widest(boxes: Floats, count: int, scales: Floats, keys: Floats) -> None:
    """Each box's largest scaled width into row 0 of `keys`, and along which state into row 1."""
    for first in range(0, count, WIDTH):
        largest, along = splat(0.0), splat(0.0)
        for state in range(len(scales)):
            lower, upper = bounds(boxes, state, first)
            width = (upper - lower) * scales[state]
            along = where(width > largest, state, along)
            largest = greater(width, largest)
        store(keys, first, lesser(largest, HUGE))
        store(keys, keys.shape[1] + first, along)


@kernel
def into_bins(keys: Floats, row: int, count: int, bins: int) -> None:
    """Replace a row of finite keys by their positions among equal bins across their range."""
    start = row * keys.shape[1]
    lowest, highest = splat(INF), splat(-INF)
    for first in range(0, count, WIDTH):
        key, used = load(keys, start + first), in_use(first, count)
        lowest = lesser(where(used, key, INF), lowest)
        highest = greater(where(used, key, -INF), highest)
    origin = least(lowest)
    per_bin = bins / (greatest(highest) - origin)
    for first in range(0, count, WIDTH):
        position = greater((load(keys, start + first) - origin) * per_bin, 0.0)
        store(keys, start + first, lesser(position, bins - 1))


@inline
def fill(row: Floats, count: int, value: float) -> None:
    for first in range(0, count, WIDTH):
        store(row, first, splat(value))


@kernel
def copy_boxes(source: Floats, target: Floats, count: int, column: int) -> None:
    """Copy the first `count` boxes to `target`, from a `column` that starts a set of lanes."""
    for row in range(source.shape[0]):
        for first in range(0, count, WIDTH):
            value = load(source, row * source.shape[1] + first)
            store(target, row * target.shape[1] + column + first, value)


@kernel
def discard(boxes: Floats, count: int, alive: Floats) -> int:
    """Fill the place of each dead box with the last live one; return how many are left."""
    first = 0
    while first < count:
        dead = 0  # a bit per box, since a branch for each would be hard to predict
        for at in range(first, min(first + 64, count), WIDTH):
            dead |= as_bits(load(alive, at) <= 0.0) << (at - first)
        while dead:
            box = first + trailing_zeros(dead)
            if box >= count:
                break
            count, dead = count - 1, dead & (dead - 1)
            while count > box and alive[np.uint64(count)] <= 0.0:
                count -= 1
            for row in range(boxes.shape[0]):
                boxes[row, np.uint64(box)] = boxes[row, np.uint64(count)]
            alive[np.uint64(box)] = 1.0
        first += 64
    return count
