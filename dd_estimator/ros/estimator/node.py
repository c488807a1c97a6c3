"""The estimator: a lifecycle node, which runs once it has its model and its map."""

from __future__ import annotations

from functools import partial
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_msgs.msg import Bool

from dd_estimator.srv import Reset

from ...errors import InputError
from ...model.file.regions import MissingMap
from ...parameters.settings import Settings
from ...parameters.table import ESTIMATOR, SIGNAL, converted
from ...regions.map import Map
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
from ..maps import MapListener, publish_map
from .diagnostics import REPORT_PERIOD
from .mapless import Mapless
from .restarts import Restarts
from .running import Running

_SUCCESS = TransitionCallbackReturn.SUCCESS


class Estimator(LifecycleNode):
    """While inactive it follows the samples without publishing, so that no step is lost."""

    def __init__(self) -> None:
        super().__init__("estimator", **node_options())
        self._running: Running | Mapless | None = None
        self._maps: MapListener | None = None
        self._map_publisher: Any = None
        self._is_active = False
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
            self._configure()
        except Exception as error:  # rclpy would swallow it
            self._release()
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
        self._release()
        self._heartbeat.reset()
        return _SUCCESS

    on_shutdown = on_error = on_cleanup

    def _configure(self) -> None:
        warn_of_unknown(self)
        topic, frame = self._text("map_topic"), self._text("frame_id")
        try:
            settings = self._settings({})
        except MissingMap as missing:
            if not topic:
                raise
            self._maps = MapListener(self, topic, frame, partial(self._on_map, missing.name))
            self._await_map()
            return
        if topic and settings.model.pose_maps:
            self._map_publisher = publish_map(self, topic, frame, settings.model.pose_maps[0])
        self._running = Running(self, settings, self._restarts)

    def _text(self, name: str) -> str:
        return str(ESTIMATOR[name].convert(name, given_parameters(self)[name]))

    def _settings(self, maps: dict[str, Map]) -> Settings:
        return Settings(load_model(self._text("model"), self, maps), with_guard_parameters(self))

    def _await_map(self) -> None:
        if self._maps:
            epoch = self._restarts.next_epoch or 0
            self._running = Mapless(self, self._text("frame_id"), epoch, self._maps.awaited)
            self._running.active = self._is_active

    def _on_map(self, name: str, grid: Map) -> None:
        """What was known on the last map says nothing on this one, even if it is refused."""
        self._stop()
        try:
            self._running = Running(self, self._settings({name: grid}), self._restarts)
        except InputError:
            self._await_map()
            raise
        self._running.active = self._is_active
        self._running.timeline.restart_reason = "a map has come"

    def _stop(self) -> None:
        if self._running:
            self._running.close()
        self._running = None

    def _release(self) -> None:
        self._stop()
        if self._maps:
            self._maps.close()
        if self._map_publisher:
            self.destroy_publisher(self._map_publisher)
        self._maps = self._map_publisher = None

    def _set_active(self, active: bool) -> Any:
        self._is_active = active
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
            if not isinstance(self._running, Running):
                raise InputError(
                    self._maps.awaited() if self._maps else "the node is not configured"
                )
            timeline = self._running.timeline
            if not names and (request.lower or request.upper):
                names = list(timeline.observer.model.state_names)
            if not len(set(names)) == len(names) == len(request.lower) == len(request.upper):
                raise InputError(f"give one lower and one upper bound for each of {names}, once")
            bounds = zip(request.lower, request.upper, strict=True)
            warning = self._running.reset(dict(zip(names, bounds, strict=True)))
            response.success = True
            response.message = f"epoch {timeline.epoch} starts at the next sample"
            response.message += f"; warning: {warning}" if warning else ""
        except InputError as error:
            response.success, response.message = False, str(error)
        return response


create = Estimator
