"""The model and constraints of a guard or monitor, which follow its parameters and topics."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import Polygon
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from ...errors import InputError
from ...model.model import MissingMap, Model
from ...parameters.adapting import adapted_model
from ...parameters.table import CONSTRAINT, ESTIMATOR, MONITOR, converted, under
from ...regions.map import Map
from ...safety.base import base_model, keeping_clear
from ..common import located_parameters, model_path, queue
from ..maps import MapListener, is_same_map

_BASE_CONSTANTS, _KEEP_OUT = "base_constants.", "zones.keep_out"
# With this all else is checked at the start. It is so large that any start lies on it.
_UNTIL_A_MAP_COMES = Map(np.diag([100] + [0] * 19), 1e6, (-1e7, -1e7, 0.0))
_ZONE = ParameterDescriptor(description="A polygon, or a mask's file.", dynamic_typing=True)


class Rules:
    """With `base`, or without any constraint, every map and zone is one to keep clear of.

    A change takes a while. `before_change` is called first, and then `on_change` with the new
    model and conditions, which it may refuse by raising InputError.
    """

    def __init__(
        self,
        node: Node,
        on_change: Callable[[Model, dict[str, str]], None],
        before_change: Callable[[], None] = lambda: None,
    ) -> None:
        self._node, self._on_change, self._before_change = node, on_change, before_change
        # Where the robot started means nothing here, and need not lie on a later map.
        given = {n: x for n, x in located_parameters(node).items() if not n.startswith("initial.")}
        self._given = given
        values = converted(MONITOR | {n: ESTIMATOR[n] for n in ("map_topic", "frame_id")}, given)
        self._path = model_path(values["model"], node)
        self._base = model_path(values["base"]) if values["base"] else None
        self._keeps_clear = bool(self._base or not under("constraints", CONSTRAINT, given))
        self._frame, self._footprint_fault, self.warning = values["frame_id"], "", ""
        self._listeners: dict[str, MapListener] = {}
        if values["keep_out_topic"]:
            given[_KEEP_OUT] = _UNTIL_A_MAP_COMES
            self._listen(_KEEP_OUT, values["keep_out_topic"])
        try:
            estimator = adapted_model(self._path, given)
            followed = [*estimator.maps] if len(estimator.maps) == 1 else []
        except MissingMap as error:
            if not values["map_topic"]:
                raise
            given[f"maps.{error.name}"], followed = _UNTIL_A_MAP_COMES, [error.name]
            estimator = adapted_model(self._path, given)
        for text in estimator.warnings:
            node.get_logger().warning(text)
        self.model, self.conditions = self._rules_for(estimator, given)
        self._has_heard_map = False
        if followed and values["map_topic"]:
            self._listen(f"maps.{followed[0]}", values["map_topic"])
        if topic := values["footprint_topic"]:
            node.create_subscription(Polygon, topic, self._on_footprint, queue(1, reliable=True))
        for name in (f"zones.{zone}" for zone in self.model.zones):
            if not node.has_parameter(name):
                node.declare_parameter(name, None, _ZONE)

    def objection(self) -> str:
        """Why the model cannot be relied on: a part has not come, or the newest was refused."""
        for name, listener in self._listeners.items():
            is_followed = name == _KEEP_OUT or self._has_heard_map
            if (is_followed and listener.problem) or self._given.get(name) is _UNTIL_A_MAP_COMES:
                return listener.awaited()
        return self._footprint_fault

    def on_parameters(self, parameters: list[Any], *, constraints: bool = False) -> Any:
        """A node's callback for parameters that are set. A refusal changes nothing."""
        try:
            self._set({parameter.name: parameter.value for parameter in parameters}, constraints)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _set(self, changes: Mapping[str, Any], constraints: bool) -> None:
        heads = ("footprint", "robot_radius", "zones", *["constraints"] * constraints)
        for name, value in changes.items():
            if name.partition(".")[0] not in heads or value is None:
                raise InputError(f"only the values of {', '.join(heads)} can change while running")
            if name in self._listeners:
                raise InputError(f"{name} comes from keep_out_topic")
        polygon = str({**self._given, **changes}.get("footprint", "")).replace(" ", "")
        if changes.get("robot_radius") and polygon not in ("", "[]"):
            raise InputError("`footprint` wins over `robot_radius`: set it to '[]' first")
        self._change(changes)

    def _listen(self, name: str, topic: str) -> None:
        self._listeners[name] = MapListener(
            self._node, topic, self._frame, lambda grid: self._on_map(name, grid)
        )

    def _on_map(self, name: str, grid: Map) -> None:
        """A map from a file stands until the topic's map changes: it may differ on purpose."""
        if name != _KEEP_OUT:
            is_first, self._has_heard_map, self.warning = not self._has_heard_map, True, ""
            if is_first and self._given.get(name) is not _UNTIL_A_MAP_COMES:
                if not is_same_map(grid, self.model.maps[name.removeprefix("maps.")]):
                    self.warning = f"{grid.source} differs from the file in {name}, which is used"
                    self._node.get_logger().warning(self.warning)
                return
        self._change({name: grid})

    def _on_footprint(self, message: Any) -> None:
        corners = [[float(str(np.float32(c))) for c in (p.x, p.y)] for p in message.points]
        try:
            if str(corners) != self._given.get("footprint"):
                self._change({"footprint": str(corners)})
            self._footprint_fault = ""
        except InputError as error:
            self._footprint_fault = f"the footprint on footprint_topic was refused: {error}"

    def _change(self, changes: Mapping[str, Any]) -> None:
        self._before_change()
        given = {**self._given, **changes}
        if all(name.startswith("constraints.") for name in changes):
            rules = self.model, self.conditions | under("constraints", CONSTRAINT, changes)
        else:
            rules = self._rules_for(adapted_model(self._path, given), given)
        self._on_change(*rules)
        self._given, (self.model, self.conditions) = given, rules

    def _rules_for(self, model: Model, given: Mapping[str, Any]) -> tuple[Model, dict[str, str]]:
        conditions = under("constraints", CONSTRAINT, given)
        constants = {
            name.removeprefix(_BASE_CONSTANTS): value
            for name, value in given.items()
            if name.startswith(_BASE_CONSTANTS)
        }
        if self._base:
            model = base_model(self._base, model, constants)
        elif constants:
            raise InputError(f"{_BASE_CONSTANTS}{next(iter(constants))} is set, but `base` is not")
        return model, (keeping_clear(model) if self._keeps_clear else {}) | conditions
