"""The kernels that bound a scan's fit: from above over a box of poses, and from below at one pose.

The fit of a pose is the mean over the returns of max(0, 1 - d / tolerance), where d is the distance
from the return to the nearest occupied cell. Every length here is in the nodes of the `Field`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.compiler.references import reference
from ...interval.gather import gather
from ...interval.lanes import (
    WIDTH,
    floor,
    greater,
    greatest,
    lane_numbers,
    lesser,
    splat,
    sqrt,
    store,
)
from ...interval.operations.trigonometry import sine_near
from ...regions.map_file import OCCUPIED
from .field import NODES_PER_CELL, Field

AT_MOST, AT_CENTRE, SIZE = range(3)  # the columns of the scores of boxes
_DOUBLE = 2.0**-40  # of the numbers involved: a thousand roundings in float64
_SINGLE = 2.0**-19  # of the numbers involved: sixteen roundings in float32, in any rounding mode
_WHOLE = 2.0**16  # a return's whole loss of fit, as a whole number. Less is rounded down.
_AT_ONCE = 64  # returns
_MOST_MOVES = 40

Placed = tuple[float, float, float, float]  # a pose in the field: u, v, and its cosine and sine
single = np.float32


class Returns(NamedTuple):
    points: Floats  # (returns, 2), in the frame of the base
    table: NDArray[np.float32]  # (5, returns): x, y and range, then two rows to work in
    places: NDArray[np.uint32]  # (returns): to work in
    lever: float  # the mean range: how far a turn of one radian moves the returns
    tolerance: float
    rounding: float  # more than the error in the place of the base, and in any distance
    scratch: Floats  # 2 WIDTH numbers


def returns_of(field: Field, points: Floats, tolerance: float) -> Returns:
    """From a scan's points and the tolerance, in metres."""
    points, tolerance = points * field.per_metre, tolerance * field.per_metre
    table = np.empty((5, len(points)), np.float32)
    table[:2], table[2] = points.T, np.hypot(*points.T)
    origin = (abs(field.x) + abs(field.y)) * field.per_metre
    rounding = origin * _DOUBLE + (sum(field.distances.shape) + tolerance) * _SINGLE
    lever, places = max(float(table[2].mean()), tolerance), np.empty(len(points), np.uint32)
    return Returns(points, table, places, lever, tolerance, rounding, np.empty(2 * WIDTH))


@inline
def _in_field(field: Field, x: float, y: float) -> tuple[float, float]:
    x, y = (x - field.x) * field.per_metre, (y - field.y) * field.per_metre
    return x * field.cos + y * field.sin, y * field.cos - x * field.sin


@inline
def _at_most(x: np.float32, limit: np.float32) -> np.float32:
    return x if x < limit else limit


@inline
def _at_least(x: np.float32, limit: np.float32) -> np.float32:
    """A NaN gives the limit."""
    return x if x > limit else limit


@kernel
def _look_up(field: Field, returns: Returns, pose: Placed, first: int, last: int) -> None:
    """For these returns, the nearest node's distance from the walls, and from the return."""
    u, v, cos, sin = single(pose[0]), single(pose[1]), single(pose[2]), single(pose[3])
    table, places, (rows, columns) = returns.table, returns.places, field.distances.shape
    xs, ys, walls, apart = table[0], table[1], table[3], table[4]
    top, right, half, zero = single(rows - 1), single(columns - 1), single(0.5), single(0.0)
    for at in range(np.uint64(first), np.uint64(last)):
        x, y = u + cos * xs[at] - sin * ys[at], v + sin * xs[at] + cos * ys[at]
        column = np.int32(_at_most(_at_least(x + half, zero), right))
        row = np.int32(_at_most(_at_least(y + half, zero), top))
        x, y = x - single(column), y - single(row)
        places[at], apart[at] = row * columns + column, np.sqrt(x * x + y * y)
    distances = field.distances[0]  # the other rows follow it in memory
    for at in range(np.uint64(first), np.uint64(last)):
        walls[at] = distances[places[at]]


@kernel
def _scores(
    field: Field, returns: Returns, pose: Placed, reach: float, turn: float, least: float
) -> tuple[float, float]:
    """A bound on the fit within `reach` and `turn` of a pose, and a rough fit of the pose itself.

    Such a pose puts a return at range r within ρ = reach + r turn of where this one does. Distance
    changes no faster than the point moves, so d ≥ d(node) - |point - node| - ρ. No wall lies
    outside the nodes, so also d ≥ |point - node| - 1 - ρ. It ends once `least` is out of reach.

    The loops are in float32 and sum whole numbers, so that they compile to wide vector code.
    """
    ranges, walls, apart = returns.table[2], returns.table[3], returns.table[4]
    blur = max(returns.tolerance, 1.5 * (reach + turn * returns.lever))
    sharp, blurred = single(_WHOLE * (1.0 - _SINGLE) / returns.tolerance), single(_WHOLE / blur)
    near, swing = (
        single(reach * (1.0 + _SINGLE) + returns.rounding),
        single(turn * (1.0 + _SINGLE) + _SINGLE),
    )
    whole, one, zero = single(_WHOLE), single(1.0), single(0.0)
    lost, rough, worst = np.int32(0), np.int32(0), _WHOLE * len(ranges)
    for first in range(0, len(ranges), _AT_ONCE):
        last = min(first + _AT_ONCE, len(ranges))
        _look_up(field, returns, pose, first, last)
        for at in range(np.uint64(first), np.uint64(last)):
            outside = apart[at] - one
            nearest = _at_least(walls[at] - apart[at], outside) - (near + swing * ranges[at])
            lost = np.int32(lost + np.int32(_at_most(_at_least(nearest * sharp, zero), whole)))
            missed = _at_most(_at_least(walls[at], outside) * blurred, whole)
            rough = np.int32(rough + np.int32(missed))
        if 1.0 + _DOUBLE - lost / worst < least:
            break
    return 1.0 + _DOUBLE - lost / worst, 1.0 - rough / worst


@inline
def _free_cells(field: Field, u: float, v: float, across: float, along: float) -> tuple[int, int]:
    """How many free cells a rectangle around (u, v) touches, and how many cells in all."""
    rows, columns = field.cells.shape
    left, right = floor((u - across) / NODES_PER_CELL), floor((u + across) / NODES_PER_CELL) + 1.0
    bottom, top = floor((v - along) / NODES_PER_CELL), floor((v + along) / NODES_PER_CELL) + 1.0
    a, b = int(lesser(greater(left, 0.0), columns)), int(lesser(greater(right, 0.0), columns))
    c, d = int(lesser(greater(bottom, 0.0), rows)), int(lesser(greater(top, 0.0), rows))
    below = field.free_below
    free = below[d, b] - below[d, a] - below[c, b] + below[c, a]
    return free, int(lesser((right - left) * (top - bottom), 1e15))


def examine(field: Field, returns: Returns, boxes: Floats, least: float, scores: Floats) -> int:
    """Move the boxes that touch a free cell and may fit at least that well to the front.

    `boxes` is laid out as in `pose.py`, and `scores` is (boxes, 3). Returns how many stay.
    """
    return _examine(reference(field), reference(returns), boxes, least, scores)


@kernel
def _examine(field: Field, returns: Returns, boxes: Floats, least: float, scores: Floats) -> int:
    columns, scratch, kept = boxes.shape[1], returns.scratch, 0
    cos, sin = abs(field.cos), abs(field.sin)
    for first in range(0, len(boxes), WIDTH):
        at = lesser(lane_numbers() + first, len(boxes) - 1.0) * columns
        turn = 0.5 * (gather(boxes, at + 5.0) - gather(boxes, at + 4.0))
        heading = gather(boxes, at + 4.0) + turn - field.yaw
        store(scratch, 0, sine_near(heading + 0.5 * math.pi))
        store(scratch, WIDTH, sine_near(heading))
        for lane in range(min(WIDTH, len(boxes) - first)):
            box = boxes[first + lane]
            u, v = _in_field(field, 0.5 * (box[0] + box[1]), 0.5 * (box[2] + box[3]))
            rx, ry = (
                (box[1] - box[0]) * field.per_metre / 2,
                (box[3] - box[2]) * field.per_metre / 2,
            )
            across, along = rx * cos + ry * sin, rx * sin + ry * cos
            if not _free_cells(field, u, v, across + returns.rounding, along + returns.rounding)[0]:
                continue
            pose, half_turn = (u, v, scratch[lane], scratch[WIDTH + lane]), 0.5 * (box[5] - box[4])
            most, rough = _scores(field, returns, pose, sqrt(rx * rx + ry * ry), half_turn, least)
            if not most < least:
                scores[kept, AT_MOST], scores[kept, AT_CENTRE] = most, rough
                scores[kept, SIZE] = 2.0 * max(rx, ry, half_turn * returns.lever)
                for column in range(columns):
                    boxes[kept, column] = box[column]
                kept += 1
    return kept


def polish(field: Field, returns: Returns, pose: Floats, stride: float) -> float:
    """Climb from a pose, in place, in ever shorter strides. Returns a lower bound on its fit.

    That is 0 unless the pose is on a free cell. A poor climb costs tightness, never soundness.
    """
    return _polish(reference(field), reference(returns), pose, stride)


@kernel
def _polish(field: Field, returns: Returns, pose: Floats, stride: float) -> float:
    best = _rough_fit(field, returns, pose, stride)
    for _ in range(_MOST_MOVES):
        before = best
        for side in range(3):
            length = stride / (returns.lever if side == 2 else field.per_metre)
            best = _stride(field, returns, pose, side, length, stride, best)
        if best == before:
            stride *= 0.5
            if stride < 0.1:
                break
            best = _rough_fit(field, returns, pose, stride)
    return _exact_fit(field, returns, pose)


@kernel
def _stride(
    field: Field, returns: Returns, pose: Floats, side: int, length: float, blur: float, best: float
) -> float:
    """Move one coordinate that far, either way, if that beats the best rough fit. Returns it."""
    start = pose[side]
    for sign in range(-1, 2, 2):
        pose[side] = start + sign * length
        fit = _rough_fit(field, returns, pose, blur)
        if fit > best:
            return fit
    pose[side] = start
    return best


@inline
def _placed(field: Field, pose: Floats) -> Placed:
    u, v = _in_field(field, pose[0], pose[1])
    heading = splat(pose[2] - field.yaw)
    return u, v, greatest(sine_near(heading + 0.5 * math.pi)), greatest(sine_near(heading))


@kernel
def _rough_fit(field: Field, returns: Returns, pose: Floats, blur: float) -> float:
    return _scores(field, returns, _placed(field, pose), blur, 0.0, 0.0)[1]


@kernel
def _exact_fit(field: Field, returns: Returns, pose: Floats) -> float:
    """From the cells around each return. Too far a cell, or none, only lowers the result."""
    u, v, cos, sin = placed = _placed(field, pose)
    free, touched = _free_cells(field, u, v, returns.rounding, returns.rounding)
    if free < touched or not abs(pose[2]) < 100.0:
        return 0.0
    total, (rows, columns), table = 0.0, field.cells.shape, returns.table
    _look_up(field, returns, placed, 0, len(returns.points))
    for at in range(len(returns.points)):
        if table[3, at] - table[4, at] >= returns.tolerance:
            continue
        x, y, nearest = returns.points[at, 0], returns.points[at, 1], math.inf
        x, y = (u + cos * x - sin * y) / NODES_PER_CELL, (v + sin * x + cos * y) / NODES_PER_CELL
        radius = min(table[3, at] + table[4, at], returns.tolerance) / NODES_PER_CELL + 0.02
        for row in range(max(int(y - radius), 0), min(int(y + radius) + 1, rows)):
            dy = max(abs(y - row - 0.5) - 0.5, 0.0)
            for column in range(max(int(x - radius), 0), min(int(x + radius) + 1, columns)):
                if field.cells[row, column] == OCCUPIED:
                    dx = max(abs(x - column - 0.5) - 0.5, 0.0)
                    nearest = min(nearest, dx * dx + dy * dy)
        length = sqrt(nearest) * NODES_PER_CELL + returns.rounding
        total += max(1.0 - length / returns.tolerance, 0.0)
    return max(total / len(returns.points) - _DOUBLE, 0.0)
