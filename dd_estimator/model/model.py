"""A model as it was understood. Every bound is rounded outward."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from .expression import Expr, Graph

Bound = tuple[float, float]
UNBOUNDED = (-math.inf, math.inf)


@dataclass(frozen=True)
class State:
    name: str
    symbol: Expr
    initial: Bound
    range: Bound | None
    scale: float
    angle: bool
    next: Expr
    equation: str


@dataclass(frozen=True)
class Bounded:
    """An input or a disturbance."""

    name: str
    symbol: Expr
    range: Bound


@dataclass(frozen=True, eq=False)
class Sensor:
    """An entry of `measurements`. With `for_each`, `columns` stand for a table row's numbers."""

    name: str
    function: Expr
    equation: str
    angle: bool
    columns: tuple[Expr, ...]
    any_of: bool = False


@dataclass(frozen=True)
class Measurement:
    name: str
    sensor: Sensor
    noise: Bound
    row: tuple[Bound, ...]
    any_of: tuple[tuple[Bound, ...], ...] = ()  # the rows that it may be of; `row` is their hull


@dataclass(frozen=True)
class Outliers:
    at_most: int
    in_steps: int


@dataclass(frozen=True, eq=False)
class Model:
    """x[k+1] = f(x[k], u[k], w[k]) and y[k] = h(x[k]) + v[k], with bounds on x[0], w and v."""

    source: str
    period: float
    states: tuple[State, ...]
    inputs: tuple[Bounded, ...]
    disturbances: tuple[Bounded, ...]
    measurements: tuple[Measurement, ...]
    outliers: Outliers | None
    groups: tuple[tuple[str, ...], ...] | None
    constants: Mapping[str, Expr] = field(repr=False)
    graph: Graph = field(repr=False)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Model:
        """Read a model file, or a shipped example by its name. Raises ModelError."""
        from .loader import load_model

        return load_model(path)

    @staticmethod
    def parse(text: str, source: str = "<model>") -> Model:
        """Read the text of a model file. Raises ModelError."""
        from .loader import parse_model

        return parse_model(text, source)

    @cached_property
    def state_names(self) -> tuple[str, ...]:
        return tuple(state.name for state in self.states)

    @cached_property
    def input_names(self) -> tuple[str, ...]:
        return tuple(signal.name for signal in self.inputs)

    @cached_property
    def measurement_names(self) -> tuple[str, ...]:
        return tuple(measurement.name for measurement in self.measurements)

    @cached_property
    def drivers(self) -> tuple[Bounded, ...]:
        """What is given for each step."""
        return self.inputs

    @cached_property
    def symbols(self) -> tuple[Expr, ...]:
        """The variables of the dynamics: states, inputs, then disturbances."""
        signals = (*self.drivers, *self.disturbances)
        return (*(state.symbol for state in self.states), *(signal.symbol for signal in signals))

    @cached_property
    def sensors(self) -> tuple[Sensor, ...]:
        return tuple(dict.fromkeys(measurement.sensor for measurement in self.measurements))

    @cached_property
    def state_index(self) -> dict[Expr, int]:
        return {state.symbol: index for index, state in enumerate(self.states)}

    def states_in(self, function: Expr) -> list[int]:
        index = self.state_index
        return [index[v] for v in self.graph.members(function.variables) if v in index]

    @property
    def can_restart(self) -> bool:
        """Whether the ranges alone give a set that always holds the state."""
        return all(state.angle or state.range for state in self.states)

    @property
    def ranges(self) -> list[Bound]:
        turn = (-math.nextafter(math.pi, 4), math.nextafter(math.pi, 4))
        return [state.range or (turn if state.angle else UNBOUNDED) for state in self.states]

    @property
    def known_ranges(self) -> dict[str, Bound]:
        """The ranges of the states that have one, and a whole turn for the other angles."""
        pairs = zip(self.states, self.ranges, strict=True)
        return {state.name: bound for state, bound in pairs if state.range or state.angle}

    @cached_property
    def read_drivers(self) -> tuple[Bounded, ...]:
        """The drivers, if a measurement depends on any; otherwise none."""
        given = sum(driver.symbol.variables for driver in self.drivers)
        return self.drivers if any(s.function.variables & given for s in self.sensors) else ()

    def is_certain(self, sensor: Sensor) -> bool:
        """Whether each of its readings holds of its own equation and table row."""
        return not self.outliers and not sensor.any_of
