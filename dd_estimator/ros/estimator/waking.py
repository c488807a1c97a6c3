"""Waking the estimator when there is something to do, and not before."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node

from ...timeline.timing import SECOND
from ..common import steady_timer
from ..internals import Arrivals, is_direct

_SOON = 50_000  # nanoseconds
_DENSE = 0.003  # seconds between messages below which the executor's rounds are most of the work
_LINGER = 0.01  # seconds for which the services and timers may wait meanwhile
_CATCH_UP = 1.0  # seconds for which the plain executor may deliver a backlog before we step


class Waking:
    """Calls back on a message, on a new simulated time, and at the time that `sleep` has set.

    With a `tick`, it only calls back at that period. The subscriptions come from `subscribe`.
    """

    def __init__(
        self, node: Node, subscriptions: Sequence[Any], callback: Callable[[], None], tick: float
    ) -> None:
        self._lingers = not node.get_parameter("use_sim_time").value  # /clock needs the executor
        self._due = self._heard = -math.inf
        self._node, self._polls, self.longest = node, tick > 0, tick if tick > 0 else 0.01
        self._callback, self._closed = callback, False
        self._arrivals: Arrivals | None = None
        self._jumps: Any = None
        self._quiet, self._waiting_since = False, math.inf
        if is_direct(node):
            self._timer = steady_timer(node, self.longest, self._call)
            if not self._polls:
                self._arrivals = Arrivals(node, subscriptions, self._hear)
                node.add_waitable(self._arrivals)
        else:
            self._timer = steady_timer(node, self.longest, self._call_once_quiet)
            for subscription in subscriptions:
                subscription.callback.on_arrival = self._on_delivery
        if not self._polls:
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
        if self._arrivals:
            self._call()

    def close(self) -> None:
        self._closed = True
        self._node.destroy_timer(self._timer)
        if self._jumps:
            self._jumps.unregister()
        if self._arrivals:
            self._arrivals.close()
            self._node.remove_waitable(self._arrivals)

    def _hear(self) -> None:
        now = time.monotonic()
        self._call(now + _LINGER if self._lingers and now < self._heard + _DENSE else -math.inf)
        self._heard = time.monotonic()

    def _on_delivery(self) -> None:
        self._quiet = False
        if not self._polls and not self._closed and self._waiting_since == math.inf:
            self._waiting_since = time.monotonic()
            self._set(_SOON)

    def _call_once_quiet(self) -> None:
        """The plain executor delivers one message per topic and round, so more may be waiting.

        No step may run ahead of its samples. We therefore wait for a round that delivers nothing.
        """
        if self._closed:
            return
        now = time.monotonic()
        self._waiting_since = min(self._waiting_since, now)
        if not self._quiet and now < self._waiting_since + _CATCH_UP:
            self._quiet = True
            self._set(_SOON)
            return
        self._quiet, self._waiting_since = False, math.inf
        if self._polls:
            self._set(round(self.longest * SECOND))
        self._call()

    def _call(self, until: float = -math.inf) -> None:
        """Call back, and again for each message that follows closely until that time."""
        if self._closed:  # the executor may hold on to what was ready
            return
        self._callback()
        while self._arrivals and (now := time.monotonic()) < until:
            if not self._arrivals.wait(min(self._due - now, _DENSE)):
                break
            self._callback()
        if not self._polls:
            self._set(round(max((self._due - time.monotonic()) * SECOND, _SOON)))

    def _set(self, nanoseconds: int) -> None:
        self._timer.timer_period_ns = nanoseconds
        self._timer.reset()
