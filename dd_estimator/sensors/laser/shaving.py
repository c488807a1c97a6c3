"""Moving the sides of a set's hull inwards, by dividing only the box that reaches furthest."""

from __future__ import annotations

import math

from ...interval.compiler.jit import Floats, Ints, inline, kernel
from ...interval.compiler.references import reference
from .bounds import PASSES, Limits, may_pass
from .field import DistanceField
from .losses import Returns

_SHARE = 0.04  # of a wide set's width: it is not worth being more precise


def shave(
    field: DistanceField,
    returns: Returns,
    limits: Limits,
    boxes: Floats,
    pool: Floats,
    heap: Ints,
    score: Floats,
    precision: float,
) -> int:
    """Clip the boxes in x and y, in place, to within `precision` metres of the poses that pass.

    Each side may test as many boxes as `pool` has rows beyond `boxes`. Returns how many are left.
    """
    references = reference(field), reference(returns), reference(limits)
    for side in range(4):
        least, most = math.inf, -math.inf
        for box in boxes:
            least, most = min(least, box[side & 2]), max(most, box[side | 1])
        enough = max(precision, min(_SHARE * (most - least), 10.0 * precision))
        reach = _furthest(*references, boxes, side, pool, heap, score, enough)
        boxes = boxes[: _clip(boxes, side, reach)]
    return len(boxes)


@kernel
def _furthest(
    field: DistanceField,
    returns: Returns,
    limits: Limits,
    boxes: Floats,
    side: int,
    pool: Floats,
    heap: Ints,
    score: Floats,
    precision: float,
) -> float:
    """A bound on how far out a pose that passes can lie. Outwards is positive on every side."""
    sign, size, lever = 2.0 * (side % 2) - 1.0, 0, returns.lever / field.per_metre
    for at in range(len(boxes)):
        for column in range(6):
            pool[at, column] = boxes[at, column]
        pool[at, 6] = sign * pool[at, side]
        size = _push(heap, size, pool, at)
    inner = -math.inf  # the furthest that a pose has been seen to pass
    for free in range(len(boxes), len(pool) - 1, 2):
        if not size or pool[heap[0], 6] - inner <= precision:
            break
        box = pool[heap[0]]
        x, y, turn = box[1] - box[0], box[3] - box[2], (box[5] - box[4]) * lever
        cut, size = 0 if x >= max(y, turn) else 2 if y >= turn else 4, _pop(heap, size, pool)
        for half in range(2):
            part = pool[free + half]
            for column in range(6):
                part[column] = box[column]
            part[cut + half] = 0.5 * (box[cut] + box[cut + 1])
            centre = 0.5 * sign * (part[side] + part[side ^ 1])
            if may_pass(field, returns, limits, part, score):
                inner = max(inner, centre) if score[PASSES] else inner
                part[6] = sign * part[side]
                size = _push(heap, size, pool, free + half)
    return float(pool[heap[0], 6]) if size else -math.inf


@kernel
def _clip(boxes: Floats, side: int, reach: float) -> int:
    kept = 0
    for box in boxes:
        box[side] = min(box[side], reach) if side % 2 else max(box[side], -reach)
        if box[side & 2] <= box[side | 1]:
            for column in range(len(box)):
                boxes[kept, column] = box[column]
            kept += 1
    return kept


@inline
def _push(heap: Ints, size: int, pool: Floats, row: int) -> int:
    """The heap has rows of the pool, with the greatest column 6 first. Returns its new size."""
    at = size
    while at and pool[heap[(at - 1) // 2], 6] < pool[row, 6]:
        heap[at], at = heap[(at - 1) // 2], (at - 1) // 2
    heap[at] = row
    return size + 1


@inline
def _pop(heap: Ints, size: int, pool: Floats) -> int:
    at, last = 0, size - 1
    row = heap[last]
    while 2 * at + 1 < last:
        child = 2 * at + 1
        if child + 1 < last and pool[heap[child + 1], 6] > pool[heap[child], 6]:
            child += 1
        if pool[heap[child], 6] <= pool[row, 6]:
            break
        heap[at], at = heap[child], child
    heap[at] = row
    return last
