"""The estimator's subscriptions."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

from ...errors import InputError
from ...timeline.clocks import Clocks
from ...timeline.messages.mounting import frames_of
from ...timeline.messages.sources import Source
from ...timeline.messages.tree import BASE_FRAME, MissingTransform, TransformError
from ...timeline.samples import Sample
from ...timeline.tally import Fate, Tally
from ..common import message_type, queue
from ..internals import subscribe, take
from .listener import Listener

_DEPTH = 5000
_PATIENCE = 5.0  # seconds for which a message waits for its transform
_ODOMETRY_PATIENCE = 2.0  # and for the odometry to name the base frame


class Receiver(Protocol):
    """What takes the samples: a timeline, or less."""

    now: int | None
    tallies: defaultdict[str, Tally]

    def add(self, sample: Sample) -> None: ...


class _Held(NamedTuple):
    message: Any
    received: int | None
    since: float  # on the steady clock
    by: int | None  # the latest that it can have come, for judging its stamp


@dataclass
class Topic:
    name: str
    source: Source
    subscription: Any
    heard: float | None = None  # on the steady clock
    held: deque[_Held] = field(default_factory=deque)  # in order, behind one without a transform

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

    def __init__(
        self,
        node: Node,
        sources: Sequence[Source],
        *,
        reliable: bool,
        base_frame: str = BASE_FRAME,
        odometry: str = "",
        on_odometry: Callable[[Sample], None] = lambda _: None,
        clocks: Clocks | None = None,
        newest_time: Callable[[], int] = lambda: 0,
    ) -> None:
        """An empty `base_frame` is left to the odometry.

        `on_odometry` also gets each sample of the signal that `odometry` names. A sample that
        `clocks` does not believe is only counted. `newest_time` may be ahead of the node's clock.
        """
        self._newest_time = newest_time
        self._odometry, self._on_odometry, self._clocks = odometry, on_odometry, clocks
        self._node, self.topics = node, list[Topic]()
        for source in sources:
            for binding in source.bindings:
                try:
                    with suppress(TransformError):
                        binding.field.read(message_type(source.type)())
                except InputError as error:
                    raise InputError(f"signals.{binding.name}: {error}") from None
        needed = any(source.needs_transforms for source in sources)
        self.frames = Listener(node, base_frame, needed=needed)
        for source in sources:
            kind, qos = message_type(source.type), queue(_DEPTH, reliable=reliable)
            try:
                subscription = subscribe(node, kind, source.topic, qos)
            except (InvalidTopicNameException, RuntimeError) as error:
                self.close()
                raise InputError(f"cannot subscribe to '{source.topic}': {error}") from None
            self.topics.append(Topic(subscription.topic_name, source, subscription))
        # The other signals' stamps are judged against the odometry's.
        self._in_turn = sorted(self.topics, key=lambda topic: odometry not in topic.source.signals)

    def drain(self, timeline: Receiver, steady: float, *, simulated: bool) -> None:
        self.frames.listen()
        for topic in self._in_turn:
            for message, arrival in take(topic.subscription):
                received = (0 if simulated else arrival) or timeline.now
                topic.heard, by = steady, received and max(received, self._newest_time())
                topic.held.append(_Held(message, received, steady, by))
            while topic.held and self._hand_over(topic, timeline, steady):
                topic.held.popleft()

    def close(self) -> None:
        self.frames.close()
        for topic in self.topics:
            self._node.destroy_subscription(topic.subscription)

    def _hand_over(self, topic: Topic, timeline: Receiver, steady: float) -> bool:
        """Whether the topic's oldest message is dealt with, or else has to wait."""
        (message, received, since, by), tree = topic.held[0], self.frames
        if steady > since + _ODOMETRY_PATIENCE:
            tree.base = tree.base_frame
        try:
            samples = list(topic.source.samples(message, received, topic.name, tree))
        except TransformError as error:
            may_wait = steady < since + _PATIENCE and len(topic.held) <= _DEPTH
            if may_wait and isinstance(error, MissingTransform):
                return False
            timeline.tallies[topic.name].note(Fate.NO_TRANSFORM, str(error))
        except InputError as error:
            timeline.tallies[topic.name].note(Fate.MALFORMED, str(error))
        else:
            for sample in samples:
                tally = timeline.tallies[topic.name]
                if self._clocks and not self._clocks.believes(sample, by, tally):
                    tally.received += 1
                    continue
                timeline.add(sample)
                if sample.name == self._odometry:
                    tree.odometry_frame = frames_of([message])[0]
                    self._on_odometry(sample)
        return True
