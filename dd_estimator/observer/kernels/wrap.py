"""Keeping the boxes of an angle together on the real line.

Any whole turn may be added to any box, so which turns are chosen affects only tightness.
"""

from __future__ import annotations

import math

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.lanes import WIDTH, floor, store
from ...interval.operations.angles import TURN, shift
from .boxes import bounds, extent

_SECTORS = 62


@inline
def _middle_of_arc(boxes: Floats, state: int, count: int) -> float:
    """The angle opposite the largest gap between the boxes, or 0 if they leave none."""
    occupied, everything = 0, (1 << _SECTORS) - 1
    for box in range(count):
        lower, upper = boxes[2 * state, box] / TURN, boxes[2 * state + 1, box] / TURN
        if not upper - lower < 0.95:
            return 0.0
        start = (lower - floor(lower)) * _SECTORS
        first = min(int(start), _SECTORS - 1)
        span = (1 << (int(start + (upper - lower) * _SECTORS) - first + 1)) - 1
        occupied |= ((span << first) & everything) | (span >> (_SECTORS - first))
    run = longest = end = 0
    for sector in range(2 * _SECTORS):
        run = 0 if occupied >> (sector % _SECTORS) & 1 else run + 1
        if run > longest:
            longest, end = run, sector + 1
    return (end - 0.5 * longest) * TURN / _SECTORS + math.pi if longest else 0.0


@kernel
def wrap(boxes: Floats, state: int, count: int) -> None:
    """Shift the boxes onto the shortest arc that holds them, with its middle in [-π, π]."""
    lower, upper = extent(boxes, state, count)
    middle = (
        0.5 * (lower + upper) if upper - lower < math.pi else _middle_of_arc(boxes, state, count)
    )
    middle -= TURN * floor(middle / TURN + 0.5)
    for first in range(0, count, WIDTH):
        box = bounds(boxes, state, first)
        box = shift(box, floor((middle - 0.5 * (box[0] + box[1])) / TURN + 0.5))
        store(boxes, 2 * state * boxes.shape[1] + first, box[0])
        store(boxes, (2 * state + 1) * boxes.shape[1] + first, box[1])
