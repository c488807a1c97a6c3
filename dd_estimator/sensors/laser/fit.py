"""The kernels that bound a scan's fit: from above over a box of poses, and from below at one pose.

The fit of a pose is the mean over the returns of max(0, 1 - d / tolerance), where d is the distance
from the return to the nearest occupied cell. Every length here is in the nodes of the `Field`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.compiler.references import reference
from ...interval.gather import gather
from ...interval.lanes import (
    WIDTH,
    Lanes,
    count_true,
    floor,
    greater,
    greatest,
    lane_numbers,
    lesser,
    load,
    multiply_add,
    splat,
    sqrt,
    store,
    where,
)
from ...interval.operations.trigonometry import sine_near
from ...regions.map_file import OCCUPIED
from .field import NODES_PER_CELL, Field

AT_MOST, AT_CENTRE, SIZE = range(3)  # the columns of the scores of boxes
_MEAN = 2.0**-40  # covers the rounding of a mean of fits
_MOST_MOVES = 60


class Returns(NamedTuple):
    points: Floats  # (returns, 3): x, y and distance from the base
    lever: float  # their mean distance: how far a turn of one radian moves them
    tolerance: float
    rounding: float  # more than the error in the place of any return, and in any distance
    scratch: Floats  # 4 WIDTH numbers


@inline
def _in_field(field: Field, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    x, y = (x - field.x) * field.per_metre, (y - field.y) * field.per_metre
    return x * field.cos + y * field.sin, y * field.cos - x * field.sin


@inline
def _nearest_node(field: Field, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes]:
    """That node's distance from the walls, and from the point. A NaN goes to the first node."""
    rows, columns = field.distances.shape
    column = lesser(greater(floor(u + 0.5), 0.0), columns - 1.0)
    row = lesser(greater(floor(v + 0.5), 0.0), rows - 1.0)
    apart = sqrt(multiply_add(u - column, u - column, (v - row) * (v - row)))
    return gather(field.distances, multiply_add(row, columns, column)), apart


@inline
def _scores(
    field: Field,
    returns: Returns,
    pose: tuple[Lanes, Lanes, Lanes],
    reach: Lanes,
    turn: Lanes,
    least: Lanes,
) -> tuple[Lanes, Lanes]:
    """A bound on the fit within `reach` and `turn` of a pose, and a rough fit of the pose itself.

    Such a pose puts a return at range r within ρ = reach + r turn of where this one does. Distance
    changes no faster than the point moves, so d ≥ d(node) - |point - node| - ρ. No wall lies
    outside the nodes, so also d ≥ |point - node| - 1 - ρ. It ends once no lane can reach `least`.
    """
    u, v, heading = pose
    cos, sin, points = sine_near(heading + 0.5 * math.pi), sine_near(heading), returns.points
    reach, count, worst = reach + returns.rounding, len(points), returns.tolerance * len(points)
    blur = greater(returns.tolerance, 1.5 * (reach + turn * returns.lever))
    lost, rough, allowed = splat(0.0), splat(0.0), (1.0 + _MEAN - least) * worst
    for at in range(count):
        x, y = points[at, 0], points[at, 1]
        x, y = (
            multiply_add(cos, x, multiply_add(sin, -y, u)),
            multiply_add(sin, x, multiply_add(cos, y, v)),
        )
        distance, apart = _nearest_node(field, x, y)
        nearest = greater(distance - apart, apart - 1.0) - multiply_add(turn, points[at, 2], reach)
        lost = lost + lesser(greater(nearest, 0.0), returns.tolerance)
        rough = rough + lesser(greater(distance, apart - 1.0), blur)
        if at % 8 == 7 and not count_true(lost <= allowed):
            break
    return (1.0 + _MEAN) - lost / worst, 1.0 - rough / (blur * count)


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
        x, y = gather(boxes, at), gather(boxes, at + 2.0)
        heading = gather(boxes, at + 4.0)
        rx, ry = 0.5 * (gather(boxes, at + 1.0) - x), 0.5 * (gather(boxes, at + 3.0) - y)
        turn = 0.5 * (gather(boxes, at + 5.0) - heading)
        u, v = _in_field(field, x + rx, y + ry)
        rx, ry = rx * field.per_metre, ry * field.per_metre
        store(scratch, 0, u)
        store(scratch, WIDTH, v)
        store(scratch, 2 * WIDTH, rx * cos + ry * sin + returns.rounding)
        store(scratch, 3 * WIDTH, rx * sin + ry * cos + returns.rounding)
        for lane in range(WIDTH):
            across, along = scratch[2 * WIDTH + lane], scratch[3 * WIDTH + lane]
            scratch[lane] = _free_cells(field, scratch[lane], scratch[WIDTH + lane], across, along)[
                0
            ]
        free = load(scratch, 0) > 0.0
        if not count_true(free):
            continue
        pose, reach = (u, v, heading + turn - field.yaw), sqrt(rx * rx + ry * ry)
        most, rough = _scores(field, returns, pose, reach, turn, where(free, least, 2.0))
        store(scratch, 0, where(free, most, -1.0))
        store(scratch, WIDTH, rough)
        store(scratch, 2 * WIDTH, 2.0 * greater(greater(rx, ry), turn * returns.lever))
        for lane in range(min(WIDTH, len(boxes) - first)):
            if not scratch[lane] < least:
                for column in range(columns):
                    boxes[kept, column] = boxes[first + lane, column]
                for column in range(3):
                    scores[kept, column] = scratch[column * WIDTH + lane]
                kept += 1
    return kept


def polish(field: Field, returns: Returns, pose: Floats, stride: float) -> float:
    """Climb from a pose, in place, in ever shorter strides. Returns a lower bound on its fit.

    That is 0 unless the pose is on a free cell. A poor climb costs tightness, never soundness.
    """
    return _polish(reference(field), reference(returns), pose, stride)


@kernel
def _polish(field: Field, returns: Returns, pose: Floats, stride: float) -> float:
    lane, zero = lane_numbers(), splat(0.0)
    sign = 1.0 - 2.0 * (lane - 2.0 * floor(0.5 * lane))  # lanes 0 to 5 move, the others stay
    along_x, along_y = where(lane < 2.0, sign, 0.0), where(abs(lane - 2.5) < 1.0, sign, 0.0)
    around = where(abs(lane - 4.5) < 1.0, sign, 0.0) / returns.lever
    for _ in range(_MOST_MOVES):
        x = pose[0] + along_x * (stride / field.per_metre)
        y, heading = pose[1] + along_y * (stride / field.per_metre), pose[2] + around * stride
        u, v = _in_field(field, x, y)
        rough = _scores(field, returns, (u, v, heading - field.yaw), splat(stride), zero, zero)[1]
        best = greatest(where(rough >= greatest(rough), lane, 0.0))
        chosen = abs(lane - best) < 0.5
        pose[0], pose[1] = (
            greatest(where(chosen, x, -math.inf)),
            greatest(where(chosen, y, -math.inf)),
        )
        pose[2] = greatest(where(chosen, heading, -math.inf))
        stride *= 0.5 if best > 5.0 else 1.0
        if stride < 0.1:
            break
    return _exact_fit(field, returns, pose)


@kernel
def _exact_fit(field: Field, returns: Returns, pose: Floats) -> float:
    """From the cells around each return. Too far a cell, or none, only lowers the result."""
    u, v = _in_field(field, pose[0], pose[1])
    free, touched = _free_cells(field, u, v, returns.rounding, returns.rounding)
    if free < touched or not abs(pose[2]) < 100.0:
        return 0.0
    heading, total, (rows, columns) = splat(pose[2] - field.yaw), 0.0, field.cells.shape
    cos, sin = greatest(sine_near(heading + 0.5 * math.pi)), greatest(sine_near(heading))
    for at in range(len(returns.points)):
        x, y = returns.points[at, 0], returns.points[at, 1]
        x, y = u + cos * x - sin * y, v + sin * x + cos * y
        distance, apart = _nearest_node(field, splat(x), splat(y))
        if greatest(distance - apart) >= returns.tolerance:
            continue
        radius = min(greatest(distance + apart), returns.tolerance) / NODES_PER_CELL
        x, y, nearest = x / NODES_PER_CELL, y / NODES_PER_CELL, math.inf
        for row in range(max(int(y - radius - 0.01), 0), min(int(y + radius + 1.01), rows)):
            dy = max(abs(y - row - 0.5) - 0.5, 0.0)
            for column in range(
                max(int(x - radius - 0.01), 0), min(int(x + radius + 1.01), columns)
            ):
                if field.cells[row, column] == OCCUPIED:
                    dx = max(abs(x - column - 0.5) - 0.5, 0.0)
                    nearest = min(nearest, dx * dx + dy * dy)
        length = sqrt(nearest) * NODES_PER_CELL + returns.rounding
        total += max(1.0 - length / returns.tolerance, 0.0)
    return max(total / len(returns.points) - _MEAN, 0.0)
