"""Offering a service whose package may not be installed."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any

from rclpy.node import Node


def offer(node: Node, name: str, kind: str, answer: Callable[[Any, Any], object]) -> Any:
    """The service, or None without its type, `package/Name`. `answer` fills in the response."""
    package, _, type_name = kind.partition("/")
    try:
        service_type = getattr(import_module(f"{package}.srv"), type_name)
    except (ImportError, AttributeError):
        node.get_logger().info(f"{name} is not offered, since {kind} is not installed")
        return None

    def callback(request: Any, response: Any) -> Any:
        answer(request, response)
        return response

    return node.create_service(service_type, name, callback)
