"""The estimator: a lifecycle node that steps the timeline on samples and deadlines."""

from __future__ import annotations

import gc
import time
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_msgs.msg import Bool

from dd_estimator.srv import Reset

from ...errors import InputError
from ...parameters.settings import Settings
from ...parameters.table import ESTIMATOR, SIGNAL, converted
from ...timeline.timeline import Timeline
from ...timeline.timing import SECOND
from ..common import (
    LATCHED,
    describe,
    given_parameters,
    load_model,
    node_options,
    steady_timer,
    warn_of_unknown,
    with_guard_parameters,
)
from .diagnostics import Diagnostics
from .inlet import Inlet
from .outlet import Outlet
from .restarts import Restarts
from .stalls import Stalls
from .waking import Waking

_REPORT_PERIOD = 0.5
_LONGEST_SLEEP = 0.1  # so that a stall stands out
_AFTER_STALL = 0.02
_TICK_WORK = 0.1  # seconds after which a tick lets the clock and the services in
_SUCCESS = TransitionCallbackReturn.SUCCESS


class _Running:
    """Everything that exists between configuration and cleanup."""

    def __init__(self, node: LifecycleNode, restarts: Restarts) -> None:
        warn_of_unknown(node)
        given = with_guard_parameters(node)
        settings = Settings(
            load_model(ESTIMATOR["model"].convert("model", given["model"]), node), given
        )
        self.active, self._node, self._simulated = False, node, given["use_sim_time"] is True
        observer, self._restarts = settings.observer(), restarts
        epoch, warning = restarts.begin(observer, settings.values["respawn_file"])
        self.timeline = Timeline(
            observer, settings.timing, looping=self._simulated, from_ranges=settings.from_ranges
        )
        self.timeline.epoch = epoch
        self._inlet = Inlet(
            node,
            settings.sources,
            reliable=settings.values["reliable"],
            base_frame=settings.base_frame,
        )
        self._outlet = Outlet(node, settings)
        self._stalls = Stalls()
        self.diagnostics = Diagnostics(node, self.timeline, self._inlet.topics, self._stalls)
        self.diagnostics.doubt_start(warning)
        subscriptions = [topic.subscription for topic in self._inlet.topics]
        self._waking = Waking(node, subscriptions, self.tick, settings.values["tick"])
        self._timer = steady_timer(node, _REPORT_PERIOD, self._on_timer)
        restarts.record(epoch)
        gc.freeze()  # or a full collection walks through all of Numba in the middle of a tick

    def _now(self) -> int:
        return int(self._node.get_clock().handle.get_now().nanoseconds)

    def take_in(self) -> None:
        now = self._now()
        if now or self.timeline.now is not None:
            self.timeline.set_clock(now)
        self._inlet.drain(self.timeline, time.monotonic(), simulated=self._simulated)

    def tick(self) -> None:
        self.take_in()
        if not self._stalls.may_step(self.timeline, self._waking.longest):
            self._waking.sleep(_AFTER_STALL)
            return
        start = mark = time.monotonic()
        for result in self.timeline.advance() if self.timeline.now else ():
            self.diagnostics.timed_step(time.monotonic() - mark)
            self._restarts.record(self.timeline.next_epoch)
            if self.active:
                self._outlet.publish(result, mark)
            if (mark := time.monotonic()) > start + _TICK_WORK:
                break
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
        gc.unfreeze()


class Estimator(LifecycleNode):
    """While inactive it follows the samples without publishing, so that no step is lost."""

    def __init__(self) -> None:
        super().__init__("estimator", **node_options())
        self._running: _Running | None = None
        self._failure, self._restarts = "", Restarts()
        keys = {name: name.rpartition(".")[2] for name in given_parameters(self)}
        signals = {
            n: SIGNAL[k] for n, k in keys.items() if n.startswith("signals.") and k in SIGNAL
        }
        describe(self, ESTIMATOR | signals)
        self.add_on_set_parameters_callback(self._on_parameters)
        self._ready = self.create_publisher(Bool, "ready", LATCHED)
        self.create_service(Reset, "~/reset", self._on_reset)
        self._heartbeat = steady_timer(self, _REPORT_PERIOD, lambda: None)  # lets signals in
        if converted({"autostart": ESTIMATOR["autostart"]}, given_parameters(self))["autostart"]:
            if self.trigger_configure() != _SUCCESS:
                raise InputError(f"not started: {self._failure}")
            self.trigger_activate()

    def on_configure(self, _state: Any) -> Any:
        try:
            self._running = _Running(self, self._restarts)
        except Exception as error:  # rclpy would swallow it
            self._failure = str(error) if isinstance(error, InputError) else repr(error)
            self.get_logger().error(self._failure)
            return TransitionCallbackReturn.FAILURE
        self._heartbeat.cancel()  # the reports take its place
        return _SUCCESS

    def on_activate(self, _state: Any) -> Any:
        return self._set_active(True)

    def on_deactivate(self, _state: Any) -> Any:
        return self._set_active(False)

    def on_cleanup(self, _state: Any) -> Any:
        if self._running:
            self._set_active(False)
            self._running.close()
        self._running = None
        self._heartbeat.reset()
        return _SUCCESS

    on_shutdown = on_error = on_cleanup

    def _set_active(self, active: bool) -> Any:
        if self._running:
            self._running.active = active
        self._ready.publish(Bool(data=active))
        return _SUCCESS

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        try:
            for parameter in parameters:
                if self._running:
                    raise InputError(
                        "parameters are read on configure: deactivate and clean up first"
                    )
                if (own := ESTIMATOR.get(parameter.name)) and "." not in parameter.name:
                    own.convert(parameter.name, parameter.value)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _on_reset(self, request: Any, response: Any) -> Any:
        names = list(request.state_names)
        try:
            if not self._running:
                raise InputError("the node is not configured")
            timeline = self._running.timeline
            if not names and (request.lower or request.upper):
                names = list(timeline.observer.model.state_names)
            if not len(set(names)) == len(names) == len(request.lower) == len(request.upper):
                raise InputError(f"give one lower and one upper bound for each of {names}, once")
            self._running.take_in()
            bounds = zip(request.lower, request.upper, strict=True)
            warning = timeline.reset(dict(zip(names, bounds, strict=True)))
            self._running.diagnostics.doubt_start(warning)
            self._running.report()
            response.success = True
            response.message = f"epoch {timeline.epoch} starts at the next sample"
            response.message += f"; warning: {warning}" if warning else ""
        except InputError as error:
            response.success, response.message = False, str(error)
        return response


create = Estimator
