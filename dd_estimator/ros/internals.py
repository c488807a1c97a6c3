"""The private parts of rclpy that we use, each with the public way beside it.

They let the estimator take all waiting messages at once, without a round of the executor for each.
With a version of rclpy that we do not know, or one that fails a trial, the executor delivers them.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

import rclpy.subscription
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.waitable import NumberOfEntities, Waitable
from std_msgs.msg import Empty

from ..timeline.timing import SECOND

_KNOWN = ("3", "7", "9")  # the major versions of rclpy in Humble, Jazzy and Kilted


@cache
def is_direct(node: Node) -> bool:
    """Whether this node uses the private parts."""
    try:
        if (installed := version("rclpy")).partition(".")[0] not in _KNOWN:
            raise ValueError(f"we have not tested rclpy {installed}")
        _try_private_parts(node)
    except Exception as error:
        node.get_logger().warning(f"using rclpy's plain executor, which is slower: {error}")
        return False
    return True


def _try_private_parts(node: Node) -> None:
    subscription = node.create_subscription(Empty, "~/_trial", lambda _: None, 1)
    try:
        arrivals = Arrivals(node, [subscription], lambda: None)
        with arrivals:
            arrivals.wait(1e-6)
        arrivals.close()
        list(_take_directly(subscription))
        _read_clock_directly(node)
    finally:
        node.destroy_subscription(subscription)


def now(node: Node) -> int:
    """The node's time in nanoseconds."""
    return _read_clock_directly(node) if is_direct(node) else node.get_clock().now().nanoseconds


def _read_clock_directly(node: Node) -> int:
    return int(node.get_clock().handle.get_now().nanoseconds)


class Mailbox:
    """The callback of a subscription whose messages the executor delivers. It keeps them."""

    def __init__(self, depth: int) -> None:
        self.waiting: deque[tuple[Any, int | None]] = deque(maxlen=depth)
        self.on_arrival: Callable[[], None] = lambda: None

    def __call__(self, message: Any, about: Any) -> None:
        self.waiting.append((message, about.get("received_timestamp")))
        self.on_arrival()


class _MailboxForHumble(Mailbox):
    """There a callback gets the message alone."""

    def __call__(self, message: Any, about: Any = None) -> None:
        super().__call__(message, {})


class _Polled(MutuallyExclusiveCallbackGroup):
    """The executor takes no message from these subscriptions."""

    def can_execute(self, _entity: Any) -> bool:
        return False


def subscribe(node: Node, kind: Any, topic: str, qos: Any) -> Any:
    """A subscription whose messages wait for `take`."""
    if is_direct(node):
        return node.create_subscription(kind, topic, lambda _: None, qos, callback_group=_Polled())
    tells_more = hasattr(rclpy.subscription.Subscription, "CallbackType")
    mailbox = (Mailbox if tells_more else _MailboxForHumble)(qos.depth)
    return node.create_subscription(kind, topic, mailbox, qos)


def take(subscription: Any) -> Iterator[tuple[Any, int | None]]:
    """The waiting messages, each with the system time of its arrival where that is known."""
    if isinstance(mailbox := subscription.callback, Mailbox):
        return (mailbox.waiting.popleft() for _ in range(len(mailbox.waiting)))
    return _take_directly(subscription)


def _take_directly(subscription: Any) -> Iterator[tuple[Any, int | None]]:
    handle, kind = subscription.handle, subscription.msg_type
    for _ in range(subscription.qos_profile.depth):  # or a fast publisher would never let us go
        with handle:
            taken = handle.take_message(kind, False)
        if taken is None:
            return
        yield taken[0], taken[1].get("received_timestamp")


class Arrivals(Waitable):
    """Ready while any subscription has a message, which it leaves for `take`."""

    def __init__(
        self, node: Node, subscriptions: Sequence[Any], callback: Callable[[], None]
    ) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation as implementation

        super().__init__(node.default_callback_group)
        self._subscriptions, self._callback, self._places = subscriptions, callback, list[int]()
        self._own = implementation.WaitSet(len(subscriptions), 0, 0, 0, 0, 0, node.context.handle)

    def wait(self, seconds: float) -> bool:
        """Whether a message comes within that time, waited for without the executor."""
        if seconds <= 0 or not self._subscriptions:
            return False
        self._own.clear_entities()
        self.add_to_wait_set(self._own)
        self._own.wait(math.ceil(seconds * SECOND))
        return self.is_ready(self._own)

    def close(self) -> None:
        self._own.destroy_when_not_in_use()

    def __enter__(self) -> None:
        for subscription in self._subscriptions:
            subscription.handle.__enter__()

    def __exit__(self, *reason: object) -> None:
        for subscription in self._subscriptions:
            subscription.handle.__exit__(*reason)

    def get_num_entities(self) -> NumberOfEntities:
        return NumberOfEntities(num_subs=len(self._subscriptions))

    def add_to_wait_set(self, wait_set: Any) -> None:
        self._places = [wait_set.add_subscription(each.handle) for each in self._subscriptions]

    def is_ready(self, wait_set: Any) -> bool:
        return any(wait_set.is_ready("subscription", place) for place in self._places)

    def take_data(self) -> None:
        return None

    async def execute(self, _data: None) -> None:
        self._callback()
