"""Listening to /tf_static and /tf, without tf2_ros."""

from __future__ import annotations

from rclpy.node import Node

from ...errors import InputError
from ...timeline.messages.tree import BASE_FRAME, MissingTransform, TransformTree
from .tf_feed import TfFeed

_DEPTH = 100


class Listener(TransformTree):
    """/tf is busy, so it is decoded only while /tf_static does not place every sensor."""

    def __init__(self, node: Node, base: str, *, needed: bool) -> None:
        super().__init__(base)
        self.odometry_frame = ""  # the frame that the odometry's last message was in
        self._feed: TfFeed | None = None
        self._problem = ""
        self._static = TransformTree(base)
        self._routes: set[tuple[str, str]] = set()  # that /tf_static lacks
        try:
            self._feed = TfFeed(node, depth=_DEPTH) if needed else None
        except InputError as error:
            self._problem = f" ({error})"

    def listen(self) -> None:
        if not self._feed:
            return
        for message, _ in self._feed.static():
            self.add(message, replace=True)
            self._static.add(message, replace=True)
            self._routes = {ends for ends in self._routes if not self._is_static(*ends)}
        for message, _ in self._feed.moving() if self._routes else ():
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

    def close(self) -> None:
        if self._feed:
            self._feed.close()

    def _is_static(self, target: str, source: str) -> bool:
        try:
            return bool(self._static.route(target, source))
        except MissingTransform:
            return False
