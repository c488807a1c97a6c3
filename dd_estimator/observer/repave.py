"""Re-paving: covering overlapping boxes, the pieces, with cells that do not overlap.

A cell is cut in two, and each half shrinks to the hull of the parts of the pieces within it.
Every point of a piece is in one of the halves and stays in it, so the cells cover the union.

A piece or cell is stored as its lower bounds and negated upper bounds in turn. A hull is then a
minimum, and an intersection a maximum, over whole lanes.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..interval.centres import midpoint
from ..interval.jit import Floats, Ints, inline, kernel
from ..interval.lanes import WIDTH, count_true, greater, lesser, load, matrix, splat, store
from ..interval.rounding import INF
from .boxes import bounds, in_use

_PROBES = 16
QUEUES = 256  # cells wait in queues by size, four to an octave, so nothing is sorted
_NONE = -1
_SOLID = 0  # the piece count of a cell that counts as full
# Rows of `order`: a cell's pieces in the pool, the next cell in its queue, and each queue's head.
_START, _SIZE, _NEXT, _HEAD = range(4)


@kernel
def overlap(boxes: Floats, count: int, states: int) -> float:
    """How many boxes hold a point of the union, as a mean over the centres of a few of them."""
    probes, hits = min(count, _PROBES), 0
    for probe in range(probes):
        box = (2 * probe + 1) * count // (2 * probes)
        for first in range(0, count, WIDTH):
            holds = in_use(first, count)
            for state in range(states):
                centre = 0.5 * (boxes[2 * state, box] + boxes[2 * state + 1, box])
                lower, upper = bounds(boxes, state, first)
                holds = holds & (lower <= centre) & (upper >= centre)
            hits += count_true(holds)
    return hits / probes


@inline
def _shrink(pieces: Floats, cell: int, pool: NDArray[np.int32], start: int, size: int) -> bool:
    """Shrink a cell to the hull of its pieces; say whether one of them fills it."""
    length = pieces.shape[1]
    for lane in range(0, length, WIDTH):
        hull = splat(INF)
        for k in range(np.uint64(start), np.uint64(start + size)):
            hull = lesser(load(pieces, pool[k] * length + lane), hull)
        store(pieces, cell * length + lane, greater(load(pieces, cell * length + lane), hull))
    for k in range(np.uint64(start), np.uint64(start + size)):
        short = 0
        for lane in range(0, length, WIDTH):
            own = load(pieces, cell * length + lane)
            short += count_true(load(pieces, pool[k] * length + lane) > own)
        if not short:
            return True
    return False


@inline
def _longest_side(pieces: Floats, cell: int, scales: Floats) -> tuple[int, float]:
    along, longest = 0, 0.0
    for state in range(len(scales)):
        side = -(pieces[cell, 2 * state] + pieces[cell, 2 * state + 1]) * scales[state]
        along = state if side > longest else along
        longest = greater(side, longest)
    return along, longest


@inline
def _enqueue(order: Ints, cell: int, size: float) -> int:
    """Sizes are at most about 1. The top bits of a double are its logarithm, near enough."""
    queue = min(max((1027 << 2) - (np.float64(size).view(np.int64) >> 50), 0), QUEUES - 1)
    order[_NEXT, cell], order[_HEAD, queue] = order[_HEAD, queue], cell
    return int(queue)


@inline
def _kind(boxes: Floats, box: int, states: int, budget: int) -> int:
    """Boxes that have disbelieved equally many readings are paved together, budget allowing."""
    rows, disbelieved = boxes.shape[0] // 2, 0
    for row in range(states, rows):
        disbelieved += boxes[2 * row, box] > 0.0
    return min(disbelieved, budget - 1)


@kernel
def repave(
    boxes: Floats,
    count: int,
    budget: int,
    scales: Floats,
    storage: Floats,
    pool: NDArray[np.int32],
    order: Ints,
    solid_weight: float,
) -> int:
    """Replace the boxes by at most `budget` cells, cutting the largest cell first."""
    rows, states = boxes.shape[0], len(scales)
    length = (rows + WIDTH - 1) // WIDTH * WIDTH
    pieces = matrix(storage, 0, count + budget, length)
    for box in range(count):
        for lane in range(0, length, WIDTH):
            store(pieces, (budget + box) * length + lane, splat(0.0))
        for row in range(0, rows, 2):
            pieces[budget + box, row] = boxes[row, box]
            pieces[budget + box, row + 1] = -boxes[row + 1, box]
    for queue in range(QUEUES):
        order[_HEAD, queue] = _NONE

    cells = used = 0
    for kind in range(rows // 2 - states + 1):
        start = used
        for box in range(count):
            pool[used] = budget + box
            used += _kind(boxes, box, states, budget) == kind
        if used > start:
            for lane in range(0, length, WIDTH):
                store(pieces, cells * length + lane, splat(-INF))
            solid = _shrink(pieces, cells, pool, start, used - start)
            order[_START, cells], order[_SIZE, cells] = start, _SOLID if solid else used - start
            _enqueue(order, cells, _longest_side(pieces, cells, scales)[1])
            cells += 1

    queue = 0
    while cells < budget and queue < QUEUES - 1:
        left, right = order[_HEAD, queue], cells
        if left == _NONE:
            queue += 1
            continue
        order[_HEAD, queue] = order[_NEXT, left]
        row = 2 * _longest_side(pieces, left, scales)[0]
        lower, upper = pieces[left, row], -pieces[left, row + 1]
        cut = midpoint((lower, upper))[0]
        if not lower < cut < upper:
            continue
        start, size = order[_START, left], order[_SIZE, left]
        if used + size >= len(pool):
            size = _SOLID  # out of room: keeping the whole cell is sound, and bounds the work
        for lane in range(0, length, WIDTH):
            store(pieces, right * length + lane, load(pieces, left * length + lane))
        pieces[left, row + 1], pieces[right, row] = -cut, cut
        on_left, on_right = np.uint64(start), np.uint64(used)
        for k in range(np.uint64(start), np.uint64(start + size)):
            piece = np.uint32(pool[k])
            above = pieces[piece, np.uint64(row + 1)] < -cut
            pool[on_left] = pool[on_right] = piece
            on_left += np.uint64((pieces[piece, np.uint64(row)] < cut) | (not above))
            on_right += np.uint64(above)
        order[_START, right], order[_SIZE, right] = used, np.int64(on_right) - used
        order[_SIZE, left] = np.int64(on_left) - start
        used = np.int64(on_right)
        cells += 1
        for cell in (left, right):
            size = order[_SIZE, cell]
            if size != _SOLID and _shrink(pieces, cell, pool, order[_START, cell], size):
                order[_SIZE, cell] = _SOLID
            weight = solid_weight if order[_SIZE, cell] == _SOLID else 1.0
            queue = min(queue, _enqueue(order, cell, weight * _longest_side(pieces, cell, scales)[1]))

    for cell in range(cells):
        for row in range(0, rows, 2):
            boxes[row, cell], boxes[row + 1, cell] = pieces[cell, row], -pieces[cell, row + 1]
    return cells
