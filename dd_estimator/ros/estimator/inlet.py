"""The estimator's subscriptions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

from ...errors import InputError
from ...timeline.messages.sources import Source
from ...timeline.tally import Fate
from ...timeline.timeline import Timeline
from ..common import message_type, queue

_DEPTH = 5000


class _Polled(MutuallyExclusiveCallbackGroup):
    """The executor takes no message from these subscriptions."""

    def can_execute(self, _entity: Any) -> bool:
        return False


@dataclass
class Topic:
    name: str
    source: Source
    subscription: Any
    heard: float | None = None  # on the steady clock

    def publishers(self, node: Node) -> int:
        """How many are matched; on Humble, which cannot tell, how many are discovered."""
        matched = getattr(self.subscription, "get_publisher_count", None)
        return int(matched() if matched else node.count_publishers(self.name))

    def mismatch(self, node: Node) -> str:
        """Why a publisher on this topic cannot be heard; empty if there is no such one."""
        reliable = self.subscription.qos_profile.reliability == ReliabilityPolicy.RELIABLE
        for other in node.get_publishers_info_by_topic(self.name):
            if other.topic_type != self.source.type:
                return f"{other.node_name} publishes {other.topic_type}, not {self.source.type}"
            if reliable and other.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT:
                return (
                    f"the QoS of {other.node_name} is best effort, which `reliable: true` "
                    "does not match"
                )
        return ""


class Inlet:
    """Each tick takes every waiting message, so that no step runs ahead of its samples.

    The executor would hand over one message per topic between two ticks.
    """

    def __init__(self, node: Node, sources: Sequence[Source], *, reliable: bool) -> None:
        self._node, self._group, self.topics = node, _Polled(), list[Topic]()
        for source in sources:
            for binding in source.bindings:
                try:
                    binding.field.read(message_type(source.type)())
                except InputError as error:
                    raise InputError(f"signals.{binding.name}: {error}") from None
        for source in sources:
            kind, qos = message_type(source.type), queue(_DEPTH, reliable=reliable)
            try:
                subscription = node.create_subscription(
                    kind, source.topic, lambda _: None, qos, callback_group=self._group
                )
            except (InvalidTopicNameException, RuntimeError) as error:
                self.close()
                raise InputError(f"cannot subscribe to '{source.topic}': {error}") from None
            self.topics.append(Topic(subscription.topic_name, source, subscription))

    def drain(self, timeline: Timeline, steady: float, *, simulated: bool) -> None:
        for topic in self.topics:
            handle, kind = topic.subscription.handle, topic.subscription.msg_type
            for _ in range(_DEPTH):
                with handle:
                    taken = handle.take_message(kind, False)
                if taken is None:
                    break
                topic.heard, (message, about) = steady, taken
                received = 0 if simulated else about.get("received_timestamp")
                try:
                    for sample in topic.source.samples(
                        message, received or timeline.now, topic.name
                    ):
                        timeline.add(sample)
                except InputError as error:
                    timeline.tallies[topic.name].note(Fate.MALFORMED, str(error))

    def close(self) -> None:
        for topic in self.topics:
            self._node.destroy_subscription(topic.subscription)
