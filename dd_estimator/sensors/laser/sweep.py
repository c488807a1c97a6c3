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
from .scan import Scan

SCAN_TYPE = "sensor_msgs/msg/LaserScan"
_BEAMS, _NEAREST, _FURTHEST = 360, 0.05, 12.0


class Sweep(NamedTuple):
    """The fields of a `LaserScan`. The defaults are those of the simulated laser."""

    ranges: Floats
    angle_min: float = -math.pi
    angle_increment: float = math.tau / _BEAMS
    range_min: float = _NEAREST
    range_max: float = _FURTHEST

    def scan(self, mounting: Floats | None = None) -> Scan:
        return Scan.of_ranges(*self, mounting=mounting)

    def message(self, header: Any, build: Callable[..., Any]) -> Any:
        ranges = self.ranges.astype(np.float32)
        return build(
            SCAN_TYPE,
            **self._asdict() | {"ranges": ranges},
            header=header,
            angle_max=self.angle_min + (len(ranges) - 1) * self.angle_increment,
            time_increment=0.0,
            scan_time=0.0,
            intensities=ranges[:0],
        )


def sweep(grid: Map, pose: Pose, noise: float, random: np.random.Generator) -> Sweep:
    """From a laser at the centre of the base, with each range off by up to `noise`."""
    angles = -math.pi + math.tau / _BEAMS * np.arange(_BEAMS)
    errors = noise * random.uniform(-1, 1, _BEAMS)
    return Sweep(cast(grid, pose, angles, _FURTHEST, walls_only=True) + errors)
