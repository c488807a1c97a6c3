"""Listening to /tf_static and /tf, without tf2_ros."""

from __future__ import annotations

from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ...errors import InputError
from ...timeline.messages.rigid import Matrix
from ...timeline.messages.tree import BASE_FRAME, TF_TYPE, MissingTransform, TransformTree
from ..common import message_type, queue
from ..internals import subscribe, take

_DEPTH = 100


class Listener(TransformTree):
    """/tf is busy, so it is decoded only while /tf_static does not place every sensor."""

    def __init__(self, node: Node, base: str, *, needed: bool) -> None:
        super().__init__(base)
        self._node, self._subscriptions, self._problem = node, list[Any](), ""
        self._static = TransformTree(base)
        self._routes: set[tuple[str, str]] = set()  # that /tf_static lacks
        try:
            kind = message_type(TF_TYPE) if needed else None
        except InputError as error:
            kind, self._problem = None, f" ({error})"
        latched = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        for topic, qos in (("/tf_static", latched), ("/tf", queue(_DEPTH, reliable=False))):
            if kind:
                self._subscriptions.append(subscribe(node, kind, topic, qos))

    def listen(self) -> None:
        if not self._subscriptions:
            return
        static, moving = self._subscriptions
        for message, _ in take(static):
            self.add(message, replace=True)
            self._static.add(message, replace=True)
            self._routes = {ends for ends in self._routes if not self._is_static(*ends)}
        for message, _ in take(moving) if self._routes else ():
            self.add(message)

    def route(self, target: str, source: str) -> list[str]:
        if not self._is_static(target, source):
            self._routes.add((target, source))
        try:
            return super().route(target, source)
        except MissingTransform as error:
            raise MissingTransform(f"{error}{self._problem}") from None

    @property
    def base_frame(self) -> str:
        """The frame whose pose the states are."""
        return self.base or BASE_FRAME

    def base_in(self, frame: str) -> Matrix:
        """Raises TransformError unless /tf_static fixes the base to that frame."""
        return self._static.between(frame, self.base_frame)

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _is_static(self, target: str, source: str) -> bool:
        try:
            return bool(self._static.route(target, source))
        except MissingTransform:
            return False
