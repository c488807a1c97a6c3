"""A model as it was understood. Every bound is rounded outward."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..document import Entry
from ..errors import ModelError
from ..examples import find_model
from ..regions.footprint import Footprint
from ..regions.map import Map
from ..regions.map_file import OCCUPIED
from ..sensors.laser.laser import Laser
from ..sensors.odometry import Odometry
from ..sensors.pose_model import PoseModel
from ..sensors.protocol import PoseSensor, PoseSignal
from .file.changes import Changes
from .file.outline import check_outline
from .file.reader import Reader
from .file.regions import MissingMap as MissingMap
from .file.regions import Zone
from .parts import UNBOUNDED as UNBOUNDED
from .parts import Bound as Bound
from .parts import Bounded as Bounded
from .parts import Measurement as Measurement
from .parts import Outliers as Outliers
from .parts import Sensor as Sensor
from .parts import State as State
from .symbolic.expression import Expr, Graph


@dataclass(frozen=True, eq=False)
class Model:
    """x[k+1] or dx/dt = f(x, u, w), and y = h(x, u) + v, with bounds on x at the start, w and v.

    An invariant is a measurement that always reads 0. `clock` is the variable `t`, if it is used.
    """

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
    definitions: Mapping[str, Expr] = field(default_factory=dict, repr=False)
    invariants: tuple[Measurement, ...] = ()
    clock: Expr | None = None
    maps: Mapping[str, Map] = field(default_factory=dict)
    zones: Mapping[str, Zone] = field(default_factory=dict)
    footprint: Footprint | None = None
    pose: PoseModel | None = None

    @staticmethod
    def load(path: str | os.PathLike[str], **changes: Any) -> Model:
        """Read a model file, or a shipped example by its name. Raises ModelError.

        Keyword arguments replace the file's own values: `constants`, `initial`, `ranges`,
        `disturbances`, `noise`, `outliers`, `maps` and `zones` by name, `period` and `footprint`.
        """
        file = find_model(path)
        root = Entry.read(file, ModelError, check_outline)
        return Model(**Reader(root, Changes(**changes), file.parent).fields())

    @staticmethod
    def parse(text: str, source: str = "<model>", **changes: Any) -> Model:
        """Like `load`, from the text of a model file. Paths are from the working directory."""
        root = Entry.parse(text, source, ModelError, check_outline)
        return Model(**Reader(root, Changes(**changes)).fields())

    @staticmethod
    def from_dict(mapping: Mapping[str, Any], source: str = "<model>", **changes: Any) -> Model:
        """Like `parse`, from Python's own values. A float means the decimal that it prints as."""
        return Model(**Reader(Entry.of(mapping, source, ModelError), Changes(**changes)).fields())

    @property
    def is_continuous(self) -> bool:
        """Whether it is a differential equation."""
        return self.states[0].rate is not None

    @property
    def warnings(self) -> list[str]:
        """What the user should be told about the files of its maps and masks."""
        blank = [
            f"{mask.source}: no cell is occupied, so the zone '{name}' keeps nothing out"
            for name, mask in self.zones.items()
            if isinstance(mask, Map) and not (mask.cells == OCCUPIED).any()
        ]
        return [*(warning for grid in self.maps.values() for warning in grid.warnings), *blank]

    @cached_property
    def state_names(self) -> tuple[str, ...]:
        return tuple(state.name for state in self.states)

    @cached_property
    def input_names(self) -> tuple[str, ...]:
        return tuple(signal.name for signal in self.inputs)

    @cached_property
    def measurement_names(self) -> tuple[str, ...]:
        return tuple(measurement.name for measurement in self.measurements)

    @property
    def odometry(self) -> Odometry | None:
        return self.pose.odometry if self.pose else None

    @property
    def scans(self) -> tuple[Laser, ...]:
        return tuple(sensor for sensor in self.pose_sensors if isinstance(sensor, Laser))

    @property
    def pose_sensors(self) -> tuple[PoseSensor, ...]:
        """The sensors that cut the set of poses, such as lasers."""
        return self.pose.sensors if self.pose else ()

    @property
    def pose_maps(self) -> tuple[Map, ...]:
        """The maps that those sensors locate the robot on."""
        return tuple(dict.fromkeys(grid for sensor in self.pose_sensors for grid in sensor.maps))

    @property
    def pose_signals(self) -> tuple[PoseSignal, ...]:
        """The signals whose values are no numbers: those sensors, and then the odometry."""
        return self.pose.signals if self.pose else ()

    @cached_property
    def pose_signal_names(self) -> tuple[str, ...]:
        return tuple(signal.name for signal in self.pose_signals)

    @cached_property
    def couples_pose(self) -> bool:
        """Whether any equation says more about the pose than `odometry` does, or depends on it."""
        if not self.pose:
            return False
        of_pose = set(self.pose.states)
        functions = [state.next for at, state in enumerate(self.states) if at not in of_pose]
        functions += [item.sensor.function for item in (*self.measurements, *self.invariants)]
        used = any(of_pose.intersection(self.states_in(function)) for function in functions)
        return used or not self.odometry or self.states[self.pose.states[2]].range is not None

    @cached_property
    def drivers(self) -> tuple[Bounded, ...]:
        """What is given for each step: the inputs, and then the time if it is used."""
        time = [Bounded("t", self.clock, (0.0, math.inf))] if self.clock else []
        return (*self.inputs, *time)

    @cached_property
    def symbols(self) -> tuple[Expr, ...]:
        """The variables of the dynamics: states, inputs, then disturbances."""
        signals = (*self.drivers, *self.disturbances)
        return (*(state.symbol for state in self.states), *(signal.symbol for signal in signals))

    @cached_property
    def sensors(self) -> tuple[Sensor, ...]:
        return tuple(dict.fromkeys(measurement.sensor for measurement in self.measurements))

    @cached_property
    def state_index(self) -> dict[Any, int]:
        """Each state's place in `states`, by its name or by its symbol."""
        return _StateIndex(self.states)

    def states_in(self, function: Expr) -> list[int]:
        index = self.state_index
        return [index[v] for v in self.graph.members(function.variables) if v in index]

    @property
    def can_restart(self) -> bool:
        """Whether the ranges alone give a set that always holds the state. `t` has no range."""
        return not self.clock and all(state.angle or state.range for state in self.states)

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
        invariant = any(item.sensor is sensor for item in self.invariants)
        return invariant or not (self.outliers or sensor.any_of)

    @cached_property
    def state_terms(self) -> dict[str, Expr]:
        """The names that depend on nothing but the states, for constraints and control laws."""
        symbols = {state.name: state.symbol for state in self.states}
        others = ~sum(symbol.variables for symbol in symbols.values())
        of_states = {
            name: term for name, term in self.definitions.items() if not term.variables & others
        }
        return {**self.constants, **symbols, **of_states}


class _StateIndex(dict[Any, int]):
    """It lists each state once, under its symbol, and finds it by its name too."""

    def __init__(self, states: tuple[State, ...] = ()) -> None:
        super().__init__((state.symbol, index) for index, state in enumerate(states))
        self._by_name = {state.name: index for index, state in enumerate(states)}

    def __missing__(self, name: str) -> int:
        return self._by_name[name]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or key in self._by_name

    def get(self, key: Any, default: Any = None) -> Any:
        return super().get(key, self._by_name.get(key, default))
