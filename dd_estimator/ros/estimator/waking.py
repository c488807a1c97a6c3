"""Waking the estimator when there is something to do, and not before."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.impl.implementation_singleton import rclpy_implementation as implementation
from rclpy.node import Node
from rclpy.waitable import NumberOfEntities, Waitable

from ...timeline.timing import SECOND
from ..common import steady_timer

_SOON = 50_000  # nanoseconds
_DENSE = 0.003  # seconds between messages below which the executor's rounds are most of the work
_LINGER = 0.01  # seconds for which the services and timers may wait meanwhile


class _Arrivals(Waitable):
    """Ready while any subscription has a message, which it leaves for `Inlet.drain` to take."""

    def __init__(
        self, node: Node, subscriptions: Sequence[Any], callback: Callable[[], None]
    ) -> None:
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
        self._places = [wait_set.add_subscription(own.handle) for own in self._subscriptions]

    def is_ready(self, wait_set: Any) -> bool:
        return any(wait_set.is_ready("subscription", place) for place in self._places)

    def take_data(self) -> None:
        return None

    async def execute(self, _data: None) -> None:
        self._callback()


class Waking:
    """Calls back on a message, on a new simulated time, and at the time that `sleep` has set.

    With a `tick`, it only calls back at that period.
    """

    def __init__(
        self, node: Node, subscriptions: Sequence[Any], callback: Callable[[], None], tick: float
    ) -> None:
        self._lingers = not node.get_parameter("use_sim_time").value  # /clock needs the executor
        self._due = self._heard = -math.inf
        self._node, self._polls, self.longest = node, tick > 0, tick if tick > 0 else 0.01
        self._callback, self._closed = callback, False
        self._timer = steady_timer(node, self.longest, self._call)
        self._arrivals, self._jumps = _Arrivals(node, subscriptions, self._hear), None
        if not self._polls:
            node.add_waitable(self._arrivals)
            moves = JumpThreshold(
                min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
            )
            self._jumps = node.get_clock().create_jump_callback(
                moves, post_callback=lambda _: self._set(_SOON)
            )

    def sleep(self, seconds: float) -> None:
        if not self._polls:
            self.longest = max(seconds, 0.0)
            self._due = time.monotonic() + self.longest

    def nudge(self) -> None:
        """Call back early, since the node is awake anyway and each waking costs more."""
        if not self._polls:
            self._call()

    def close(self) -> None:
        self._closed = True
        self._node.destroy_timer(self._timer)
        self._arrivals.close()
        if self._jumps:
            self._jumps.unregister()
            self._node.remove_waitable(self._arrivals)

    def _hear(self) -> None:
        now = time.monotonic()
        self._call(now + _LINGER if self._lingers and now < self._heard + _DENSE else -math.inf)
        self._heard = time.monotonic()

    def _call(self, until: float = -math.inf) -> None:
        """Call back, and again for each message that follows closely until that time."""
        if self._closed:  # the executor may hold on to what was ready
            return
        self._callback()
        while (now := time.monotonic()) < until and self._arrivals.wait(
            min(self._due - now, _DENSE)
        ):
            self._callback()
        if not self._polls:
            self._set(max(round((self._due - time.monotonic()) * SECOND), _SOON))

    def _set(self, nanoseconds: int) -> None:
        self._timer.timer_period_ns = nanoseconds
        self._timer.reset()
