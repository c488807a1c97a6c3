"""The topics by which Nav2 and RViz know a localiser: `amcl_pose` and `initialpose`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node

from ...errors import InputError
from ...interval.compiler.jit import Floats
from ...model.model import Bound
from ...observer.box_group import BoxGroup
from ...parameters.settings import Settings
from ...sensors.pose import Pose
from ...timeline.messages.rigid import is_rotation, yaw
from ...timeline.messages.tree import frame_name
from ..common import LATCHED, queue

_PLANAR = np.ix_((0, 1, 5), (0, 1, 5))  # x, y and yaw in a pose's covariance


def spread(boxes: BoxGroup, about: Pose) -> Floats:
    """The covariance about a pose, as if every pose of the boxes were equally likely."""
    widths = np.clip(boxes.upper - boxes.lower, 1e-9, (1e9, 1e9, math.tau))
    offsets = np.nan_to_num(0.5 * (boxes.lower + boxes.upper) - about, posinf=0.0, neginf=0.0)
    offsets[:, 2] = (offsets[:, 2] + math.pi) % math.tau - math.pi
    weights = widths.prod(axis=1)
    weights /= weights.sum()
    covariance: Floats = (offsets.T * weights) @ offsets + np.diag(weights @ widths**2 / 12)
    return covariance


class PosePublisher:
    def __init__(self, node: Node) -> None:
        self.publisher = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)

    def publish(self, stamped: Any, boxes: BoxGroup, best: Pose) -> None:
        """`stamped` is the best pose as a `PoseStamped`."""
        message, covariance = PoseWithCovarianceStamped(header=stamped.header), np.zeros((6, 6))
        covariance[_PLANAR] = spread(boxes, best)
        message.pose.pose, message.pose.covariance = stamped.pose, covariance.ravel()
        self.publisher.publish(message)


class InitialPose:
    """Resets to the declared error around each pose that comes. Its covariance is not used."""

    def __init__(
        self, node: Node, settings: Settings, reset: Callable[[Mapping[str, Bound]], object]
    ) -> None:
        self._node, self._values, self._reset = node, settings.values, reset
        model = settings.model
        self._names = [model.state_names[s] for s in model.pose.states] if model.pose else []
        self._subscription = node.create_subscription(
            PoseWithCovarianceStamped, "initialpose", self._on_pose, queue(1, reliable=False)
        )

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)

    def _on_pose(self, message: Any) -> None:
        try:
            self._reset(self._box(message))
        except InputError as error:
            self._node.get_logger().error(f"initialpose is ignored: {error}")

    def _box(self, message: Any) -> dict[str, Bound]:
        pose, frame = message.pose.pose, frame_name(self._values["frame_id"])
        if (own := frame_name(message.header.frame_id)) not in ("", frame):
            raise InputError(f"it is in the frame '{own}', not in '{frame}' (RViz's fixed frame)")
        if not is_rotation(pose.orientation):
            raise InputError("it has no orientation")
        metres, radians = (self._values[f"initialpose_{unit}"] for unit in ("metres", "radians"))
        centre = pose.position.x, pose.position.y, yaw(pose.orientation)
        parts = zip(self._names, centre, (metres, metres, min(radians, math.pi)), strict=True)
        return {
            name: (math.nextafter(x - error, -math.inf), math.nextafter(x + error, math.inf))
            for name, x, error in parts
        }
