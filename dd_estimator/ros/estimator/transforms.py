"""Broadcasting the transform from the map to the odometry's frame on /tf."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from geometry_msgs.msg import Quaternion, TransformStamped, Vector3
from rclpy.node import Node
from rclpy.time import Time

from ...sensors.pose import Pose
from ...timeline.messages.fields import header_stamp
from ...timeline.messages.frames import Odometry, Placement, correction
from ...timeline.messages.rigid import motion_of
from ...timeline.messages.tree import TransformError, frame_name
from ...timeline.timing import SECOND
from ..common import message_type, queue
from ..internals import subscribe, take
from .listener import Listener

_DEPTH = 1000


class Transforms:
    """The odometry on /tf may place any frame that is fixed to the base, such as its footprint."""

    def __init__(
        self, node: Node, values: Mapping[str, Any], frames: Listener | None = None
    ) -> None:
        """Without `frames`, only a transform straight to `base_frame` counts."""
        frames = frames or Listener(node, values["base_frame"], needed=False)
        self._node, self._frames, self._odometry = node, frames, Odometry()
        self._map, self._odom = values["frame_id"], values["odom_frame"]
        self._tolerance = round(values["tf_tolerance"] * SECOND)
        self._kind = message_type("tf2_msgs/msg/TFMessage")
        self._publisher = node.create_publisher(self._kind, "/tf", 100)
        self._subscription = subscribe(node, self._kind, "/tf", queue(_DEPTH, reliable=False))

    def publish(
        self, stamp: int, centre: Mapping[str, float], reported: Pose | None = None
    ) -> None:
        """Without a state for z, the height is left to the odometry.

        The odometry on /tf comes before the model's own, `reported`: a filter may have made it, and
        it is the one that listeners chain to ours.
        """
        for heard, _ in take(self._subscription):
            self._on_tf(heard)
        odometry = self._odometry.at(stamp, self._tolerance)
        if not odometry and reported:
            odometry = Placement(reported.x, reported.y, 0.0, reported.yaw)
        if not odometry:
            self._node.get_logger().warning(
                f"tf: /tf has no recent transform from {self._odom} to {self._frames.base_frame}, "
                "or to a frame that /tf_static fixes to it",
                throttle_duration_sec=30,
            )
            return
        x, y, z, yaw = correction(Placement(**{"z": odometry.z, **centre}), odometry)
        message = TransformStamped(child_frame_id=self._odom)
        message.header.frame_id = self._map
        message.header.stamp = Time(nanoseconds=stamp + self._tolerance).to_msg()
        message.transform.translation = Vector3(x=x, y=y, z=z)
        message.transform.rotation = Quaternion(z=math.sin(0.5 * yaw), w=math.cos(0.5 * yaw))
        self._publisher.publish(self._kind(transforms=[message]))

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)
        self._node.destroy_subscription(self._subscription)

    def _on_tf(self, message: Any) -> None:
        for item in message.transforms:
            if frame_name(item.header.frame_id) != frame_name(self._odom):
                continue
            try:
                base = motion_of(item.transform) @ self._frames.base_in(item.child_frame_id)
            except TransformError:
                continue
            x, y, z = base[:3, 3].tolist()
            place = Placement(x, y, z, math.atan2(base[1, 0], base[0, 0]))
            if all(map(math.isfinite, place)):
                self._odometry.add(header_stamp(item) or 0, place)
