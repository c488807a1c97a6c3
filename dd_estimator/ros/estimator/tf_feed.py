"""Subscriptions to the transforms, for those who follow frames that move."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ...timeline.messages.tree import TF_TYPE
from ..common import message_type, queue
from ..internals import subscribe, take


class TfFeed:
    """`static` and `moving` give the messages that wait, each with its time of arrival if known."""

    def __init__(self, node: Node, topic: str = "/tf", depth: int = 1000) -> None:
        self._node, kind = node, message_type(TF_TYPE)
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._static = subscribe(node, kind, f"{topic}_static", latched)
        self._moving = subscribe(node, kind, topic, queue(depth, reliable=False))

    def static(self) -> Iterator[tuple[Any, int | None]]:
        return take(self._static)

    def moving(self) -> Iterator[tuple[Any, int | None]]:
        return take(self._moving)

    def close(self) -> None:
        self._node.destroy_subscription(self._static)
        self._node.destroy_subscription(self._moving)
