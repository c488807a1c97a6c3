"""Reading and checking a model file. Every error names the file, the line and the culprit."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ... import limits
from ...document import Entry, normal_name
from ...errors import ModelError
from ...text import suggestion
from ..parts import Bound, Bounded, Outliers, State
from ..symbolic.expression import Expr
from ..symbolic.periodic import modulo_turns
from .changes import Changes
from .measurements import Sensors
from .poses import OFF_THE_MAP, SENSOR_SECTIONS, Poses
from .regions import Regions
from .scope import Scope

_REQUIRED = ("period", "states")
_OPTIONAL = (
    *("dynamics", "derivatives", "constants", "inputs", "disturbances", "measurements", "tables"),
    *("outliers", "groups", "let", "unknowns", "curves", "invariants"),
    *("maps", "zones", "footprint", "odometry"),
)


class Reader:
    def __init__(
        self, root: Entry, changes: Changes | None = None, folder: Path | None = None
    ) -> None:
        """Relative paths in the file are from `folder`, by default the working directory."""
        self._root, self._scope = root, Scope()
        self._changes, self._folder = changes or Changes(), folder or Path()
        self._sections = self._changes.applied(root).fields(
            _REQUIRED, [*_OPTIONAL, *SENSOR_SECTIONS]
        )
        if "dynamics" in self._sections and "derivatives" in self._sections:
            raise self._sections["derivatives"].error("give `derivatives` or `dynamics`, not both")
        if not self._sections.keys() & {"dynamics", "derivatives", "odometry"}:
            raise root.error("'dynamics' is missing, or 'derivatives' in its place")

    def _section(self, key: str) -> dict[str, Entry]:
        return self._sections[key].mapping() if key in self._sections else {}

    def fields(self) -> dict[str, Any]:
        """Those of a `Model`."""
        scope, period = self._scope, self._period_and_constants()
        declared, unknowns = self._section("states"), self._section("unknowns")
        if not 0 < len(declared) + len(unknowns) <= limits.STATES:
            raise self._sections["states"].error(f"a model has 1 to {limits.STATES} states")
        state_fields = {
            name: entry.fields(["initial"], ["range", "scale", "angle"])
            for name, entry in declared.items()
        }
        for name, entry in (*declared.items(), *unknowns.items()):
            symbol = scope.variable(name, entry)
            if (flag := state_fields.get(name, {}).get("angle")) and flag.flag():
                scope.angles.append(symbol)
        inputs = tuple(
            Bounded(
                name, scope.variable(name, entry), scope.bound(entry.fields(["range"])["range"])
            )
            for name, entry in self._section("inputs").items()
        )
        clock = scope.built_in["t"] = scope.graph.variable("seconds since step 0")
        disturbances = tuple(
            Bounded(name, scope.variable(name, entry), scope.bound(entry))
            for name, entry in self._section("disturbances").items()
        )
        for name, entry in self._section("curves").items():
            scope.curve(name, entry)
        regions = Regions(scope, self._sections, self._changes, self._folder).fields(
            [*declared, *unknowns]
        )
        definitions = dict(self._definitions())
        poses = Poses(scope, self._sections, [*declared], regions["maps"], regions["footprint"])
        states = (*self._states(state_fields, poses), *self._unknowns(unknowns))
        masks = (sum(item.symbol.variables for item in items) for items in (states, inputs))
        sensors = Sensors(
            scope, self._section("tables"), next(masks), next(masks) | clock.variables
        )
        measurements = sensors.measurements(
            self._section("measurements"), {"time", *self._section("inputs")}
        )
        taken = {*self._section("inputs"), *(item.name for item in measurements)}
        for name in poses.signals.keys() & taken:
            raise poses.signals[name].error(f"'{name}' is already an input or a measurement")
        functions = (*(state.next for state in states), *(m.sensor.function for m in measurements))
        invariants = self._sections.get("invariants")
        return {
            "source": self._root.source,
            "period": period,
            "states": states,
            "inputs": inputs,
            "disturbances": (*disturbances, *poses.rates.values()),
            "measurements": measurements,
            "outliers": self._outliers(),
            "groups": self._groups({state.name for state in states}),
            "constants": scope.constants,
            "graph": scope.graph,
            "definitions": definitions,
            "invariants": sensors.invariants(invariants) if invariants else (),
            "clock": clock if any(f.variables & clock.variables for f in functions) else None,
            "pose": poses.model,
            **regions,
        }

    def _period_and_constants(self) -> float:
        """The period may use constants, and later constants may use `dt`."""
        scope, entry, failure = self._scope, self._sections["period"], None
        for definition in [None, *self._section("constants").items()]:
            if definition:
                scope.claim(*definition)
                scope.constants[definition[0]] = scope.graph.constant(scope.number(definition[1]))
            if "dt" not in scope.constants:
                try:
                    scope.constants["dt"] = scope.graph.constant(scope.number(entry))
                except ModelError as error:
                    failure = error
        if "dt" not in scope.constants and failure:
            raise failure
        period = float(scope.constants["dt"].offset)
        if not 1e-6 <= period <= 1e9:
            raise entry.error(f"must be between 1e-6 and 1e9 seconds, not {entry.text()}")
        return period

    def _definitions(self) -> Iterator[tuple[str, Expr]]:
        scope, entries = self._scope, self._section("let")
        if "t" in entries:
            del scope.built_in["t"]  # or it would mean two things
        for name, entry in entries.items():
            scope.claim(name, entry)
            scope.names[name] = scope.expression(entry)
            yield name, scope.names[name]

    def _states(self, declared: dict[str, dict[str, Entry]], poses: Poses) -> Iterator[State]:
        scope, key = self._scope, "derivatives" if "derivatives" in self._sections else "dynamics"
        equations = self._section(key)
        for name, entry in equations.items():
            if name in poses.rates:
                raise entry.error(f"'{name}' is moved by `odometry`, and so has no equation")
            if name in self._section("unknowns"):
                raise entry.error(f"'{name}' is an unknown constant, and so has no equation")
            if name not in declared:
                raise entry.error(f"'{name}' is not a state{suggestion(name, declared)}")
        for name, fields in declared.items():
            symbol = scope.names[name]
            if name in poses.rates:
                text, speed = "by odometry", poses.rates[name].symbol
                function, rate = self._euler(symbol, speed), speed if key == "derivatives" else None
            elif name in equations:
                text = equations[name].text()
                function, rate = self._equation(symbol, equations[name], key)
            else:
                owner = self._sections.get(key, self._root)
                raise owner.error(f"missing equation for the state '{name}'")
            initial, angle = scope.bound(fields["initial"]), symbol in scope.angles
            limit = scope.bound(fields["range"]) if "range" in fields else None
            if limit and not angle and (initial[0] > limit[1] or initial[1] < limit[0]):
                raise fields["initial"].error("lies outside the state's range")
            if extent := poses.extents.get(name):
                on_map = _within(limit or extent, extent, fields.get("range", fields["initial"]))
                initial = _within(initial, on_map, fields["initial"])
                around = extent[0] - OFF_THE_MAP, extent[1] + OFF_THE_MAP
                limit = _within(limit or around, around, fields["initial"])
            scale = float(scope.number(fields["scale"])) if "scale" in fields else 1.0
            if scale < 1e-290:
                raise fields["scale"].error("must be positive")
            yield State(name, symbol, initial, limit, scale, angle, function, text, rate)

    def _equation(self, symbol: Expr, entry: Entry, key: str) -> tuple[Expr, Expr | None]:
        """A state's next value, and its rate if it has one."""
        scope, function = self._scope, self._scope.expression(entry)
        if key == "derivatives":
            scope.periodic(entry, function, angle=False, cure=False)
            return self._euler(symbol, function), function
        if angle := symbol in scope.angles:
            function = modulo_turns(scope.graph, function, unwrap=False)
        scope.periodic(entry, function, angle=angle)
        return function, None

    def _euler(self, symbol: Expr, rate: Expr) -> Expr:
        graph = self._scope.graph
        return graph.add(symbol, graph.multiply(self._scope.constants["dt"], rate))

    def _unknowns(self, entries: dict[str, Entry]) -> Iterator[State]:
        """Under `paper`, an unknown's width counts as a share of its bound."""
        rate = self._scope.graph.zero if "derivatives" in self._sections else None
        for name, entry in entries.items():
            symbol, bound = self._scope.names[name], self._scope.bound(entry)
            scale = width if 1e-290 < (width := bound[1] - bound[0]) < 1e290 else 1.0
            yield State(
                name, symbol, bound, bound, scale, False, symbol, "0" if rate else name, rate
            )

    def _outliers(self) -> Outliers | None:
        if "outliers" not in self._sections:
            return None
        fields = self._sections["outliers"].fields(["at_most", "in_steps"])
        at_most = self._scope.whole_number(fields["at_most"], 0, limits.OUTLIERS)
        in_steps = self._scope.whole_number(fields["in_steps"], 1, 10**12)
        return Outliers(at_most, in_steps) if at_most else None

    def _groups(self, free: set[str]) -> tuple[tuple[str, ...], ...] | None:
        if "groups" not in self._sections:
            return None
        groups = [group.elements() for group in self._sections["groups"].elements()]
        for entry in (entry for group in groups for entry in group):
            if normal_name(entry.text()) not in free:
                raise entry.error(f"'{entry.text()}' is not a state, or is listed twice")
            free.remove(normal_name(entry.text()))
        return tuple(tuple(normal_name(entry.text()) for entry in group) for group in groups)


def _within(bound: Bound, extent: Bound, entry: Entry) -> Bound:
    if bound[0] > extent[1] or bound[1] < extent[0]:
        raise entry.error(f"lies outside the map, which spans [{extent[0]:g}, {extent[1]:g}]")
    return max(bound[0], extent[0]), min(bound[1], extent[1])
