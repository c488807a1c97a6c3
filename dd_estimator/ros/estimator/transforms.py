"""Broadcasting the transform from the map to the odometry's frame on /tf."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from itertools import takewhile
from typing import Any

from geometry_msgs.msg import Quaternion, TransformStamped, Vector3
from rclpy.node import Node
from rclpy.time import Time

from ...parameters.table import ESTIMATOR
from ...sensors.pose import Pose
from ...timeline.messages.frames import Odometry, Placement, correction
from ...timeline.messages.newest import NewestTransforms, planar
from ...timeline.messages.tree import TF_TYPE, TransformError, frame_name
from ...timeline.timing import SECOND
from ..common import message_type
from .listener import Listener
from .tf_feed import TfFeed


class Transforms:
    """`warning` says why the last transform was not sent, or does not reach the robot."""

    def __init__(
        self, node: Node, values: Mapping[str, Any], frames: Listener | None = None
    ) -> None:
        """`frames` knows those that the odometry's messages name."""
        self._node, self._odometry, self._tree = node, Odometry(), NewestTransforms()
        self._frames = frames or Listener(node, values["base_frame"], needed=False)
        self._map, self._given = values["frame_id"], frame_name(values["odom_frame"])
        self._tolerance = round(values["tf_tolerance"] * SECOND)
        self._kind = message_type(TF_TYPE)
        self._publisher = node.create_publisher(self._kind, "/tf", 100)
        self._feed, self._last_child, self.warning = TfFeed(node), self._given, ""

    def publish(
        self, stamp: int, centre: Mapping[str, float], reported: Pose | None = None
    ) -> None:
        """Without a state for z, the height is left to the odometry.

        The odometry on /tf comes before the model's own, `reported`: a filter may have made it, and
        it is the one that listeners chain to ours.
        """
        for heard, _ in self._feed.static():
            self._tree.hear(heard, static=True)
        for heard, _ in self._feed.moving():
            self._on_tf(heard)
        child, odometry = self._child(), self._odometry.at(stamp, self._tolerance)
        if not odometry and reported:
            odometry = Placement(reported.x, reported.y, 0.0, reported.yaw)
        self._explain(child, has_odometry=bool(odometry))
        if not odometry:
            return
        x, y, z, yaw = correction(Placement(**{"z": odometry.z, **centre}), odometry)
        message = TransformStamped(child_frame_id=child)
        message.header.frame_id = self._map
        message.header.stamp = Time(nanoseconds=stamp + self._tolerance).to_msg()
        message.transform.translation = Vector3(x=x, y=y, z=z)
        message.transform.rotation = Quaternion(z=math.sin(0.5 * yaw), w=math.cos(0.5 * yaw))
        self._publisher.publish(self._kind(transforms=[message]))

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)
        self._feed.close()

    def _on_tf(self, message: Any) -> None:
        base = self._frames.base_frame
        if self._tree.hear(message, static=False).isdisjoint(chain := self._tree.above(base)):
            return
        if (child := self._child()) in chain:
            with suppress(TransformError):
                matrix, stamp, _ = self._tree.chained(child, base)
                if stamp is not None:
                    x, y, yaw = planar(matrix)
                    self._odometry.add(stamp, Placement(x, y, float(matrix[2, 3]), yaw))

    def _child(self) -> str:
        """`odom_frame`. Left at its default, that gives way to the frame that the robot has."""
        is_default = self._given == ESTIMATOR["odom_frame"].default
        return self._robots_frame() if is_default else self._given

    def _robots_frame(self) -> str:
        """The frame in which the base moves: by /tf, or else by the odometry's messages."""
        above, top = self._tree.above(self._frames.base_frame), frame_name(self._map)
        chain = list(takewhile(top.__ne__, above))
        if self._given in chain:
            return self._given
        if any(map(self._tree.moves, chain[:-1])):
            return chain[-1]
        named = self._frames.odometry_frame
        return self._given if named in ("", top) else named

    def _explain(self, child: str, *, has_odometry: bool) -> None:
        base, self.warning = self._frames.base_frame, ""
        if (robots := self._robots_frame()) != child:
            self.warning = f"tf: odom_frame is {child}, but {base} moves in the frame {robots}"
        elif not has_odometry:
            self.warning = f"tf: /tf has no recent transform from {child} to {base}"
        if self.warning:
            self._node.get_logger().warning(self.warning, throttle_duration_sec=30)
        if child != self._last_child:
            self._last_child = child
            self._node.get_logger().info(
                f"tf: broadcasting {self._map} to {child}, as {base} moves there"
            )
