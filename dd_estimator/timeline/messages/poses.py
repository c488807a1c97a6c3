"""Fields whose value is no number: the pose that odometry reports, and a laser's scan."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ...errors import InputError
from ...sensors.laser.scan import Scan
from ...sensors.pose import Pose
from .fields import Field, Trail
from .mounting import Mounting, frames_of
from .rigid import inverse, motion_of, mounted
from .tree import BASE_FRAME, TransformTree
from .validity import Invalid

_SCAN = ("ranges", "angle_min", "angle_increment", "range_min", "range_max")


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


class ScanField(Field):
    """The returns of a LaserScan, in the base frame."""

    _may_be_empty = True

    def _value(self, trail: Trail, tree: TransformTree) -> Any:
        scan = trail[-1]
        if not all(hasattr(scan, name) for name in _SCAN) or (
            len(scan.ranges) and hasattr(scan.ranges[0], "echoes")
        ):
            raise InputError("the message holds no LaserScan there")
        mounting = (self.mounting or Mounting()).of(frames_of(trail)[0], tree)
        return Scan.of_ranges(**{name: getattr(scan, name) for name in _SCAN}, mounting=mounting)


class Decoder(NamedTuple):
    role: str  # what errors call such signals
    message: str  # the type of the topic, unless the parameters give another
    field: type[Field]


# By the class of a signal's values. A new kind of sensor adds a row.
DECODERS: dict[type, Decoder] = {
    Pose: Decoder("odometry", "nav_msgs/msg/Odometry", PoseField),
    Scan: Decoder("scans", "sensor_msgs/msg/LaserScan", ScanField),
}
