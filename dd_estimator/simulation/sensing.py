"""Odometry with errors that the model allows."""

from __future__ import annotations

import math

import numpy as np

from ..sensors.odometry import Odometry
from ..sensors.pose import ORIGIN, Pose

_BIAS, _JITTER = 0.3, 0.4  # of the odometry's bounds


class Odometer:
    """`reported` starts at the origin, and drifts by a lasting bias and by noise."""

    def __init__(self, odometry: Odometry, period: float, random: np.random.Generator) -> None:
        self._odometry, self._period, self._random = odometry, period, random
        self._bias = _BIAS * random.choice([-1.0, 1.0], 3)
        self.reported = ORIGIN

    def add(self, move: Pose) -> None:
        """The bounds depend on what is reported, so an error shrinks until it is within them."""
        shares = self._bias + _JITTER * self._random.uniform(-1, 1, 3)
        radius, angle = self._bounds(move)
        error = shares * (radius, radius, angle)
        for _ in range(60):
            report = Pose(*(error + move).tolist())
            radius, angle = self._bounds(report)
            if math.hypot(*error[:2]) <= 0.99 * radius and abs(error[2]) <= 0.99 * angle:
                break
            error *= 0.5
        self.reported = self.reported.then(report)

    def _bounds(self, move: Pose) -> tuple[float, float]:
        """Zero for a move that would count as a jump, so that no error makes one."""
        if not self._odometry.motion(ORIGIN, move, self._period, lossy=False):
            return 0.0, 0.0
        return self._odometry.errors(math.hypot(move.x, move.y), abs(move.yaw), self._period)
