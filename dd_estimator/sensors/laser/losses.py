"""Placing a scan's returns in a `DistanceField`, and looking up their distances from the walls.

A return's loss is its distance over the tolerance, and at most 1. Lengths are in nodes. The loops
here and in `bounds.py` are in float32, have a fixed length and sum whole numbers, so that they
compile to wide vector code.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...interval.compiler.jit import Floats, Ints, inline, kernel
from ...interval.lanes import WIDTH, floor, lane_numbers, store
from ...interval.operations.trigonometry import sine_near
from .field import STEPS, DistanceField

single = np.float32
CHUNK = np.uint64(64)  # returns that one loop handles
WHOLE = 2.0**16  # a whole loss, as a whole number
GOLDEN = 0.6180339887  # its multiples, modulo 1, spread evenly
_LENGTH = 256  # of a row of the tables
# Where each row of `Returns.table` starts. A return's place in the base; its range; 1, or 0 for
# padding; its loss at the rival. Then what the last look-up found: its place, turned as the field
# is; its place in its square; how far it is outside the field; its distance; and how far that can
# change within a box.
X, Y, RANGE, USED, RIVAL, DU, DV, FU, FV, OUTSIDE, DISTANCE, SLACK = (
    np.uint64(_LENGTH * row) for row in range(12)
)
PLACE, SQUARE, BEND = (np.uint64(_LENGTH * row) for row in range(3))  # of `Returns.words`

Placed = tuple[float, float, float, float]  # a pose in the field: u, v, and its cosine and sine


class Returns(NamedTuple):
    """One scan's returns, and room to work on them."""

    table: NDArray[np.float32]
    words: NDArray[np.uint32]
    scratch: Floats  # WIDTH numbers
    used: int  # how many there are
    reach: float  # a whole number beyond the longest range
    lever: float  # the mean range: how far a turn of one radian moves the returns
    x: float  # where the beams start, in the base
    y: float


def returns_of(field: DistanceField, points: Floats, origin: tuple[float, float]) -> Returns:
    """From points in metres, of which there is at least one."""
    count, table = len(points), np.zeros((12, _LENGTH), np.float32)
    points = points.take(_scattered(count), axis=0).T * field.per_metre
    ranges = np.hypot(points[0], points[1])
    table[:2, :count], table[2, :count], table[3, :count] = points, ranges, 1.0
    sizes = math.ceil(ranges.max()) + 2.0, max(float(ranges.sum()) / count, field.tolerance)
    x, y = origin[0] * field.per_metre, origin[1] * field.per_metre
    words = np.zeros(3 * _LENGTH, np.uint32)
    return Returns(table.ravel(), words, np.empty(WIDTH), count, *sizes, x, y)


@cache
def _scattered(count: int) -> Ints:
    """An order that samples the whole sweep early, so that a bad box is given up soon."""
    return np.argsort(np.arange(count) * GOLDEN % 1.0)


@inline
def at_most(x: np.float32, limit: np.float32) -> np.float32:
    return x if x < limit else limit


@inline
def at_least(x: np.float32, limit: np.float32) -> np.float32:
    """A NaN gives the limit."""
    return x if x > limit else limit


@inline
def whole(loss: np.float32) -> np.int32:
    """Rounded towards 0."""
    return np.int32(loss * single(WHOLE))


@kernel
def placed(field: DistanceField, returns: Returns, x: float, y: float, heading: float) -> Placed:
    store(returns.scratch, 0, sine_near(lane_numbers() * (0.5 * math.pi) + (heading - field.yaw)))
    x, y = (x - field.x) * field.per_metre, (y - field.y) * field.per_metre
    u, v = x * field.cos + y * field.sin, y * field.cos - x * field.sin
    return u + field.border, v + field.border, returns.scratch[1], returns.scratch[0]


@inline
def _first_node(centre: float, reach: float, nodes: int) -> float:
    """Places are counted from this node, so that float32 serves a map of any size."""
    first = floor(centre - reach)
    return min(first, nodes - 1.0) if first > 0.0 else 0.0


@inline
def rounding(field: DistanceField, returns: Returns, pose: Placed) -> float:
    """More than the errors in a return's u and v together, in any rounding mode.

    Each takes seven roundings in float32 of numbers up to its range, and two of the base's place.
    The second term is for float64, with headings of up to 100 radians.
    """
    rows, columns = field.squares.shape
    u = pose[0] - _first_node(pose[0], returns.reach, columns)
    v = pose[1] - _first_node(pose[1], returns.reach, rows)
    origin = (abs(field.x) + abs(field.y)) * field.per_metre + rows + columns
    return float((abs(u) + abs(v) + 2.0 * returns.reach) * 2.0**-20 + origin * 2.0**-46)


@kernel
def look_up(field: DistanceField, returns: Returns, pose: Placed, first: int) -> None:
    """Fill the rows from DU to DISTANCE, for a chunk of returns.

    A return outside the field gets the distance at its rim, which is more than the tolerance.
    """
    table, words, (rows, columns) = returns.table, returns.words, field.squares.shape
    left = _first_node(pose[0], returns.reach, columns)
    bottom = _first_node(pose[1], returns.reach, rows)
    u, v, cos, sin = single(pose[0] - left), single(pose[1] - bottom), *_singles(pose[2], pose[3])
    right, top = _singles(columns - 1.0 - left, rows - 1.0 - bottom)
    start, width, zero = np.int32(bottom * columns + left), np.int32(columns), single(0.0)
    for step in range(CHUNK):
        at = first + step
        du, dv = (
            cos * table[X + at] - sin * table[Y + at],
            sin * table[X + at] + cos * table[Y + at],
        )
        x, y = at_most(at_least(u + du, zero), right), at_most(at_least(v + dv, zero), top)
        column, row = np.int32(x), np.int32(y)
        table[DU + at], table[DV + at] = du, dv
        table[FU + at], table[FV + at] = x - single(column), y - single(row)
        table[OUTSIDE + at] = at_least(abs(u + du - x), abs(v + dv - y))
        words[PLACE + at] = start + row * width + column
    squares = field.squares[0]  # the other rows follow it in memory
    for step in range(CHUNK):
        words[SQUARE + first + step] = squares[words[PLACE + first + step]]
    for step in range(CHUNK):
        at = first + step
        corner, along_u, along_v, twist = unpacked(words[SQUARE + at])
        rise = table[FU + at] * along_u + table[FV + at] * (along_v + table[FU + at] * twist)
        table[DISTANCE + at] = at_least((corner + rise) * single(1 / STEPS), table[OUTSIDE + at])


@inline
def _singles(a: float, b: float) -> tuple[np.float32, np.float32]:
    return single(a), single(b)


@inline
def unpacked(square: np.uint32) -> tuple[np.float32, np.float32, np.float32, np.float32]:
    """In stored steps: the corner's distance, its slopes along u and v, and the square's twist."""
    right, upper = np.int32(square >> 12 & 63), np.int32(square >> 6 & 63)
    twist = np.int32(np.int32(square & 63) - right - upper + 32)
    offset = single(32.0)
    corner = single(np.int32(square >> 18))
    return corner, single(right) - offset, single(upper) - offset, single(twist)


@kernel
def rough_loss(field: DistanceField, returns: Returns, pose: Placed, tolerance: float) -> float:
    """The summed loss of one pose at that tolerance. It is no bound."""
    table, scale, total = returns.table, single(1.0 / tolerance), np.int32(0)
    for first in range(np.uint64(0), np.uint64(returns.used), CHUNK):
        look_up(field, returns, pose, first)
        for step in range(CHUNK):
            at = first + step
            total = np.int32(total + whole(at_most(table[DISTANCE + at] * scale, table[USED + at])))
    return total / WHOLE
