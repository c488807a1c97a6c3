"""What the ROS graph shows to be wrong around the guard's topics."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rclpy.node import Node

from ...text import listing

INPUT, OUTPUT = "cmd_vel_in", "cmd_vel"
_CURES = {"Twist": ": set `stamped` to false", "TwistStamped": ": set `stamped` to true"}


class Wiring:
    """DDS never matches two types, and says nothing of it. `look` renews what is known."""

    def __init__(self, node: Node, kind: str) -> None:
        self._node, self._kind = node, kind
        self.input_fault = ""
        self.output_faults: list[str] = []

    def look(self) -> None:
        node, ours = self._node, self._kind
        source, output = node.resolve_topic_name(INPUT), node.resolve_topic_name(OUTPUT)
        kinds = sorted(set(map(_kind, node.get_publishers_info_by_topic(source))) - {ours})
        self.input_fault = "; ".join(
            f"{INPUT} carries {kind}, but the guard takes {ours}{_CURES.get(kind, '')}"
            for kind in kinds
        )
        faults = [
            f"{_names([base])[0]} takes {_kind(base)} on {output}, but the guard sends {ours}"
            f"{_CURES.get(_kind(base), '')}"
            for base in node.get_subscriptions_info_by_topic(output)
            if _kind(base) != ours
        ]
        others = _names(node.get_publishers_info_by_topic(output))
        if len(others) > 1:
            if (name := node.get_fully_qualified_name()) in others:
                others.remove(name)
            faults.append(
                f"{output} is also published by {listing(sorted(set(others)))}, so nothing is "
                f"proved: send those commands to {source}"
            )
        for fault in set(faults) - set(self.output_faults):
            node.get_logger().warning(fault)
        self.output_faults = faults


def _kind(endpoint: Any) -> str:
    return str(endpoint.topic_type.rpartition("/")[2])


def _names(endpoints: Iterable[Any]) -> list[str]:
    return [f"{end.node_namespace.rstrip('/')}/{end.node_name}" for end in endpoints]
