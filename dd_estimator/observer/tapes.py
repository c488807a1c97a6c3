"""The tapes that a step runs on a group's boxes."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.model import Model, Sensor
from ..model.motion import step_of
from ..model.symbolic.contractor import Contractor, is_linear, restrict
from ..model.symbolic.enclosure import Enclosures
from ..model.symbolic.expression import Expr
from ..model.symbolic.tape import Assembly, Tape, Value
from .kernels import layout


class Tapes:
    """Scalar slots hold the hull, the inputs, a reading with its context, then the constants."""

    def __init__(self, model: Model, *, tight: bool) -> None:
        self._model, self._tight = model, tight
        self.reading_slot = len(model.states) + len(model.drivers)
        columns = max((len(sensor.columns) for sensor in model.sensors), default=0)
        self.assembly = Assembly(self.reading_slot + 1 + len(model.read_drivers) + columns)
        self._slots = {symbol: slot for slot, symbol in enumerate(model.symbols)}
        for signal in model.disturbances:
            self._slots[signal.symbol] = self.assembly.slot(signal.range)
        self._uncertain = sum(item.symbol.variables for item in model.states)
        self._uncertain += sum(item.symbol.variables for item in model.disturbances)

    def _box(self, tape: Tape, group: Sequence[int], *functions: Expr) -> dict[Expr, Value]:
        """The group's states come from its boxes, and everything else from the scalars."""
        box = {self._model.states[state].symbol: tape.load(row) for row, state in enumerate(group)}
        for function in functions:
            for variable in self._model.graph.members(function.variables):
                if variable not in box and variable in self._slots:
                    box[variable] = tape.scalar(self._slots[variable])
        return box

    def prediction(self, group: tuple[int, ...]) -> tuple[int, int]:
        tape, states = Tape(self.assembly), [self._model.states[state] for state in group]
        forms = Enclosures(self._model.graph, tape, self._box(tape, group, *map(step_of, states)))
        for row, state in enumerate(states):
            if self._tight or state.rate:
                value = forms.tight(step_of(state))
            else:
                value = forms.mean_value(step_of(state), over=self._uncertain)
            if state.range:
                value = restrict(tape, value, tape.constant(state.range), angle=state.angle)
            tape.store(row, value)
        return tape.finish()

    def settling(self, group: tuple[int, ...]) -> tuple[int, int]:
        """Contraction by the invariants."""
        model, tape = self._model, Tape(self.assembly)
        symbols = [model.states[state].symbol for state in group]
        free = sum(symbol.variables for symbol in symbols)
        if not (invariants := [i for i in model.invariants if i.sensor.function.variables & free]):
            return tape.finish()
        box = self._box(tape, group, *(item.sensor.function for item in invariants))
        contractor = Contractor(model.graph, tape, box, free)
        for item in invariants:
            function, allowed = (
                item.sensor.function,
                tape.constant((-item.noise[1], -item.noise[0])),
            )
            contractor.forward_backward(function, allowed, angle=False)
            if function.repeated & free:
                contractor.mean_value(function, allowed, angle=False)
        for row, symbol in enumerate(symbols):
            tape.store(row, contractor.box[symbol])
        return tape.finish()

    def couplings(self, group: tuple[int, ...]) -> list[tuple[int, int]]:
        row_of = {state: row for row, state in enumerate(group)}
        return [
            (row_of[source], row)
            for target, row in row_of.items()
            for source in self._model.states_in(self._model.states[target].next)
            if source != target and source in row_of
        ]

    def slopes(self, group: tuple[int, ...], edges: list[tuple[int, int]]) -> tuple[int, int]:
        tape, states = Tape(self.assembly), [self._model.states[state] for state in group]
        forms = Enclosures(self._model.graph, tape, self._box(tape, (), *(s.next for s in states)))
        for row, (source, target) in enumerate(edges):
            tape.store(row, forms.slope(states[target].next, states[source].symbol))
        return tape.finish()

    def contraction(self, sensor: Sensor, group: tuple[int, ...]) -> tuple[int, int, int, int]:
        """The fields of a `layout.USE` after its group."""
        model, function, screen = self._model, sensor.function, len(self.assembly.code)
        free = sum(model.states[state].symbol.variables for state in group) & function.variables
        if is_linear(function, free) and not sensor.angle:
            kind = layout.LINEAR if free.bit_count() > 1 else layout.ONE_STATE
        else:
            kind, (tape, box, reading) = layout.NONLINEAR, self._with_reading(sensor, group)
            value = tape.evaluate(function, box)
            tape.flag(value, restrict(tape, value, reading, angle=sensor.angle))
            tape.finish()
        tape, box, reading = self._with_reading(sensor, group)
        contractor = Contractor(model.graph, tape, box, free)
        contractor.forward_backward(function, reading, angle=sensor.angle)
        if function.repeated & free:  # otherwise forward-backward is exact already
            contractor.mean_value(function, reading, angle=sensor.angle)
        for row, state in enumerate(group):
            if model.states[state].symbol.variables & free:
                tape.store(row, contractor.box[model.states[state].symbol])
        return (screen, *tape.finish(), kind)

    def _with_reading(
        self, sensor: Sensor, group: tuple[int, ...]
    ) -> tuple[Tape, dict[Expr, Value], Value]:
        tape = Tape(self.assembly)
        box = self._box(tape, group, sensor.function)
        given = (*(driver.symbol for driver in self._model.read_drivers), *sensor.columns)
        for slot, symbol in enumerate(given, start=self.reading_slot + 1):
            box[symbol] = tape.scalar(slot)
        return tape, box, tape.scalar(self.reading_slot)
