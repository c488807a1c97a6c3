"""The estimator between configuration and cleanup: what it listens to, and its maps in turn."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial

import numpy as np
from rclpy.lifecycle import LifecycleNode

from ...errors import InputError
from ...model.file.regions import MissingMap
from ...model.model import Bound
from ...parameters.adapting import adapted_model
from ...parameters.settings import Settings
from ...parameters.table import ESTIMATOR
from ...regions.map import Map
from ..common import given_parameters, load_model, located_parameters, with_guard_parameters
from ..internals import now as node_time
from ..maps import MapListener
from .amcl import AmclRequests
from .handover import Start, on_new_map
from .inputs import Inputs
from .map_server import MapServer
from .mapless import Mapless
from .restarts import Restarts
from .running import Running

# Until the map comes, the parameters are checked with one that holds any place on Earth.
_ANYWHERE = Map(np.pad([[100]], (0, 39)), 1e6, (-2e7, -2e7, 0.0))


class Session:
    """Raises InputError if the parameters or the model are refused."""

    def __init__(self, node: LifecycleNode, restarts: Restarts) -> None:
        self._node, self._restarts, self._is_active = node, restarts, False
        self._stage: Running | Mapless | None = None
        self._inputs: Inputs | None = None
        self._maps: MapListener | None = None
        self._start: Start | None = None  # asked for while there is no map
        self._has_had_map, self._parts = False, ExitStack()
        try:
            self._configure()
        except BaseException:
            self.close()
            raise

    @property
    def active(self) -> bool:
        return self._is_active

    def set_active(self, *, active: bool) -> None:
        self._is_active = active
        if self._stage:
            self._stage.active = active

    @property
    def running(self) -> Running:
        """Raises InputError while there is no map."""
        if not isinstance(self._stage, Running):
            raise InputError(self._maps.awaited() if self._maps else "there is no usable map")
        return self._stage

    def start_from(self, box: Mapping[str, Bound]) -> None:
        """Start a new epoch from bounds that hold now; without a map, once that has come."""
        if isinstance(self._stage, Running):
            self._stage.reset(self.settings.on_the_map(box))
        else:
            self._start = Start(node_time(self._node), box)

    def close(self) -> None:
        self._stop()
        self._parts.close()

    def _configure(self) -> None:
        node, given = self._node, given_parameters(self._node)
        path, topic, frame = (
            ESTIMATOR[name].convert(name, given[name])
            for name in ("model", "map_topic", "frame_id")
        )
        awaited = ""  # the name of a map that has no file
        try:
            model = load_model(path, node)
        except MissingMap as missing:
            if not topic:
                raise
            model = load_model(path, node, {(awaited := missing.name): _ANYWHERE})
        self.settings = Settings(model, with_guard_parameters(node))
        is_localiser = not self.settings.values["watch"]
        if model.pose and is_localiser:  # first, so that an initialpose outwaits the compiling
            self._parts.callback(AmclRequests(node, self).close)
        if awaited:
            self._maps = MapListener(node, topic, frame, partial(self._on_map, awaited))
            self._parts.callback(self._maps.close)
            self._await_map()
            return
        if topic and model.pose_maps and is_localiser:
            name = next(name for name, grid in model.maps.items() if grid is model.pose_maps[0])
            server = MapServer(node, topic, frame, model.maps[name], partial(self._on_map, name))
            self._parts.callback(server.close)
        self._run(self.settings)

    def _listen(self) -> Inputs:
        if not self._inputs:
            self._inputs = Inputs(self._node, self.settings)
            self._parts.callback(self._inputs.close)
        return self._inputs

    def _run(self, settings: Settings, start: Start | None = None) -> Running:
        self._stage = running = Running(self._node, settings, self._restarts, self._listen, start)
        self.settings, self._has_had_map, running.active = settings, True, self._is_active
        return running

    def _await_map(self) -> None:
        if self._maps:
            frame, epoch = self.settings.values["frame_id"], self._restarts.next_epoch or 0
            self._stage = Mapless(self._node, frame, epoch, self._maps.awaited, self._listen())
            self._stage.active = self._is_active

    def _on_map(self, name: str, grid: Map) -> None:
        """A map that is refused on the topic ends the old one too, since others now use it."""
        try:
            settings = self._settings_with(name, grid)
        except InputError:
            if self._maps:
                self._stop()
                self._await_map()
            raise
        start, before = self._start, self.settings
        if isinstance(self._stage, Running):
            start = self._stage.hand_over()
            start = start and on_new_map(start, before.model, settings.model)
        self._stop()
        try:
            timeline = self._run(settings, start).timeline
        except InputError:
            self._await_map() if self._maps else self._run(before)
            raise
        self._start, timeline.restart_reason = None, timeline.restart_reason or "a map has come"

    def _settings_with(self, name: str, grid: Map) -> Settings:
        """The initial position speaks of the first map only, and may be off a later one."""
        model, given = self.settings.model, with_guard_parameters(self._node)
        changes: dict[str, object] = {f"maps.{name}": grid}
        if self._has_had_map and model.pose_maps and model.pose:
            changes |= {f"initial.{model.state_names[s]}": "inf" for s in model.pose.states[:2]}
            given["initialpose"] = ""
        model = adapted_model(model.source, located_parameters(self._node) | changes)
        for text in model.warnings:
            self._node.get_logger().warning(text)
        return Settings(model, given)

    def _stop(self) -> None:
        if self._stage:
            self._stage.close()
        self._stage = None
