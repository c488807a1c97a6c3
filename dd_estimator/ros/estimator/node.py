"""The estimator: a lifecycle node, which runs once it has its model and its map."""

from __future__ import annotations

from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_msgs.msg import Bool

from dd_estimator.srv import Reset

from ...errors import InputError
from ...parameters.table import ESTIMATOR, SIGNAL, converted
from ..common import (
    LATCHED,
    describe,
    given_parameters,
    node_options,
    steady_timer,
    warn_of_unknown,
)
from .diagnostics import REPORT_PERIOD
from .restarts import Restarts
from .session import Session

_SUCCESS = TransitionCallbackReturn.SUCCESS


class Estimator(LifecycleNode):
    """While inactive it follows the samples without publishing, so that no step is lost."""

    def __init__(self) -> None:
        super().__init__("estimator", **node_options())
        self._session: Session | None = None
        self._failure, self._restarts = "", Restarts()
        keys = {name: name.rpartition(".")[2] for name in given_parameters(self)}
        signals = {
            n: SIGNAL[k] for n, k in keys.items() if n.startswith("signals.") and k in SIGNAL
        }
        describe(self, ESTIMATOR | signals)
        self.add_on_set_parameters_callback(self._on_parameters)
        self._ready = self.create_publisher(Bool, "ready", LATCHED)
        self.create_service(Reset, "~/reset", self._on_reset)
        self._heartbeat = steady_timer(self, REPORT_PERIOD, lambda: None)  # lets signals in
        if converted({"autostart": ESTIMATOR["autostart"]}, given_parameters(self))["autostart"]:
            if self.trigger_configure() != _SUCCESS:
                raise InputError(f"not started: {self._failure}")
            self.trigger_activate()

    def on_configure(self, _state: Any) -> Any:
        try:
            warn_of_unknown(self)
            self._session = Session(self, self._restarts)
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
        if self._session:
            self._set_active(False)
            self._session.close()
        self._session = None
        self._heartbeat.reset()
        return _SUCCESS

    on_shutdown = on_error = on_cleanup

    def _set_active(self, active: bool) -> Any:
        if self._session:
            self._session.set_active(active=active)
        self._ready.publish(Bool(data=active))
        return _SUCCESS

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        try:
            for parameter in parameters:
                if self._session:
                    raise InputError(
                        "parameters are read on configure: deactivate and clean up first"
                    )
                if (known := ESTIMATOR.get(parameter.name)) and "." not in parameter.name:
                    known.convert(parameter.name, parameter.value)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _on_reset(self, request: Any, response: Any) -> Any:
        names = list(request.state_names)
        try:
            if not self._session:
                raise InputError("the node is not configured")
            running = self._session.running
            timeline = running.timeline
            if not names and (request.lower or request.upper):
                names = list(timeline.observer.model.state_names)
            if not len(set(names)) == len(names) == len(request.lower) == len(request.upper):
                raise InputError(f"give one lower and one upper bound for each of {names}, once")
            bounds = zip(request.lower, request.upper, strict=True)
            warning = running.reset(dict(zip(names, bounds, strict=True)))
            response.success = True
            response.message = f"epoch {timeline.epoch} starts at the next sample"
            response.message += f"; warning: {warning}" if warning else ""
        except InputError as error:
            response.success, response.message = False, str(error)
        return response


create = Estimator
