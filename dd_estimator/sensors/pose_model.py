"""What a model says about a pose, beyond its equations."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from .odometry import Odometry, Speeds
from .protocol import PoseSensor, PoseSignal


@dataclass(frozen=True, eq=False)
class PoseModel:
    states: tuple[int, int, int]  # the places of x, y and the heading among the model's states
    speeds: Speeds
    odometry: Odometry | None
    sensors: tuple[PoseSensor, ...]

    @cached_property
    def signals(self) -> tuple[PoseSignal, ...]:
        """The sensors, and then the odometry."""
        return (*self.sensors, *filter(None, [self.odometry]))
