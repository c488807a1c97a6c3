"""Scans and odometry with errors that the model allows."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..interval.compiler.jit import Floats
from ..sensors.laser.laser import Laser
from ..sensors.laser.scan import Scan
from ..sensors.odometry import Odometry
from ..sensors.pose import ORIGIN, Pose
from .rays import cast

_BEAMS, _NEAREST, _FURTHEST = 360, 0.05, 12.0
_NOISE = 0.15  # of `wall_tolerance`
_BIAS, _JITTER = 0.3, 0.4  # of the odometry's bounds


class Sweep(NamedTuple):
    """The fields of a `LaserScan` from a laser at the centre of the base."""

    ranges: Floats
    angle_min: float = -math.pi
    angle_increment: float = math.tau / _BEAMS
    range_min: float = _NEAREST
    range_max: float = _FURTHEST

    def scan(self) -> Scan:
        return Scan.of_ranges(*self)


def sweep(laser: Laser, pose: Pose, random: np.random.Generator) -> Sweep:
    """A return that is e from its wall loses e / wall_tolerance of its fit, so e is kept small."""
    angles = -math.pi + math.tau / _BEAMS * np.arange(_BEAMS)
    share = min(_NOISE, 0.9 * laser.fit_margin, 0.9 * (1.0 - laser.least_fit))
    noise = share * laser.wall_tolerance * random.uniform(-1, 1, _BEAMS)
    return Sweep(cast(laser.map, pose, angles, _FURTHEST, walls_only=True) + noise)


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
        motion = self._odometry.motion(ORIGIN, move, self._period, lossy=False)
        return (motion.radius, motion.angle) if motion else (0.0, 0.0)
