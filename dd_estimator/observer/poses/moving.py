"""Moving boxes of poses."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ...interval.compiler.jit import Floats, entry_point
from ...interval.lanes import WIDTH, lane_numbers, lesser, splat, store
from ...interval.operations.arithmetic import add, multiply
from ...interval.operations.trigonometry import cos, sin
from ...interval.rounding import down, up
from ...sensors.gather import gather
from ...sensors.odometry import Motion

_POLAR = 2.0**-48  # covers the rounding of a move's length and direction


def moved(boxes: Floats, motion: Motion) -> Floats:
    """Every pose that this motion can lead to from the boxes."""
    (x, y, turn), result = motion.move, boxes.copy()
    length = math.hypot(x, y)
    radius = motion.radius + (motion.radius + 4 * length) * _POLAR
    kernel()(result, length, math.atan2(y, x), turn, radius, motion.angle, np.empty(4 * WIDTH))
    return result


@cache
def kernel() -> Callable[..., None]:
    return entry_point(_move, np.zeros((1, 1)), *[0.0] * 5, np.zeros(1))


def _move(
    boxes: Floats,
    length: float,
    direction: float,
    turn: float,
    radius: float,
    angle: float,
    scratch: Floats,
) -> None:
    """x += length cos(θ + direction) ± radius, y likewise with the sine, and θ += turn ± angle."""
    lengths, errors = (splat(length), splat(length)), (splat(-radius), splat(radius))
    least_turn, most_turn = down(turn - angle), up(turn + angle)
    for first in range(0, len(boxes), WIDTH):
        at = lesser(lane_numbers() + first, len(boxes) - 1.0) * boxes.shape[1]
        course = down(gather(boxes, at + 4.0) + direction), up(gather(boxes, at + 5.0) + direction)
        x, y = (
            add(multiply(lengths, cos(course)), errors),
            add(multiply(lengths, sin(course)), errors),
        )
        store(scratch, 0, x[0])
        store(scratch, WIDTH, x[1])
        store(scratch, 2 * WIDTH, y[0])
        store(scratch, 3 * WIDTH, y[1])
        for lane in range(min(WIDTH, len(boxes) - first)):
            box = boxes[first + lane]
            for column in range(0, 4, 2):
                box[column] = down(box[column] + scratch[column * WIDTH + lane])
                box[column + 1] = up(box[column + 1] + scratch[(column + 1) * WIDTH + lane])
            box[4], box[5] = down(box[4] + least_turn), up(box[5] + most_turn)
