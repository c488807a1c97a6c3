"""Serving the map from a file, as Nav2's map server does: on a topic, and with services."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from rclpy.node import Node

from ...errors import InputError
from ...regions.map import Map
from ..maps import is_same_map, map_message, publish_map
from .services import offer


class MapServer:
    """`on_map` gets each other map that is loaded, and may refuse it by raising InputError."""

    def __init__(
        self, node: Node, topic: str, frame: str, grid: Map, on_map: Callable[[Map], None]
    ) -> None:
        self._node, self._frame, self._map, self._on_map = node, frame, grid, on_map
        self._publisher = publish_map(node, topic, frame, grid)
        self._services = [
            offer(node, "map_server/load_map", "nav2_msgs/LoadMap", self._on_load),
            offer(node, "map_server/map", "nav_msgs/GetMap", self._on_get),
        ]

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)
        for service in filter(None, self._services):
            self._node.destroy_service(service)

    def _on_get(self, _request: Any, response: Any) -> None:
        response.map = map_message(self._node, self._frame, self._map)

    def _on_load(self, request: Any, response: Any) -> None:
        """After a failure the old map stays."""
        response.result = response.RESULT_MAP_DOES_NOT_EXIST
        try:
            path = _file_of(request.map_url)
            response.result = response.RESULT_INVALID_MAP_METADATA
            grid = Map.load(path)
            response.result = response.RESULT_UNDEFINED_FAILURE
            if not is_same_map(grid, self._map):
                self._on_map(grid)
                self._map = grid
        except InputError as error:
            is_of_image = ": image: " in str(error)
            if is_of_image and response.result == response.RESULT_INVALID_MAP_METADATA:
                response.result = response.RESULT_INVALID_MAP_DATA
            self._node.get_logger().error(f"load_map: {error}")
            return
        response.result = response.RESULT_SUCCESS
        response.map = map_message(self._node, self._frame, grid)
        self._publisher.publish(response.map)


def _file_of(url: str) -> Path:
    """From a path, `file://PATH` or `package://NAME/PATH`."""
    try:
        path = Path(url.removeprefix("file://")).expanduser()
        if url.startswith("package://"):
            package, _, rest = url.removeprefix("package://").partition("/")
            path = Path(get_package_share_directory(package), rest)
        if path.is_file():
            return path
    except (PackageNotFoundError, ValueError, OSError, RuntimeError):
        pass  # no such package or home, or a name that no file can have
    raise InputError(f"no such file: '{url}'")
