"""The model and constraints that the parameters of a guard or monitor ask for."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from rclpy.node import Node

from ...errors import InputError
from ...model.model import MissingMap, Model
from ...parameters.table import CONSTRAINT, ESTIMATOR, MONITOR, converted, under
from ...regions.map import Map
from ...safety.base import base_model, keeping_clear
from ..common import given_parameters, load_model
from ..maps import MapListener

_BASE_CONSTANTS = "base_constants."
_UNTIL_A_MAP_COMES = Map([[0, 100]], 1.0)  # with which all else is checked at the start


class Rules:
    """With `base`, or without any constraint, every map and zone is one to keep clear of.

    A map without a file comes from `map_topic`, as for the estimator. `on_change` is called after
    each new one.
    """

    def __init__(self, node: Node, on_change: Callable[[], None]) -> None:
        self._node, self._on_change = node, on_change
        self._listener: MapListener | None = None
        self._has_map = False
        try:
            self._load({})
        except MissingMap as error:
            names = ("map_topic", "frame_id")
            values = converted({n: ESTIMATOR[n] for n in names}, given_parameters(node))
            if not values["map_topic"]:
                raise
            self._map_name = error.name
            self._load({error.name: _UNTIL_A_MAP_COMES})
            topic, frame = values["map_topic"], values["frame_id"]
            self._listener = MapListener(node, topic, frame, self._on_map)

    def objection(self) -> str:
        """Why the model cannot be relied on: its map has not come, or the newest was refused."""
        if not self._listener or (self._has_map and not self._listener.problem):
            return ""
        return self._listener.awaited()

    def _on_map(self, grid: Map) -> None:
        self._load({self._map_name: grid})
        self._on_change()
        self._has_map = True

    def _load(self, maps: Mapping[str, Map]) -> None:
        given = given_parameters(self._node)
        values, conditions = converted(MONITOR, given), under("constraints", CONSTRAINT, given)
        constants = {
            name.removeprefix(_BASE_CONSTANTS): value
            for name, value in given.items()
            if name.startswith(_BASE_CONSTANTS)
        }
        model = load_model(values["model"], self._node, maps)
        if values["base"]:
            model = base_model(load_model(values["base"]).source, model, constants)
        elif constants:
            raise InputError(f"{_BASE_CONSTANTS}{next(iter(constants))} is set, but `base` is not")
        implied = keeping_clear(model) if values["base"] or not conditions else {}
        self.model: Model = model
        self.conditions: dict[str, str] = implied | conditions
