"""Moving boxes of poses."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ...interval.compiler.jit import Floats, entry_point
from ...interval.gather import gather
from ...interval.lanes import WIDTH, lane_numbers, lesser, splat, store
from ...interval.operations.arithmetic import add, multiply
from ...interval.operations.trigonometry import cos, sin
from ...interval.rounding import down, up
from ...sensors.odometry import Motion
from ...sensors.pose import BOUNDS

Limits = tuple[float, float, float, float]
_NO_LIMITS = (-math.inf, math.inf, -math.inf, math.inf)
_POLAR = 2.0**-48  # covers the rounding of a move's length and direction


def moved(boxes: Floats, motion: Motion, limits: Limits = _NO_LIMITS) -> Floats:
    """Every pose that this motion can lead to from the boxes, within limits on x and y."""
    (x, y, turn), result = motion.move, boxes.copy()
    length = math.hypot(x, y)
    radius = motion.radius + (motion.radius + 4 * length) * _POLAR
    polar, errors = (length, math.atan2(y, x), turn), (radius, motion.angle)
    return result[: kernel()(result, polar, errors, limits, np.empty(4 * WIDTH))]


@cache
def kernel() -> Callable[..., int]:
    return entry_point(_move, np.zeros((1, 1)), (0.0,) * 3, (0.0,) * 2, _NO_LIMITS, np.zeros(1))


def _move(
    boxes: Floats,
    move: tuple[float, float, float],
    error: tuple[float, float],
    limits: Limits,
    scratch: Floats,
) -> int:
    """x += length cos(θ + direction) ± radius, y likewise with the sine, and θ += turn ± angle.

    `boxes` changes in place. Returns how many are left within the limits.
    """
    (length, direction, turn), (radius, angle), kept = move, error, 0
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
            old, new = boxes[first + lane], boxes[kept]
            for at in range(0, 4, 2):
                new[at] = max(down(old[at] + scratch[at * WIDTH + lane]), limits[at])
                new[at + 1] = min(
                    up(old[at + 1] + scratch[(at + 1) * WIDTH + lane]), limits[at + 1]
                )
            new[4], new[5] = down(old[4] + least_turn), up(old[5] + most_turn)
            for at in range(BOUNDS, len(old)):
                new[at] = old[at]
            kept += new[0] <= new[1] and new[2] <= new[3]
    return kept
