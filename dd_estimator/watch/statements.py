"""Reading what a localiser says of the base's pose on the map, live and from a bag."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ..errors import InputError
from ..sensors.pose import Pose
from ..timeline.messages.fields import header_stamp
from ..timeline.messages.mounting import frames_of
from ..timeline.messages.newest import NewestTransforms, planar
from ..timeline.messages.rigid import Matrix, motion_of
from ..timeline.messages.tree import TransformError, frame_name
from ..timeline.timing import SECOND

POSE_TYPES = (
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "geometry_msgs/msg/PoseStamped",
    "nav_msgs/msg/Odometry",
)
KINDS = "a PoseWithCovarianceStamped, a PoseStamped, an Odometry or /tf"
_TF_LIFE = 2 * SECOND  # for which a transform counts after its stamp
_FARTHEST = 1e12  # metres


class Statement(NamedTuple):
    """From `stamp` on, the localiser has the base at `pose`, or has none because of `problem`."""

    stamp: int
    pose: Pose | None
    problem: str = ""
    expires: float = math.inf  # a transform is sent all the time, but a topic only on an update


def is_tf(topic: str) -> bool:
    return topic.rpartition("/")[2] == "tf"


class StatementReader:
    """`frame` is the map's. With `receive_time`, a message's arrival replaces its stamp."""

    def __init__(self, frame: str, *, receive_time: bool = False) -> None:
        self._frame, self._receive_time = frame_name(frame), receive_time
        self._transforms = NewestTransforms()
        self._broken_chain: list[str] = []  # the base's ancestors, while the map is not among them
        self._last_stamp = 0

    def hear_static(self, message: Any) -> None:
        self._transforms.hear(message, static=True)

    def of_pose(self, message: Any, base: str, received: int) -> Statement:
        """Other frames than the map's and the base's must be fixed to them by /tf_static."""
        stamp = received if self._receive_time else header_stamp(message) or 0
        parent, child = frames_of([message])
        matrix = motion_of(getattr(message.pose, "pose", message.pose))
        try:
            matrix = self._fixed(self._frame, parent or self._frame) @ matrix
            return _statement(stamp, matrix @ self._fixed(child or base, base))
        except InputError as error:
            return Statement(stamp, None, str(error))

    def of_transforms(self, message: Any, base: str, received: int) -> Statement | None:
        """None if the message changes nothing for the base."""
        stamp = received if self._receive_time else None
        children = self._transforms.hear(message, static=False, stamp=stamp)
        chain = self._transforms.above(base)
        if chain == self._broken_chain or (children.isdisjoint(chain) and self._frame in chain):
            return None
        try:
            matrix, stamp, oldest = self._transforms.chained(self._frame, base)
        except TransformError as error:
            self._broken_chain = [] if self._frame in chain else chain
            return Statement(self._last_stamp, None, str(error))
        if stamp is None or oldest is None:
            return Statement(self._last_stamp, None, f"/tf_static fixes {base} to {self._frame}")
        self._broken_chain, self._last_stamp = [], stamp
        return _statement(stamp, matrix)._replace(expires=oldest + _TF_LIFE)

    def _fixed(self, outer: str, inner: str) -> Matrix:
        try:
            return self._transforms.between(outer, inner)
        except TransformError:
            raise InputError(f"/tf_static does not fix the frame '{inner}' to '{outer}'") from None


def _statement(stamp: int, matrix: Matrix) -> Statement:
    pose = Pose(*planar(matrix))
    if not all(abs(part) < _FARTHEST for part in pose):
        return Statement(stamp, None, "the pose is not finite, or has no orientation")
    return Statement(stamp, pose)
