"""Fields whose value is no number: the pose that odometry reports, and a sensor's reading."""

from __future__ import annotations

import math
from typing import Any

from ...errors import InputError
from ...sensors.pose import Pose
from ...sensors.protocol import PoseSensor
from ..timing import SECOND
from .fields import Field, Trail
from .mounting import Mounting, frames_of
from .rigid import inverse, motion_of, mounted
from .tree import BASE_FRAME, TransformTree
from .validity import Invalid


class PoseField(Field):
    """The base's pose, from a message or part that holds a Pose, a Pose2D or a Transform.

    If the tree has no base frame yet, the first pose's child frame becomes it.
    """

    _may_be_empty = True

    def _value(self, trail: Trail, tree: TransformTree) -> Any:
        while inner := getattr(trail[-1], "pose", None) or getattr(trail[-1], "transform", None):
            trail = [*trail, inner]
        pose, child = trail[-1], frames_of(trail)[1]
        tree.base = tree.base or child or BASE_FRAME
        if hasattr(pose, "theta"):
            matrix = mounted(
                (pose.x, pose.y, pose.theta if math.isfinite(pose.theta) else math.nan)
            )
        elif hasattr(pose, "translation") or (
            hasattr(pose, "position") and hasattr(pose, "orientation")
        ):
            matrix = motion_of(pose)
        else:
            raise InputError("the message holds no pose or transform there")
        mounting = self.mounting or Mounting()
        if mounting.matrix is not None or child not in ("", tree.base):
            matrix = matrix @ inverse(mounting.of(child, tree))
        (cos, _, _, x), (sin, _, _, y) = matrix[:2].tolist()
        if not math.isfinite(x + y + cos + sin):
            return Invalid("the pose is NaN, or has no orientation")
        return Pose(x, y, math.atan2(sin, cos))


class SensorField(Field):
    """The reading that a sensor of the pose finds in a message, or in a part of one.

    One that takes time, as a laser's sweep does, gets the stamp of its end. `sweep` says whether
    that time lies `after_stamp` or `before_stamp`, or is to count as an `instant`.
    """

    _may_be_empty = True

    def __init__(self, sensor: PoseSensor, text: str, mounting: Mounting, sweep: str) -> None:
        super().__init__(text, mounting=mounting)
        self._sensor, self._mounting, self._sweep = sensor, mounting, sweep

    def readings(self, message: Any, tree: TransformTree) -> list[tuple[Any, int | None]]:
        return [self._timed(*reading) for reading in super().readings(message, tree)]

    def _timed(self, value: Any, stamp: int | None) -> tuple[Any, int | None]:
        if type(value) is Invalid or not (seconds := self._sensor.duration(value)):
            return value, stamp
        if self._sweep == "instant":
            return self._sensor.in_an_instant(value), stamp
        # A stamp of 0 is one that was never set, and has to stay so to be named.
        return value, stamp and stamp + round(seconds * SECOND) * (self._sweep == "after_stamp")

    def _value(self, trail: Trail, tree: TransformTree) -> Any:
        return self._sensor.decode(trail[-1], lambda: self._mounting.of(frames_of(trail)[0], tree))
