"""The estimator's publishers. Anything but the hull is built only while someone listens."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from ...errors import InputError
from ...observer.estimate import Status
from ...parameters.settings import Settings
from ...parameters.table import CONSTRAINT, under
from ...safety.constraints import Constraints
from ...timeline.messages.outputs import Outputs
from ...timeline.timeline import Result
from ..common import as_field, build, message_type, queue
from ..markers import markers
from .amcl import PosePublisher
from .listener import Listener
from .transforms import Transforms

_MARKER_PERIOD = 0.1  # on the steady clock


def _constraints_of(node: Node, settings: Settings) -> Constraints:
    """The monitor's, if this node sees them too. They only say which sums are worth bounding."""
    try:
        return Constraints(settings.model, under("constraints", CONSTRAINT, settings.given))
    except InputError as error:
        node.get_logger().warning(str(error))
        return Constraints(settings.model, {})


class Outlet:
    def __init__(self, node: Node, settings: Settings, frames: Listener | None = None) -> None:
        self._node, self._pose_axes = node, settings.pose
        self._outputs = Outputs(settings.model, settings.values, build, as_field)
        self._message = self._outputs.waiting(0, "")  # publishing copies it
        self._marker_axes = settings.drawn_axes
        self._next_markers = 0.0
        self._transforms = None
        if settings.values["tf"]:
            self._transforms = Transforms(node, settings.values, frames)
        self._has_sensors, watched = bool(settings.model.pose_sensors), settings.values["watch"]
        self._amcl = PosePublisher(node) if self._has_sensors and not watched else None
        hull, boxes = (
            message_type(f"dd_estimator/msg/{n}") for n in ("IntervalHull", "BoxCollection")
        )
        self._hull = node.create_publisher(hull, "hull", queue(2000, reliable=True))
        self._boxes = node.create_publisher(boxes, "boxes", queue(200, reliable=True))
        self._constraints = _constraints_of(node, settings)
        self._linear = node.create_publisher(
            message_type("dd_estimator/msg/LinearBounds"),
            "linear_bounds",
            queue(200, reliable=True),
        )
        self._markers = node.create_publisher(MarkerArray, "markers", 1)
        is_taken = watched and node.resolve_topic_name(watched) == node.resolve_topic_name("pose")
        self._pose: Any = None
        if settings.pose and not is_taken:  # slam_toolbox publishes `pose`
            self._pose = node.create_publisher(PoseStamped, "pose", 10)

    @property
    def warning(self) -> str:
        return self._transforms.warning if self._transforms else ""

    def publish(self, result: Result, steady: float, *, blind: bool = False) -> None:
        """`blind` says that the laser has stopped. `amcl_pose` and the transform end with it."""
        hull = self._outputs.refill(self._message, result)
        self._hull.publish(hull)
        if self._boxes.get_subscription_count() and (boxes := self._outputs.boxes(result)):
            wanted = result.estimate.status is Status.OK and self._linear.get_subscription_count()
            if wanted and (bounds := self._constraints.linear_bounds(result.estimate)):
                self._linear.publish(self._outputs.linear_bounds(result, bounds))
            self._boxes.publish(boxes)
        if self._pose and result.estimate.status is Status.OK:
            self._publish_pose(hull.header, result, blind=blind)
        if steady >= self._next_markers and self._markers.get_subscription_count():
            self._next_markers = steady + _MARKER_PERIOD
            self._markers.publish(markers(hull.header, result.estimate, self._marker_axes))

    def waiting(self, epoch: int, detail: str) -> None:
        self._hull.publish(self._outputs.waiting(epoch, detail))
        self._boxes.publish(self._outputs.no_boxes(epoch))

    def close(self) -> None:
        poses = self._pose, self._amcl and self._amcl.publisher
        for publisher in filter(
            None, (self._hull, self._boxes, self._linear, self._markers, *poses)
        ):
            self._node.destroy_publisher(publisher)
        if self._transforms:
            self._transforms.close()

    def _publish_pose(self, header: Any, result: Result, *, blind: bool) -> None:
        """With a laser it is the best-fitting pose: the hull's centre may lie between clusters."""
        location, place = result.estimate.location, self._centre(result)
        if self._has_sensors and location and location.best:
            place = (place or {}) | location.best._asdict()
        elif self._has_sensors or not place:
            return
        self._pose.publish(stamped := PoseStamped(header=header, pose=_pose(place)))
        if blind:
            return
        if self._amcl and location and location.best:
            self._amcl.publish(stamped, location.boxes, location.best)
        if self._transforms:
            self._transforms.publish(result.stamp, place, location.odometry if location else None)

    def _centre(self, result: Result) -> dict[str, float] | None:
        states = list(self._pose_axes.values())
        lower, upper = result.estimate.lower[states], result.estimate.upper[states]
        if not np.isfinite(upper - lower).all():
            return None
        return dict(zip(self._pose_axes, (0.5 * (lower + upper)).tolist(), strict=True))


def _pose(centre: dict[str, float]) -> Pose:
    half_yaw = 0.5 * centre.get("yaw", 0.0)
    position = Point(**{axis: value for axis, value in centre.items() if axis != "yaw"})
    return Pose(
        position=position, orientation=Quaternion(z=math.sin(half_yaw), w=math.cos(half_yaw))
    )
