"""What the nodes share: messages by name, queues, timers and the parameters."""

from __future__ import annotations

import array
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter as RosParameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ..errors import InputError
from ..examples import find_model
from ..model.model import Model
from ..observer.estimate import BoxGroup
from ..parameters.adapting import adapted_model, located
from ..parameters.file import Sections, misspelt_sections, read_sections, sections_with, values_for
from ..parameters.guarded import guard_parameters
from ..parameters.spelling import unknown_parameters
from ..parameters.table import Parameter
from ..regions.map import Map
from ..text import listing

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NODE_OPTIONS = {"automatically_declare_parameters_from_overrides": True}


def node_options() -> dict[str, Any]:
    """`--set NAME=VALUE` wins over every parameter file, which `-p` does not in a named section."""
    pairs = [value.partition("=") for value in _arguments("--set")]
    overrides = [RosParameter(name, value=_typed(name, text)) for name, _, text in pairs]
    return {**NODE_OPTIONS, "parameter_overrides": overrides}


def _typed(name: str, text: str) -> bool | str:
    """rclpy reads `use_sim_time` itself. Our own parameters take any spelling."""
    return bool(Parameter(False, "").convert(name, text)) if name == "use_sim_time" else text


def refuse_changes(node: Node) -> None:
    """For a node that reads its parameters once: a change must not look accepted."""
    refusal = SetParametersResult(successful=False, reason="parameters are read at the start")
    node.add_on_set_parameters_callback(lambda _: refusal)


def queue(depth: int, *, reliable: bool) -> QoSProfile:
    policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
    return QoSProfile(depth=depth, reliability=policy)


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Any:
    """A timer that runs whatever the ROS clock does."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


@cache
def message_type(name: str) -> Any:
    package, _, kind = name.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError):
        raise InputError(f"the message type {name} is not installed, or not sourced") from None


def build(kind: str, **fields: Any) -> Any:
    return message_type(kind)(**fields)


def as_field(values: Any) -> Any:
    """rclpy copies an `array.array` in one piece, and anything else element by element."""
    return values.tolist() if values.dtype == bool else array.array("d", values.tobytes())


def box_groups(message: Any, model: Model | None = None) -> list[BoxGroup]:
    """The groups of a `BoxCollection`. Raises InputError if they do not fit, or not the model."""
    if model:
        angles = dict(zip(message.state_names, message.is_angle, strict=False))
        if other := [s.name for s in model.states if angles.get(s.name, s.angle) != s.angle]:
            raise InputError(
                f"the estimator's model and ours differ in `angle` for {listing(other)}"
            )
    groups = []
    for group in message.groups:
        states = tuple(group.states)
        if not states or len(group.lower) != len(group.upper) or len(group.lower) % len(states):
            raise InputError("a group's bounds do not fit its states")
        lower, upper = (np.reshape(side, (-1, len(states))) for side in (group.lower, group.upper))
        groups.append(BoxGroup(states, lower, upper))
    return groups


def linear_bounds(message: Any) -> dict[tuple[float, ...], tuple[float, float]]:
    """The content of a `LinearBounds`. Raises InputError if it does not fit together."""
    count, states = len(message.lower), len(message.state_names)
    fits = len(message.upper) == count and len(message.directions) == count * states
    if not fits or not (np.array(message.lower) <= np.array(message.upper)).all():
        raise InputError("the linear bounds do not fit their directions")
    rows = map(tuple, np.reshape(message.directions, (count, states)).tolist())
    return dict(zip(rows, zip(message.lower, message.upper, strict=True), strict=True))


def given_parameters(node: Node) -> dict[str, Any]:
    """Every parameter that has a value, by dotted name."""
    values = {name: item.value for name, item in node.get_parameters_by_prefix("").items()}
    return {name: value for name, value in values.items() if value is not None}


def describe(node: Node, table: Mapping[str, Parameter]) -> None:
    """Declare the parameters with their descriptions and ranges. Any type may be given."""
    given = given_parameters(node)
    for name, parameter in table.items():
        descriptor = ParameterDescriptor(description=parameter.description, dynamic_typing=True)
        descriptor.additional_constraints = " or ".join(parameter.choices)
        if parameter.range:
            if name in given:
                parameter.convert(name, given[name])
            if isinstance(parameter.default, int):
                lower, upper = map(int, parameter.range)
                descriptor.integer_range = [IntegerRange(from_value=lower, to_value=upper, step=1)]
            else:
                first, last = map(float, parameter.range)
                descriptor.floating_point_range = [
                    FloatingPointRange(from_value=first, to_value=last)
                ]
        if node.has_parameter(name):
            node.set_descriptor(name, descriptor)
        else:
            node.declare_parameter(name, parameter.default, descriptor)


def warn_of_unknown(node: Node) -> list[str]:
    """Log, and return, a warning for each parameter or section that seems to be misspelt."""
    name = _full_name(node)
    warnings = [text for file in _files().values() for text in misspelt_sections(file, name)]
    warnings += unknown_parameters(given_parameters(node)).values()
    for text in warnings:
        node.get_logger().warning(text)
    return warnings


def with_guard_parameters(node: Node) -> dict[str, Any]:
    """The node's parameters, and what its files say of the commands in the guard's own section."""
    theirs = guard_parameters(list(_files().values()), _full_name(node))
    overridden = [value.partition("=")[0] for value in _arguments("--set")]
    return given_parameters(node) | {n: x for n, x in theirs.items() if n not in overridden}


def model_path(name: str, node: Node | None = None) -> Path:
    """A model's file. A relative path is first looked for beside the parameter files."""
    files = [Path(value) for value in _arguments("--params-file")]
    if not name:
        hint = ""
        if node and (others := [head for file in files for head in sections_with(file, "model")]):
            hint = (
                f". It is set for {listing(others)}, but this node is "
                f"{node.get_fully_qualified_name()}: name it there, or head the section `/**:`"
            )
        raise InputError(
            f"the parameter `model` is not set: give a model file or an example's name{hint}"
        )
    return Path(find_model(name, [file.parent for file in reversed(files)]))


def load_model(name: str, node: Node | None = None, maps: Mapping[str, Map] | None = None) -> Model:
    """The model as the node's parameters adapt it, with `maps` in place of their files."""
    path = model_path(name, node)
    if not node:
        return Model.load(path, maps=maps)
    given = {f"maps.{key}": value for key, value in (maps or {}).items()}
    model = adapted_model(path, located_parameters(node) | given)
    for text in model.warnings:
        node.get_logger().warning(text)
    return model


def located_parameters(node: Node) -> dict[str, Any]:
    """The node's parameters, with the paths of maps and zones taken from their file's folder.

    rclpy does not say which file a value came from, so it is the last file with that value.
    """
    given = given_parameters(node)
    result = dict(given)
    for path, sections in _files().items():
        values = values_for(sections, _full_name(node))
        result |= located({n: x for n, x in values.items() if given.get(n) == x}, path.parent)
    return result


def _files() -> dict[Path, Sections]:
    """The process's parameter files, but for those that only rclpy can read, such as a pipe."""
    files = {}
    for path in filter(Path.is_file, map(Path, _arguments("--params-file"))):
        with suppress(InputError):
            files[path] = read_sections(path)
    return files


def _arguments(flag: str) -> list[str]:
    return [value for before, value in pairwise(sys.argv) if before == flag]


def _full_name(node: Node) -> str:
    return str(node.get_fully_qualified_name()).lstrip("/")
