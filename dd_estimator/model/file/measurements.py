"""Reading the measurements of a model file, with their tables, and its invariants."""

from __future__ import annotations

import math
from dataclasses import replace

from ... import limits
from ...document import Entry, normal_name
from ...interval.constant import ONE, between
from ...text import suggestion
from ..parts import Bound, Measurement, Sensor, hulls
from ..symbolic.expression import HALF
from ..symbolic.periodic import modulo_turns
from .parser import parse_relation
from .scope import Scope, TableRow


class Sensors:
    """`states` and `given` are masks: of the states, and of the inputs and the time."""

    def __init__(self, scope: Scope, tables: dict[str, Entry], states: int, given: int) -> None:
        self._scope, self._states, self._given = scope, states, given
        self._tables = {name: self._table(entry) for name, entry in tables.items()}

    def _table(self, entry: Entry) -> dict[str, TableRow]:
        scope, rows = self._scope, dict[str, TableRow]()
        for key, row in entry.mapping().items():
            cells = row.fields(next(iter(rows.values()))) if rows else row.mapping()
            for column, cell in cells.items():
                if column in scope.owners:
                    raise cell.error(f"the name '{column}' is already {scope.owners[column]}")
            rows[key] = {c: scope.graph.constant(scope.number(cell)) for c, cell in cells.items()}
        if not rows:
            raise entry.error("the table has no rows")
        return rows

    def measurements(self, entries: dict[str, Entry], taken: set[str]) -> tuple[Measurement, ...]:
        """`taken` has the other names of columns in a log."""
        result: list[Measurement] = []
        for name, entry in entries.items():
            if not name[:1].isidentifier():  # a spreadsheet would run it as a formula
                raise entry.error(f"'{name}' is no name: start it with a letter")
            fields = entry.fields(["equation", "noise"], ["angle", "for_each", "any_of"])
            if "for_each" in fields and "any_of" in fields:
                raise fields["any_of"].error("a measurement has `for_each` or `any_of`, not both")
            rows: dict[str, TableRow] = {name: {}}
            if choice := fields.get("for_each") or fields.get("any_of"):
                if (table := normal_name(choice.text())) not in self._tables:
                    raise choice.error(f"unknown table '{table}'{suggestion(table, self._tables)}")
                rows = {f"{name}_{key}": row for key, row in self._tables[table].items()}
            if len(result) + len(rows) > limits.MEASUREMENTS:
                raise entry.error(f"more than the limit of {limits.MEASUREMENTS} measurements")
            for item in self._of_sensor(name, fields, rows):
                if item.name in taken:
                    raise entry.error(f"'{item.name}' is already the name of a column in logs")
                taken.add(item.name)
                result.append(item)
        return tuple(result)

    def _of_sensor(
        self, name: str, fields: dict[str, Entry], rows: dict[str, TableRow]
    ) -> list[Measurement]:
        sensor = self._sensor(name, fields, list(next(iter(rows.values()))))
        items = [
            Measurement(
                full_name,
                sensor,
                (0.0, 0.0) if sensor.parts else self._scope.bound(fields["noise"], row),
                tuple(row[column.name].offset.bounds for column in sensor.columns),
            )
            for full_name, row in rows.items()
        ]
        if not sensor.any_of:
            return items
        choices = tuple(item.row for item in items)
        return [replace(items[0], name=name, row=tuple(hulls(choices)), any_of=choices)]

    def _sensor(self, name: str, fields: dict[str, Entry], table: list[str]) -> Sensor:
        scope, graph, entry = self._scope, self._scope.graph, fields["equation"]
        columns = {column: graph.variable(column) for column in table}
        of_table = sum(column.variables for column in columns.values())
        allowed = self._states | self._given | of_table
        function = scope.expression(entry, columns)
        scope.only(entry, function, allowed, "a state or an input, so a measurement")
        if not function.variables & self._states:
            raise entry.error("the equation depends on no state")
        angle, any_of = "angle" in fields and fields["angle"].flag(), "any_of" in fields
        if angle:
            function = modulo_turns(graph, function, unwrap=True)
        scope.periodic(entry, function, angle=angle)
        sensor = Sensor(name, function, entry.text(), angle, tuple(columns.values()), any_of)

        noise, ends = fields["noise"], scope.ends(fields["noise"])
        bounds = [scope.expression(e, columns) for e in ends if not scope.infinity(e, columns)]
        text = ", ".join(end.text() for end in ends)
        text = f"[{text}]" if noise.is_list else f"±({text})"
        if not any(bound.variables & ~(0 if any_of else of_table) for bound in bounds):
            return replace(sensor, noise_text=text) if any(b.variables for b in bounds) else sensor
        if len(bounds) < len(ends):
            raise noise.error("a bound that varies cannot have an infinite end")
        for bound in bounds:
            scope.only(noise, bound, allowed, "a state or an input, so a noise bound")
            scope.periodic(noise, bound, angle=False, cure=False)
        lower, upper = bounds if noise.is_list else (graph.scale(-ONE, bounds[0]), bounds[0])
        share = between(-1, 1, f"noise of {name}", ONE)
        radius = graph.scale(HALF, graph.subtract(upper, lower))
        noisy = graph.sum([(ONE, function), (HALF, lower), (HALF, upper), (share, radius)])
        return replace(sensor, function=noisy, parts=(function, lower, upper), noise_text=text)

    def invariants(self, section: Entry) -> tuple[Measurement, ...]:
        """A list of relations, or the same by name."""
        scope, result = self._scope, []
        entries = section.elements() if section.is_list else [section]
        for entry in section.mapping().values() if section.is_mapping else entries:
            function, is_equation = scope.parsed(entry, parse_relation)
            scope.only(entry, function, self._states, "a state, so an invariant")
            if not function.variables:
                raise entry.error("it depends on no state")
            scope.periodic(entry, function, angle=False, cure=False)
            slack: Bound = (0.0, 0.0) if is_equation else (-math.inf, 0.0)
            sensor = Sensor(entry.text(), function, entry.text(), False, ())
            result.append(Measurement(entry.text(), sensor, slack, ()))
        return tuple(result)
