"""The newest command from `cmd_vel_in`, for as long as it may be followed."""

from __future__ import annotations

from typing import Any

from rclpy.node import Node

from ...safety.guard import NO_COMMAND
from ...timeline.messages.fields import header_stamp
from ...timeline.timing import SECOND
from .twists import Twists

TOPIC = "cmd_vel_in"
_GRAPH_PERIOD = 1.0  # seconds between two looks at who publishes


class Source:
    """A command is as old as its stamp says. Without a stamp, or with 0, it dates from arrival."""

    def __init__(self, node: Node, twists: Twists, timeout: float) -> None:
        self._node, self._twists, self._timeout = node, twists, timeout
        self._wish: dict[str, float] | None = None
        self._stamp, self._heard, self._looked, self._mismatch = 0, 0.0, 0.0, ""
        self.frame = ""

    def hear(self, message: Any, now: int, steady: float) -> None:
        self._wish, self._heard = self._twists.read(message), steady
        self._stamp = header_stamp(message) or now
        self.frame = message.header.frame_id if hasattr(message, "header") else ""

    def forget(self) -> None:
        self._wish = None

    def wish(self, now: int, steady: float) -> dict[str, float] | None:
        fresh = max(steady - self._heard, abs(now - self._stamp) / SECOND) <= self._timeout
        return self._wish if fresh else None

    def why_silent(self, now: int, steady: float) -> str:
        """The reason for a `wish` of None."""
        if self._wish and steady - self._heard <= self._timeout:
            offset = (self._stamp - now) / SECOND
            return f"the command's stamp is {offset:+.2f} s from the clock, past source_timeout"
        if steady > self._looked + _GRAPH_PERIOD:
            self._looked, self._mismatch = steady, self._other_type()
        return self._mismatch or NO_COMMAND

    def _other_type(self) -> str:
        """DDS never matches a publisher of another type, so its commands look like silence."""
        ours = self._twists.type.__name__
        for publisher in self._node.get_publishers_info_by_topic(
            self._node.resolve_topic_name(TOPIC)
        ):
            if (theirs := publisher.topic_type.rpartition("/")[2]) != ours:
                cure = {
                    "Twist": ": set `stamped` to false",
                    "TwistStamped": ": set `stamped` to true",
                }
                return f"{TOPIC} carries {theirs}, but the guard takes {ours}{cure.get(theirs, '')}"
        return ""
