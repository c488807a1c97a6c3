"""Re-paving: covering overlapping boxes, the pieces, with cells that do not overlap.

A cell is cut in two, and each half shrinks to the hull of the parts of the pieces within it.
Every point of a piece is in one of the halves and stays in it, so the cells cover the union.

A piece or cell is stored as its lower bounds and negated upper bounds in turn. A hull is then a
minimum, and an intersection a maximum, over whole lanes.
"""

from __future__ import annotations

import numpy as np

from ...interval.compiler.jit import Floats, Ints, inline, kernel
from ...interval.lanes import (
    WIDTH,
    count_true,
    greater,
    lane_numbers,
    lesser,
    load,
    matrix,
    splat,
    store,
    where,
)
from ...interval.operations.centres import midpoint
from ...interval.rounding import HUGE, INF, TINY
from .boxes import bounds, in_use
from .layout import Scratch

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
def _shrink(pieces: Floats, cell: int, lane: int, scratch: Scratch) -> bool:
    """Shrink one set of a cell's lanes to the hull of its pieces; say if one alone fills it."""
    length, start, hull = pieces.shape[1], scratch.order[_START, cell], splat(INF)
    held = load(pieces, cell * length + lane)
    for k in range(np.uint64(start), np.uint64(start + scratch.order[_SIZE, cell])):
        values = load(pieces, scratch.pool[k] * WIDTH + lane)
        if not count_true(values > held):
            return True
        hull = lesser(values, hull)
    store(pieces, cell * length + lane, greater(held, hull))
    return False


@inline
def _halve(pieces: Floats, left: int, right: int, row: int, cut: float) -> None:
    length = pieces.shape[1]
    for lane in range(0, length, WIDTH):
        cell, rows = load(pieces, left * length + lane), lane_numbers() + lane
        store(pieces, left * length + lane, where(abs(rows - row - 1) < 0.5, -cut, cell))
        store(pieces, right * length + lane, where(abs(rows - row) < 0.5, cut, cell))


@inline
def _deal(
    pieces: Floats, left: int, right: int, row: int, cut: float, used: int, scratch: Scratch
) -> int:
    """Deal a cell's pieces out to its halves, and shrink those; return the pool's new fill."""
    length, pool, order = pieces.shape[1], scratch.pool, scratch.order
    start, one = order[_START, left], np.uint64(1)
    sides = matrix(pieces, row, len(pieces) * length // WIDTH, WIDTH)
    on_left, on_right = np.uint64(start), np.uint64(used)
    for k in range(np.uint64(start), np.uint64(start + order[_SIZE, left])):
        piece = np.uint32(pool[k])
        above = np.uint64(sides[piece, 1] < -cut)
        pool[on_left] = pool[on_right] = piece
        on_left += np.uint64(sides[piece, 0] < cut) | (above ^ one)
        on_right += above
    order[_START, right], order[_SIZE, right] = used, np.int64(on_right) - used
    order[_SIZE, left] = np.int64(on_left) - start
    for cell in (left, right):
        full = _shrink(pieces, cell, 0, scratch)
        for lane in range(WIDTH, length, WIDTH):
            _shrink(pieces, cell, lane, scratch)
        solid = (order[_SIZE, cell] == 1) | (full & (length == WIDTH))
        order[_SIZE, cell] = where(solid, _SOLID, order[_SIZE, cell])
    return int(np.int64(on_right))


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
    """Sizes are at most 1. The top bits of a double are its logarithm, near enough."""
    queue = min(max((1023 << 2) - int(np.float64(size).view(np.int64) >> 50), 0), QUEUES - 1)
    order[_NEXT, cell], order[_HEAD, queue] = order[_HEAD, queue], cell
    return queue


@inline
def _kind(boxes: Floats, box: int, states: int, budget: int) -> int:
    """Boxes that have disbelieved equally many readings are paved together, budget allowing."""
    rows, disbelieved = boxes.shape[0] // 2, 0
    for row in range(states, rows):
        disbelieved += boxes[2 * row, box] > 0.0
    return min(disbelieved, budget - 1)


@inline
def _first_cells(
    boxes: Floats, count: int, budget: int, states: int, pieces: Floats, scratch: Scratch
) -> int:
    """Store the boxes as pieces, and make the hull of each kind a cell; return how many."""
    rows, length = boxes.shape[0], pieces.shape[1]
    for box in range(count):
        store(pieces, (budget + box + 1) * length - WIDTH, splat(0.0))
        for row in range(0, rows, 2):
            pieces[budget + box, row] = boxes[row, box]
            pieces[budget + box, row + 1] = -boxes[row + 1, box]
    cells = used = 0
    for kind in range(rows // 2 - states + 1):
        start = used
        for box in range(count):
            scratch.pool[used] = (budget + box) * length // WIDTH
            used += _kind(boxes, box, states, budget) == kind
        if used > start:
            scratch.order[_START, cells], scratch.order[_SIZE, cells] = start, used - start
            for lane in range(0, length, WIDTH):
                store(pieces, cells * length + lane, splat(-INF))
                _shrink(pieces, cells, lane, scratch)
            cells += 1
    return cells


@kernel
def repave(boxes: Floats, count: int, budget: int, scales: Floats, scratch: Scratch) -> int:
    """Replace the boxes by at most `budget` cells, cutting the largest cell first."""
    rows, order = boxes.shape[0], scratch.order
    pieces = matrix(scratch.pieces, 0, count + budget, (rows + WIDTH - 1) // WIDTH * WIDTH)
    cells, used = _first_cells(boxes, count, budget, len(scales), pieces, scratch), count
    largest = TINY
    for queue in range(QUEUES):
        order[_HEAD, queue] = _NONE
    for cell in range(cells):
        largest = greater(lesser(_longest_side(pieces, cell, scales)[1], HUGE), largest)
    per_side = 1.0 / largest
    for cell in range(cells):
        _enqueue(order, cell, _longest_side(pieces, cell, scales)[1] * per_side)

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
        _halve(pieces, left, right, row, cut)
        # Out of room, a cell counts as full: that is sound, and bounds the work.
        if order[_SIZE, left] == _SOLID or used + order[_SIZE, left] >= len(scratch.pool):
            order[_SIZE, left] = order[_SIZE, right] = _SOLID
        else:
            used = _deal(pieces, left, right, row, cut, used, scratch)
        cells += 1
        for cell in (left, right):
            # Cutting a full cell removes nothing, so it waits for those of half its size.
            weight = where(order[_SIZE, cell] == _SOLID, 0.5, 1.0) * per_side
            side = _longest_side(pieces, cell, scales)[1]
            queue = min(queue, _enqueue(order, cell, weight * side))

    for cell in range(cells):
        for row in range(0, rows, 2):
            boxes[row, cell], boxes[row + 1, cell] = pieces[cell, row], -pieces[cell, row + 1]
    return cells
