"""Poses in the plane, and how sets of them are stored."""

from __future__ import annotations

import math
from typing import NamedTuple

# A set of poses is an array with a row per box: the bounds of x, of y and of the heading, each
# lower and then upper. Then comes its generation: a place that a sensor has added beside the set
# has a higher one than the rest. Under `outliers` the box's countdowns follow, largest first.
BOUNDS = GENERATION = 6
COUNTDOWNS = 7
LOWER, UPPER = slice(0, BOUNDS, 2), slice(1, BOUNDS, 2)


class Pose(NamedTuple):
    """In metres and radians. As a reading, it is the pose that odometry reports."""

    x: float
    y: float
    yaw: float

    def then(self, move: Pose) -> Pose:
        """Where a move that is given in this pose's own frame leads."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        x, y = self.x + cos * move.x - sin * move.y, self.y + sin * move.x + cos * move.y
        return Pose(x, y, math.remainder(self.yaw + move.yaw, math.tau))

    def to(self, other: Pose) -> Pose:
        """The move that leads from here to the other pose."""
        cos, sin, x, y = math.cos(self.yaw), math.sin(self.yaw), other.x - self.x, other.y - self.y
        turn = math.remainder(other.yaw - self.yaw, math.tau)
        return Pose(cos * x + sin * y, cos * y - sin * x, turn)


ORIGIN = Pose(0.0, 0.0, 0.0)
