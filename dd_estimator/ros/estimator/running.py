"""The estimator at work: stepping the timeline on samples and deadlines."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable, Collection, Mapping

from rclpy.lifecycle import LifecycleNode

from ...errors import InputError
from ...model.model import Bound
from ...parameters.settings import Settings
from ...timeline.timing import SECOND
from ..common import steady_timer
from ..internals import now as node_time
from .diagnostics import REPORT_PERIOD, Diagnostics
from .handover import Start, resume, start_after
from .inputs import Inputs
from .outlet import Outlet
from .pacing import PacedTimeline
from .restarts import Restarts
from .stalls import Stalls
from .waking import Waking

_LONGEST_SLEEP = 0.1  # so that a stall stands out
_AFTER_STALL = 0.02
_TICK_WORK = 0.1  # seconds after which a tick lets the clock and the services in


class Running:
    """The estimator on one map."""

    def __init__(
        self,
        node: LifecycleNode,
        settings: Settings,
        restarts: Restarts,
        listen: Callable[[], Inputs],
        start: Start | None = None,
    ) -> None:
        """`listen` is called once the kernels are compiled, so that no samples queue up before."""
        self.active, self._node, self._start = False, node, start
        self._unfinished = False  # a tick broke off, and nothing has been taken in since
        self._silent: Collection[str] = ()  # the sensors that were last reported to have stopped
        self._simulated = settings.given["use_sim_time"] is True
        observer, self._restarts = settings.observer(), restarts
        epoch, warning = restarts.begin(observer, settings.values["respawn_file"])
        self.timeline = PacedTimeline(
            observer, settings.timing, looping=self._simulated, from_ranges=settings.from_ranges
        )
        self.timeline.epoch = epoch
        self._inputs = inputs = listen()
        self._watcher, topics = inputs.watcher, inputs.inlet.topics
        inputs.drain()
        if start and self._resume(start, settings):
            warning = warning if start.box else ""
        self._outlet = Outlet(node, settings, inputs.inlet.frames)
        self._stalls = Stalls(settings.model)
        self.diagnostics = Diagnostics(node, self.timeline, topics, self._stalls)
        self.diagnostics.doubt_start(warning)
        subscriptions = [topic.subscription for topic in topics]
        self._waking = Waking(node, subscriptions, self.tick, settings.values["tick"])
        self._timer = steady_timer(node, REPORT_PERIOD, self._on_timer)
        restarts.record(epoch)
        gc.freeze()  # or a full collection walks through all of Numba in the middle of a tick

    def _resume(self, start: Start, settings: Settings) -> bool:
        has_sampled = any(topic.heard is not None for topic in self._inputs.inlet.topics)
        try:
            settings.on_the_map(start.box)
            resume(self.timeline, start, self._inputs.odometry, has_sampled=has_sampled)
        except InputError as error:
            self._node.get_logger().error(f"initialpose is ignored: {error}")
            self._start = None
        return bool(self._start)

    def _now(self) -> int:
        return node_time(self._node)

    def take_in(self) -> None:
        now, self._unfinished = self._now(), False
        if now or self.timeline.now is not None:
            self.timeline.set_clock(now)
        self._inputs.drain(self.timeline)

    def reset(self, bounds: Mapping[str, Bound]) -> str:
        """Returns the warning of `Timeline.reset`."""
        self.take_in()
        self.timeline.take_scans()
        self.diagnostics.doubt_start(warning := self.timeline.reset(bounds))
        self._start = Start(self._now(), bounds) if bounds else None
        self.report()
        return warning

    def hand_over(self) -> Start | None:
        """What is known now, for a next map: the newest set, or a start that no step has used."""
        self.take_in()
        result = self.timeline.latest()
        self._restarts.record(self.timeline.next_epoch)
        return start_after(result) if result else self._start

    def tick(self) -> None:
        """On a busy machine every long tick looks like a stall, and must not cost a pause.

        During the grace, the steps that were already due therefore go on, by the old clock.
        """
        if not (self._unfinished and self._stalls.in_grace(self._waking.longest)):
            self.take_in()
            if not self._stalls.may_step(self.timeline, self._waking.longest):
                self._waking.sleep(_AFTER_STALL)
                return
            self.timeline.take_scans()
        start = mark = time.monotonic()
        self._unfinished = False
        for result in self.timeline.advance() if self.timeline.now else ():
            self.diagnostics.timed_step(time.monotonic() - mark)
            self._restarts.record(self.timeline.next_epoch)
            self._start = None
            if self.active:
                self._outlet.publish(result, mark, blind=self.timeline.is_blind(result.stamp))
                if self._watcher:
                    self._watcher.publish(result)
            if (mark := time.monotonic()) > start + _TICK_WORK:
                self._unfinished = True
                break
        if self.timeline.silent_sensors(self.timeline.now or 0).keys() != set(self._silent):
            self.report()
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
        timeline, history, watcher = self.timeline, self.timeline.history, self._watcher
        self._silent = timeline.silent_sensors(timeline.now or 0)
        if self.active and (not history or history.newest < 0):
            self._outlet.waiting(timeline.epoch, awaited := self.diagnostics.awaited())
            if watcher:
                watcher.waiting(timeline.epoch, awaited)
        self.diagnostics.publish(
            time.monotonic(),
            active=self.active,
            warning=self._outlet.warning,
            further=[watcher.status()] if watcher and self.active else [],
        )

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        for part in (self._waking, self._outlet, self.diagnostics):
            part.close()
        gc.unfreeze()
