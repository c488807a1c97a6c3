"""The estimator at work: stepping the timeline on samples and deadlines."""

from __future__ import annotations

import gc
import time
from collections.abc import Mapping

from rclpy.lifecycle import LifecycleNode

from ...model.model import Bound
from ...parameters.settings import Settings
from ...timeline.timing import SECOND
from ..common import steady_timer
from ..internals import now as node_time
from .amcl import InitialPose
from .diagnostics import REPORT_PERIOD, Diagnostics
from .inlet import Inlet
from .outlet import Outlet
from .pacing import PacedTimeline
from .restarts import Restarts
from .stalls import Stalls
from .waking import Waking

_LONGEST_SLEEP = 0.1  # so that a stall stands out
_AFTER_STALL = 0.02
_TICK_WORK = 0.1  # seconds after which a tick lets the clock and the services in


class Running:
    """Everything that exists between configuration and cleanup, or from one map to the next."""

    def __init__(self, node: LifecycleNode, settings: Settings, restarts: Restarts) -> None:
        self.active, self._node, self._overloaded = False, node, False
        self._unfinished = False  # a tick broke off, and nothing has been taken in since
        self._simulated = settings.given["use_sim_time"] is True
        observer, self._restarts = settings.observer(), restarts
        epoch, warning = restarts.begin(observer, settings.values["respawn_file"])
        self.timeline = PacedTimeline(
            observer, settings.timing, looping=self._simulated, from_ranges=settings.from_ranges
        )
        self.timeline.epoch = epoch
        self._inlet = Inlet(
            node,
            settings.sources,
            reliable=settings.values["reliable"],
            base_frame=settings.base_frame,
            needs_frames=settings.values["tf"],
        )
        self._outlet = Outlet(node, settings, self._inlet.frames)
        self._initial_pose = settings.model.pose and InitialPose(node, settings, self.reset)
        self._stalls = Stalls()
        self.diagnostics = Diagnostics(node, self.timeline, self._inlet.topics, self._stalls)
        self.diagnostics.doubt_start(warning)
        subscriptions = [topic.subscription for topic in self._inlet.topics]
        self._waking = Waking(node, subscriptions, self.tick, settings.values["tick"])
        self._timer = steady_timer(node, REPORT_PERIOD, self._on_timer)
        restarts.record(epoch)
        gc.freeze()  # or a full collection walks through all of Numba in the middle of a tick

    def _now(self) -> int:
        return node_time(self._node)

    def take_in(self) -> None:
        now, self._unfinished = self._now(), False
        if now or self.timeline.now is not None:
            self.timeline.set_clock(now)
        self._inlet.drain(self.timeline, time.monotonic(), simulated=self._simulated)
        self.timeline.take_scans(overloaded=self._overloaded)

    def reset(self, bounds: Mapping[str, Bound]) -> str:
        """Returns the warning of `Timeline.reset`."""
        self.take_in()
        self.diagnostics.doubt_start(warning := self.timeline.reset(bounds))
        self.report()
        return warning

    def tick(self) -> None:
        """On a busy machine every long tick looks like a stall, and must not cost a pause.

        During the grace, the steps that were already due therefore go on, by the old clock.
        """
        if not (self._unfinished and self._stalls.in_grace(self._waking.longest)):
            self.take_in()
            if not self._stalls.may_step(self.timeline, self._waking.longest):
                self._waking.sleep(_AFTER_STALL)
                return
        start = mark = time.monotonic()
        self._unfinished = False
        for result in self.timeline.advance() if self.timeline.now else ():
            self.diagnostics.timed_step(time.monotonic() - mark)
            self._restarts.record(self.timeline.next_epoch)
            if self.active:
                self._outlet.publish(result, mark)
            if (mark := time.monotonic()) > start + _TICK_WORK:
                self._unfinished = True
                break
        self._overloaded = mark - start > max(_TICK_WORK, self.timeline.observer.model.period)
        self._waking.sleep(self._time_to_sleep())

    def _time_to_sleep(self) -> float:
        """Simulated time only passes with a message, which wakes the node anyway."""
        deadline, now = self.timeline.deadline(), self._now()
        if now and self.timeline.history and self.timeline.history.is_due():
            return 0.0
        if deadline is None or self._simulated:
            return _LONGEST_SLEEP
        return min(
            max((deadline - now) / SECOND, 0.0 if self.timeline.history else 1e-3), _LONGEST_SLEEP
        )

    def _on_timer(self) -> None:
        self.report()
        self._waking.nudge()

    def report(self) -> None:
        history = self.timeline.history
        if self.active and (not history or history.newest < 0):
            self._outlet.waiting(self.timeline.epoch, self.diagnostics.awaited())
        self.diagnostics.publish(time.monotonic(), active=self.active)

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        for part in (self._waking, self._inlet, self._outlet, self.diagnostics):
            part.close()
        if self._initial_pose:
            self._initial_pose.close()
        gc.unfreeze()
