"""Covering overlapping boxes of poses by the cells of a grid, and intersecting two sets on it.

A cell shrinks to the hull of the boxes' parts within it, so a set's own hull does not grow. Cell
sizes are powers of two, so their borders are exact. Headings come out within [-π, π].
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...interval.compiler.jit import Floats, Ints, entry_point, inline
from ...interval.lanes import floor
from ...interval.numeric import TURN
from ...interval.rounding import INF, PI_ABOVE, down, up
from ...sensors.pose import BOUNDS

MOST_CELLS = 40_000
_MOST_PARTS = 2_000_000  # of boxes in cells, which bounds the work
_FAR = 1e12  # the outermost cells go on from here to infinity
_FINEST = 2.0**-20
_FULL, _ONES = -1, np.ones(3)


def paved(boxes: Floats, other: Floats | None = None, parts: int = 0) -> Floats:
    """At most MOST_CELLS boxes that hold the poses of `boxes`, or those that are in `other` too.

    Cells are about as large as the boxes, or finer if that cuts them into fewer than `parts`.
    """
    deal, measure = kernels()
    sets = [np.ascontiguousarray(own) for own in (boxes, other) if own is not None]
    if not all(map(len, sets)):
        return boxes[:0]
    widths, spare = np.zeros((2, 3))
    measure(sets[0], _ONES, widths)
    widths = np.maximum(widths / len(boxes), _FINEST)
    sizes = np.exp2(np.round(np.log2(widths)))

    def work(sizes: Floats) -> float:
        return sum(measure(own, sizes, spare) for own in sets)

    if 8 * len(boxes) < parts:
        sizes = _finer(sizes, sets[0], lambda finer: work(finer) <= parts)
    while True:
        if (needed := work(sizes)) <= max(_MOST_PARTS, 16 * sum(map(len, sets))):
            capacity = min(int(1.5 * needed) + 64, MOST_CELLS)
            slots = np.full(2 ** (2 * capacity).bit_length(), -1, np.int32)
            keys, cells = np.empty((capacity, 3), np.int64), np.empty((capacity, boxes.shape[1]))
            if (count := deal(sets[0], sizes, slots, keys, cells, True)) != _FULL:
                break
        sizes[(sizes / widths).argmin()] *= 2.0
    cells = cells[:count]
    if other is None:
        return cells
    theirs = np.full_like(cells, INF)
    theirs[:, 1:BOUNDS:2] = -INF
    deal(sets[1], sizes, slots, keys, theirs, False)
    upper = np.minimum(cells[:, 1:BOUNDS:2], theirs[:, 1:BOUNDS:2])
    np.maximum(cells, theirs, out=cells)  # of two sets' countdowns, the larger are true as well
    cells[:, 1:BOUNDS:2] = upper
    return cells.compress((cells[:, 0:BOUNDS:2] <= upper).all(axis=1), axis=0)


def _finer(sizes: Floats, boxes: Floats, is_affordable: Callable[[Floats], bool]) -> Floats:
    """Halve the side along which the set is the fewest cells across, for as long as that pays."""
    spans = np.ptp(np.clip(boxes[:, :BOUNDS], -_FAR, _FAR).reshape(-1, 3, 2), axis=(0, 2))
    spans[spans < 8 * _FINEST] = INF
    while True:
        finer = sizes.copy()
        finer[(spans / sizes).argmin()] *= 0.5
        if finer.min() < _FINEST or not is_affordable(finer):
            return sizes
        sizes = finer


@cache
def kernels() -> tuple[Callable[..., int], Callable[..., float]]:
    table, row, keys = np.zeros((1, 1)), np.zeros(1), np.zeros((1, 1), np.int64)
    deal = entry_point(_deal, table, row, np.zeros(1, np.int32), keys, table, True)
    return deal, entry_point(_measure, table, row, row)


@inline
def _near(x: float) -> float:
    return min(max(x, -_FAR), _FAR)


def _measure(boxes: Floats, sizes: Floats, widths: Floats) -> float:
    """About how many parts cells of these sizes cut the boxes into. Adds up their `widths`."""
    parts = 0.0
    for box in boxes:
        x, y = _near(box[1]) - _near(box[0]), _near(box[3]) - _near(box[2])
        heading = min(box[5] - box[4], TURN)
        parts += (1.0 + x / sizes[0]) * (1.0 + y / sizes[1]) * (1.0 + heading / sizes[2])
        widths[0], widths[1], widths[2] = widths[0] + x, widths[1] + y, widths[2] + heading
    return parts


@inline
def _span(lower: float, upper: float, size: float) -> tuple[int, int]:
    """The first and the last cell. One that is only touched at its border belongs to it too."""
    return int(floor(_near(lower) / size)), int(floor(_near(upper) / size))


@inline
def _widen(
    cell: Floats, side: int, lower: float, upper: float, at: int, span: tuple[int, int], size: float
) -> None:
    cell[2 * side] = min(cell[2 * side], lower if at == span[0] else at * size)
    cell[2 * side + 1] = max(cell[2 * side + 1], upper if at == span[1] else (at + 1) * size)


@inline
def _slot(slots: NDArray[np.int32], keys: Ints, i: int, j: int, k: int) -> int:
    """Where the hash table has that cell, or would have it."""
    slot = (i * 73856093 + j * 19349663 + k * 83492791) & (len(slots) - 1)
    while slots[slot] >= 0:
        key = keys[slots[slot]]
        if key[0] == i and key[1] == j and key[2] == k:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot


def _deal(
    boxes: Floats, sizes: Floats, slots: NDArray[np.int32], keys: Ints, cells: Floats, adds: bool
) -> int:
    """Widen each cell to the boxes' parts in it, and lower its countdowns to theirs.

    With `adds`, cells are made as needed. Returns how many were, or _FULL if they do not fit.
    """
    count = 0
    for box in boxes:
        whole = not (box[5] - box[4] < TURN and abs(box[4]) < 1e6)
        first, last = (0.0, 0.0) if whole else (box[4] / TURN - 1e-9, box[5] / TURN + 1e-9)
        along_x, along_y = _span(box[0], box[1], sizes[0]), _span(box[2], box[3], sizes[1])
        for turns in range(int(floor(first + 0.5)), int(floor(last + 0.5)) + 1):
            lower, upper = box[4], box[5]
            if turns:
                lower, upper = down(lower - up(turns * TURN)), up(upper - down(turns * TURN))
            lower = -PI_ABOVE if whole else max(lower, -PI_ABOVE)
            upper = PI_ABOVE if whole else min(upper, PI_ABOVE)
            around = _span(lower, upper, sizes[2])
            for k in range(around[0], around[1] + 1 if lower <= upper else around[0]):
                for j in range(along_y[0], along_y[1] + 1):
                    for i in range(along_x[0], along_x[1] + 1):
                        slot = _slot(slots, keys, i, j, k)
                        if slots[slot] < 0 and adds:
                            if count == len(cells):
                                return _FULL
                            keys[count, 0], keys[count, 1], keys[count, 2] = i, j, k
                            for column in range(cells.shape[1]):
                                cells[count, column] = (
                                    -INF if column < BOUNDS and column % 2 else INF
                                )
                            slots[slot], count = count, count + 1
                        if slots[slot] >= 0:
                            cell = cells[slots[slot]]
                            _widen(cell, 0, box[0], box[1], i, along_x, sizes[0])
                            _widen(cell, 1, box[2], box[3], j, along_y, sizes[1])
                            _widen(cell, 2, lower, upper, k, around, sizes[2])
                            for column in range(BOUNDS, len(box)):
                                cell[column] = min(cell[column], box[column])
    return count
