"""Maps on a latched topic, as Nav2's map server publishes them."""

from __future__ import annotations

import array
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node

from ..errors import InputError
from ..regions.map import Map
from ..timeline.messages.rigid import is_rotation, pitch, roll, yaw
from ..timeline.messages.tree import frame_name
from .common import LATCHED, message_type

_TYPE = "nav_msgs/msg/OccupancyGrid"
_LEVEL = 1e-6  # radians


def map_of(message: Any, topic: str, frame: str) -> Map:
    """Raises InputError if it is no map, or is in another frame. No frame counts as ours."""
    info, source = message.info, f"the map on {topic}"
    if (stated := frame_name(message.header.frame_id)) not in ("", frame_name(frame)):
        raise InputError(f"{source} is in the frame '{stated}', but `frame_id` is '{frame}'")
    if len(message.data) != info.width * info.height:
        raise InputError(f"{source} has {len(message.data)} cells for {info.width} x {info.height}")
    place, turn = info.origin.position, info.origin.orientation
    if not is_rotation(turn) or max(abs(roll(turn)), abs(pitch(turn))) > _LEVEL:
        raise InputError(f"{source} has an origin whose orientation is no turn about z")
    cells = np.asarray(message.data, np.int8).reshape(info.height, info.width)
    resolution = float(str(np.float32(info.resolution)))  # the decimal that the map's file had
    return Map(cells, resolution, (place.x, place.y, yaw(turn)), source)


def map_message(node: Node, frame: str, grid: Map) -> Any:
    message = message_type(_TYPE)()
    message.header.frame_id, message.header.stamp = frame, node.get_clock().now().to_msg()
    info, (x, y, turn) = message.info, grid.origin
    info.resolution, (info.height, info.width) = grid.resolution, grid.cells.shape
    info.origin.position.x, info.origin.position.y = x, y
    info.origin.orientation.z, info.origin.orientation.w = math.sin(turn / 2), math.cos(turn / 2)
    message.data = array.array("b", grid.cells.tobytes())
    return message


def publish_map(node: Node, topic: str, frame: str, grid: Map) -> Any:
    """Returns the publisher, which has to live on for late subscribers."""
    message = map_message(node, frame, grid)
    try:
        publisher = node.create_publisher(type(message), topic, LATCHED)
    except (InvalidTopicNameException, RuntimeError) as error:
        raise InputError(f"map_topic: cannot publish on '{topic}': {error}") from None
    publisher.publish(message)
    return publisher


class MapListener:
    """Calls `on_map` with each map that differs from the last. `problem` says why one was refused.

    `on_map` may refuse a map too, by raising InputError.
    """

    def __init__(self, node: Node, topic: str, frame: str, on_map: Callable[[Map], None]) -> None:
        self._node, self._frame, self._on_map = node, frame, on_map
        self._last: Map | None = None
        self.problem = ""
        try:
            self._subscription = node.create_subscription(
                message_type(_TYPE), topic, self._on_message, LATCHED
            )
        except (InvalidTopicNameException, RuntimeError) as error:
            raise InputError(f"map_topic: cannot subscribe to '{topic}': {error}") from None

    def awaited(self) -> str:
        """Why there is no map yet."""
        topic = self._subscription.topic_name
        others = self._node.get_publishers_info_by_topic(topic)
        reason = self.problem or "start a map server, or give the map's file"
        if not self.problem and any(o.qos_profile.durability != LATCHED.durability for o in others):
            reason = "it must be latched (transient local), and its publisher's is not"
        return f"waiting for a map on {topic}: {reason}"

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)

    def _on_message(self, message: Any) -> None:
        try:
            grid = map_of(message, self._subscription.topic_name, self._frame)
            self.problem = ""
            if not (self._last and is_same_map(grid, self._last)):
                self._last = None
                self._on_map(grid)
                self._last = grid
        except InputError as error:
            self.problem = str(error)
            self._node.get_logger().error(self.problem)


def is_same_map(a: Map, b: Map) -> bool:
    return (a.resolution, a.origin) == (b.resolution, b.origin) and np.array_equal(a.cells, b.cells)
