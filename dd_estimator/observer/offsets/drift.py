"""What `widen.py` needs of a model: how far the states move, and the slopes of the sensors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property
from itertools import chain
from typing import TypeAlias

import numpy as np

from ...interval.compiler.jit import Floats, entry_point
from ...interval.compiler.runner import EXAMPLE
from ...interval.lanes import padded
from ...model.model import Bound, Model
from ...model.symbolic.derivative import derivative
from ...model.symbolic.enclosure import Enclosures
from ...model.symbolic.expression import Expr
from ...model.symbolic.tape import Assembly, Tape
from ..arguments import NO_VALUES
from ..estimate import Estimate
from .widen import AT_START, BY_INPUTS, GIVEN, LOWER, UPPER, Tables, widen

# A reading as a column of the table in `widen.py`: index, lower, upper, early, late.
Timed: TypeAlias = tuple[int, float, float, float, float]
NO_DRIVERS: Floats = np.zeros((0, 0, 2))


@cache
def no_tables() -> Tables:
    """For readings that are all at their steps."""
    integers, numbers = np.zeros((0, 0), np.int64), np.zeros((0, 0))
    return Tables(
        EXAMPLE[0], 0, integers, integers.ravel(), numbers, numbers, 0, 0, numbers, numbers
    )


@cache
def widener() -> Callable[..., None]:
    return entry_point(widen, no_tables(), GIVEN, *[NO_VALUES] * 3, NO_DRIVERS, np.zeros((0, 0)))


def table_of(readings: Iterable[Timed]) -> Floats:
    return np.fromiter(chain.from_iterable(readings), np.float64).reshape(-1, 5).T.copy()


class Drift:
    def __init__(self, model: Model) -> None:
        self._model, self._widen = model, widener()

    def widen(
        self,
        readings: Sequence[Timed],
        before: Estimate,
        inputs: Sequence[Bound] | None,
        drivers: Floats = NO_DRIVERS,
        *,
        time: Bound | None = None,
        motion: Floats | None = None,
    ) -> list[tuple[int, float, float]]:
        """The readings as of their step. `motion` is as in `Tables`, if it is known already."""
        tables, table, known = self.tables, table_of(readings), AT_START
        lower = upper = NO_VALUES
        if time:
            tables.signals[len(self._model.inputs)] = time
        if motion is not None:
            known, tables.motion[:] = GIVEN, motion
        elif inputs is not None:
            known = BY_INPUTS
            if inputs:
                lower, upper = np.array(inputs, np.float64).T.copy()
        self._widen(tables, known, before._data, lower, upper, drivers, table)
        bounds = table[LOWER].tolist(), table[UPPER].tolist()
        return list(zip([reading[0] for reading in readings], *bounds, strict=True))

    @cached_property
    def tables(self) -> Tables:
        model, graph, assembly = self._model, self._model.graph, Assembly()
        results = len(model.symbols) + max((len(s.columns) for s in model.sensors), default=0)

        def tape_of(functions: list[Expr], columns: Sequence[Expr] | None) -> tuple[int, int]:
            tape, rows = Tape(assembly), enumerate([*model.symbols, *(columns or ())])
            used = 0
            for function in functions:
                used |= function.variables
            box = {symbol: tape.load(row) for row, symbol in rows if symbol.variables & used}
            forms = Enclosures(graph, tape, box)
            for row, function in enumerate(functions, start=results):
                tape.store(row, (forms.tight if columns is None else forms.natural)(function))
            return tape.finish()

        stepped = () if model.is_continuous else model.states
        _, moves_end = tape_of([graph.subtract(s.next, s.symbol) for s in stepped], None)
        places, states, sensors, cells = {}, list[int](), [], list[Bound]()
        for sensor in model.sensors:
            read_states = model.states_in(sensor.function)
            slopes = [
                derivative(graph, sensor.function, model.states[s].symbol) for s in read_states
            ]
            places[sensor] = (
                *tape_of(slopes, sensor.columns),
                len(states),
                len(states) + len(read_states),
            )
            states += read_states
        for item in model.measurements:
            sensors.append((*places[item.sensor], len(cells), len(cells) + len(item.row)))
            cells += item.row
        signals = [signal.range for signal in (*model.drivers, *model.disturbances)]
        return Tables(
            assembly.machine(columns=0),
            moves_end,
            np.array(sensors, np.int64).reshape(-1, 6),
            np.array(states, np.int64),
            np.array(cells, np.float64).reshape(-1, 2),
            np.array(signals, np.float64).reshape(-1, 2),
            len(model.disturbances),
            results,
            np.zeros((2 * (results + len(model.states)), padded(2))),
            np.zeros((4, len(model.states))),
        )
