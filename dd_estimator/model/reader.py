"""Reading and checking a model file. Every error names the file, the line and the culprit."""

from __future__ import annotations

import os
from collections import ChainMap
from collections.abc import Iterator, Mapping

from .. import limits
from ..document import Entry, normal_name
from ..errors import ModelError
from ..examples import find_model
from ..interval.constant import Constant
from ..text import suggestion
from .expression import Expr, Graph
from .model import Bound, Bounded, Measurement, Model, Outliers, Sensor, State
from .parser import parse
from .periodic import modulo_turns, winding

_REQUIRED = ("period", "states", "dynamics")
_OPTIONAL = ("constants", "inputs", "disturbances", "measurements", "tables", "outliers", "groups")


def load_model(path: str | os.PathLike[str]) -> Model:
    return _Loader(Entry.read(find_model(path), ModelError)).model()


def parse_model(text: str, source: str) -> Model:
    return _Loader(Entry.parse(text, source, ModelError)).model()


class _Loader:
    def __init__(self, root: Entry) -> None:
        self.source = root.source
        self.sections = root.fields(_REQUIRED, _OPTIONAL)
        self.graph = Graph()
        self.constants: dict[str, Expr] = {}
        self.names: dict[str, Expr] = {}
        self.owners = {"pi": "built in", "dt": "the period"}
        self.angles: list[Expr] = []

    def section(self, key: str) -> dict[str, Entry]:
        return self.sections[key].mapping() if key in self.sections else {}

    def model(self) -> Model:
        period = self.period_and_constants()
        if not 0 < len(self.section("states")) <= limits.STATES:
            raise self.sections["states"].error(f"a model has 1 to {limits.STATES} states")
        state_fields = {
            name: entry.fields(["initial"], ["range", "scale", "angle"])
            for name, entry in self.section("states").items()
        }
        for name, entry in self.section("states").items():
            symbol = self.variable(name, entry)
            if "angle" in state_fields[name] and state_fields[name]["angle"].flag():
                self.angles.append(symbol)
        inputs = tuple(
            Bounded(name, self.variable(name, entry), self.bound(entry.fields(["range"])["range"]))
            for name, entry in self.section("inputs").items()
        )
        disturbances = tuple(
            Bounded(name, self.variable(name, entry), self.bound(entry))
            for name, entry in self.section("disturbances").items()
        )
        states = tuple(self.states(state_fields))
        return Model(
            self.source,
            period,
            states,
            inputs,
            disturbances,
            self.measurements(sum(state.symbol.variables for state in states)),
            self.outliers(),
            self.groups(),
            self.constants,
            self.graph,
        )

    def period_and_constants(self) -> float:
        """The period may use constants, and later constants may use `dt`."""
        entry, failure = self.sections["period"], None
        for definition in [None, *self.section("constants").items()]:
            if definition:
                self.claim(*definition)
                self.constants[definition[0]] = self.graph.constant(self.number(definition[1]))
            if "dt" not in self.constants:
                try:
                    self.constants["dt"] = self.graph.constant(self.number(entry))
                except ModelError as error:
                    failure = error
        if "dt" not in self.constants and failure:
            raise failure
        self.names.update(self.constants)
        period = float(self.constants["dt"].offset)
        if not 1e-6 <= period <= 1e9:
            raise entry.error(f"must be between 1e-6 and 1e9 seconds, not {entry.text()}")
        return period

    def claim(self, name: str, entry: Entry) -> None:
        if not (name.isidentifier() and name.replace("_", "a").isalnum()):
            raise entry.error(f"'{name}' is no name: use letters, digits and _, a letter first")
        if name in self.owners:
            raise entry.error(f"the name '{name}' is already {self.owners[name]}")
        self.owners[name] = f"defined on line {entry.line}"

    def variable(self, name: str, entry: Entry) -> Expr:
        self.claim(name, entry)
        self.names[name] = self.graph.variable(name)
        return self.names[name]

    def expression(self, entry: Entry, names: Mapping[str, Expr]) -> Expr:
        text = entry.text()
        try:
            return parse(text, self.graph, names)
        except ModelError as error:
            raise entry.error(str(error)) from None

    def number(self, entry: Entry, row: Mapping[str, Expr] | None = None) -> Constant:
        names = ChainMap(dict(row or {}), self.constants, self.names)
        value = self.expression(entry, names).constant
        if value is None:
            raise entry.error(f"'{entry.text()}' is not constant")
        return value

    def whole_number(self, entry: Entry, least: int, most: int) -> int:
        value = self.number(entry).integer
        if value is None or not least <= value <= most:
            raise entry.error(f"expected a whole number from {least} to {most}")
        return value

    def bound(self, entry: Entry, row: Mapping[str, Expr] | None = None) -> Bound:
        if entry.is_mapping or (entry.is_list and len(entry.elements()) != 2):
            raise entry.error("a bound is [lower, upper], or one number b for [-b, b]")
        if entry.is_list:
            lower, upper = (self.number(end, row) for end in entry.elements())
            written = f"[{', '.join(end.text() for end in entry.elements())}]"
        else:
            upper, written = self.number(entry, row), entry.text()
            lower = -upper
        if lower.lower > upper.upper:
            raise entry.error(f"reversed bound {written}: the lower end is above the upper")
        return lower.bounds[0], upper.bounds[1]

    def periodic(self, entry: Entry, function: Expr, *, angle: bool) -> None:
        for symbol in self.angles:
            turns = winding(function, symbol)
            if turns is None or turns.denominator != 1 or (turns and not angle):
                whole = turns is not None and turns.denominator == 1
                cure = "mark this as `angle: true` too" if whole else "use it inside sin or cos"
                raise entry.error(
                    f"the angle '{symbol.name}' is known only modulo 2 pi, but a full turn "
                    f"changes this equation: {cure}, or make '{symbol.name}' a plain state"
                )

    def states(self, declared: dict[str, dict[str, Entry]]) -> Iterator[State]:
        dynamics = self.section("dynamics")
        for name, entry in dynamics.items():
            if name not in declared:
                raise entry.error(f"'{name}' is not a state{suggestion(name, declared)}")
        for name, fields in declared.items():
            if name not in dynamics:
                raise self.sections["dynamics"].error(f"missing equation for the state '{name}'")
            symbol, entry = self.names[name], dynamics[name]
            function, angle = self.expression(entry, self.names), symbol in self.angles
            if angle:
                function = modulo_turns(self.graph, function, unwrap=False)
            self.periodic(entry, function, angle=angle)
            initial = self.bound(fields["initial"])
            limit = self.bound(fields["range"]) if "range" in fields else None
            if limit and not angle and (initial[0] > limit[1] or initial[1] < limit[0]):
                raise fields["initial"].error("lies outside the state's range")
            scale = float(self.number(fields["scale"])) if "scale" in fields else 1.0
            if scale < 1e-290:
                raise fields["scale"].error("must be positive")
            yield State(name, symbol, initial, limit, scale, angle, function, entry.text())

    def table(self, entry: Entry) -> dict[str, dict[str, Expr]]:
        rows: dict[str, dict[str, Expr]] = {}
        for key, row in entry.mapping().items():
            cells = row.fields(next(iter(rows.values()))) if rows else row.mapping()
            for column, cell in cells.items():
                if column in self.owners:
                    raise cell.error(f"the name '{column}' is already {self.owners[column]}")
            rows[key] = {c: self.graph.constant(self.number(cell)) for c, cell in cells.items()}
        if not rows:
            raise entry.error("the table has no rows")
        return rows

    def measurements(self, states: int) -> tuple[Measurement, ...]:
        tables = {name: self.table(entry) for name, entry in self.section("tables").items()}
        signals = {"time", *self.section("inputs")}
        result: list[Measurement] = []
        for name, entry in self.section("measurements").items():
            if not name[:1].isidentifier():  # a spreadsheet would run it as a formula
                raise entry.error(f"'{name}' is no name: start it with a letter")
            fields = entry.fields(["equation", "noise"], ["angle", "for_each"])
            rows: dict[str, dict[str, Expr]] = {name: {}}
            if "for_each" in fields:
                table = normal_name(fields["for_each"].text())
                if table not in tables:
                    hint = suggestion(table, tables)
                    raise fields["for_each"].error(f"unknown table '{table}'{hint}")
                rows = {f"{name}_{key}": row for key, row in tables[table].items()}
            if len(result) + len(rows) > limits.MEASUREMENTS:
                raise entry.error(f"more than the limit of {limits.MEASUREMENTS} measurements")
            sensor = self.sensor(name, fields, list(next(iter(rows.values()))), states)
            for full_name, row in rows.items():
                if full_name in signals:
                    raise entry.error(f"'{full_name}' is already the name of a column in logs")
                signals.add(full_name)
                cells = tuple(row[column.name].offset.bounds for column in sensor.columns)
                result.append(
                    Measurement(full_name, sensor, self.bound(fields["noise"], row), cells)
                )
        return tuple(result)

    def sensor(self, name: str, fields: dict[str, Entry], table: list[str], states: int) -> Sensor:
        entry = fields["equation"]
        columns = {column: self.graph.variable(column) for column in table}
        function = self.expression(entry, ChainMap(columns, self.names))
        allowed = states | sum(column.variables for column in columns.values())
        for stray in self.graph.members(function.variables & ~allowed):
            raise entry.error(f"'{stray.name}' is not a state, so a measurement cannot use it")
        if not function.variables & states:
            raise entry.error("the equation depends on no state")
        angle = "angle" in fields and fields["angle"].flag()
        if angle:
            function = modulo_turns(self.graph, function, unwrap=True)
        self.periodic(entry, function, angle=angle)
        return Sensor(name, function, entry.text(), angle, tuple(columns.values()))

    def outliers(self) -> Outliers | None:
        if "outliers" not in self.sections:
            return None
        fields = self.sections["outliers"].fields(["at_most", "in_steps"])
        at_most = self.whole_number(fields["at_most"], 0, limits.OUTLIERS)
        in_steps = self.whole_number(fields["in_steps"], 1, 10**12)
        return Outliers(at_most, in_steps) if at_most else None

    def groups(self) -> tuple[tuple[str, ...], ...] | None:
        if "groups" not in self.sections:
            return None
        groups = [group.elements() for group in self.sections["groups"].elements()]
        free = set(self.section("states"))
        for entry in (entry for group in groups for entry in group):
            if normal_name(entry.text()) not in free:
                raise entry.error(f"'{entry.text()}' is not a state, or is listed twice")
            free.remove(normal_name(entry.text()))
        return tuple(tuple(normal_name(entry.text()) for entry in group) for group in groups)
