"""The model and constraints that the parameters of a guard or monitor ask for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rclpy.node import Node

from ...errors import InputError
from ...model.model import MissingMap, Model
from ...parameters.table import CONSTRAINT, MONITOR, converted, under
from ...safety.base import base_model, keeping_clear
from ..common import load_model, located_parameters


def load_rules(node: Node) -> tuple[Model, dict[str, str]]:
    """With `base`, or without any constraint, every map and zone is one to keep clear of."""
    given = located_parameters(node)
    values, constants = converted(MONITOR, given), _family("base_constants", given)
    try:
        model = load_model(values["model"], node)
    except MissingMap as error:
        raise InputError(
            f"the {node.get_name()} needs the map '{error.name}' as a file: "
            f"give the path of a map.yaml as the parameter `maps.{error.name}`"
        ) from None
    if values["base"]:
        model = base_model(load_model(values["base"]).source, model, constants)
    elif constants:
        raise InputError(f"base_constants.{next(iter(constants))} is set, but `base` is not")
    conditions = under("constraints", CONSTRAINT, given)
    implied = keeping_clear(model) if values["base"] or not conditions else {}
    return model, implied | conditions


def _family(prefix: str, given: Mapping[str, Any]) -> dict[str, Any]:
    return {n.partition(".")[2]: x for n, x in given.items() if n.startswith(f"{prefix}.")}
