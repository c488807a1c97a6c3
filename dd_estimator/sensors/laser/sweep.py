"""A laser's ranges as a `LaserScan` has them, and simulating them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...interval.compiler.jit import Floats
from ...regions.map import Map
from ..pose import Pose
from ..rays import cast
from .scan import LONGEST_SWEEP, Scan

SCAN_TYPE = "sensor_msgs/msg/LaserScan"
_BEAMS, _NEAREST, _FURTHEST = 360, 0.05, 12.0


class Sweep(NamedTuple):
    """The fields of a `LaserScan`. The defaults are those of the simulated laser."""

    ranges: Floats
    angle_min: float = -math.pi
    angle_increment: float = math.tau / _BEAMS
    range_min: float = _NEAREST
    range_max: float = _FURTHEST
    time_increment: float = 0.0

    def scan(self, mounting: Floats | None = None) -> Scan:
        """A `time_increment` that no laser can have says nothing, and so counts as 0."""
        is_timed = abs(self.time_increment) * len(self.ranges) <= LONGEST_SWEEP
        return Scan.of_ranges(*self[:5], mounting, self.time_increment if is_timed else 0.0)

    def message(self, header: Any, build: Callable[..., Any]) -> Any:
        ranges = self.ranges.astype(np.float32)
        return build(
            SCAN_TYPE,
            **self._asdict() | {"ranges": ranges},
            header=header,
            angle_max=self.angle_min + (len(ranges) - 1) * self.angle_increment,
            scan_time=0.0,
            intensities=ranges[:0],
        )


def sweep(grid: Map, pose: Pose, noise: float, random: np.random.Generator) -> Sweep:
    """From a laser at the centre of the base, with each range off by up to `noise`."""
    angles = -math.pi + math.tau / _BEAMS * np.arange(_BEAMS)
    errors = noise * random.uniform(-1, 1, _BEAMS)
    return Sweep(cast(grid, pose, angles, _FURTHEST, walls_only=True) + errors)
