"""Compiling a model to the arrays of `layout.py`."""

from __future__ import annotations

from itertools import combinations_with_replacement

import numpy as np

from ...interval.lanes import WIDTH, padded
from ...interval.machine import Machine, aligned_zeros
from ...interval.operations import arithmetic
from ...model.model import Model, Sensor
from ...model.moves import Moves
from ...model.symbolic.affine import Relaxation
from ...model.symbolic.contractor import is_linear, restrict
from ...model.symbolic.tape import Assembly, Tape
from .layout import CERTAIN, DOUBTED, NO_STRIP, STRIP_COLUMNS, Scratch, Shape, Weights, Window

_MOST_READINGS = 32  # that become strips in one step


class Compiled:
    def __init__(self, model: Model, moves: Moves, steps: int) -> None:
        self._model, self._assembly, n = model, Assembly(), len(model.states)
        self.slots, self._width = steps + 1, n + moves.disturbances
        self.strips = n + len(model.invariants) + min(2 * len(model.measurements), _MOST_READINGS)
        self.drivers = len(model.read_drivers)
        self._cells = max((len(sensor.columns) for sensor in model.sensors), default=0)
        self.shape = self._shape(moves)
        self._normal = int(np.diff(self.shape.sensors[:, :2]).max())
        columns = padded(self.slots * self.strips)
        self.machine: Machine = self._assembly.machine(columns)
        self.scratch = Scratch(
            np.zeros((2 * (self._normal + 1 + self.drivers + self._cells), columns)),
            np.zeros((columns, 2), np.int64),
            _lanes(2 * n + 2, n),
            _lanes(self.slots, self.strips, n + 2),
            _lanes(self.slots, self.strips),
            _lanes(2, self._width),
            np.zeros((self.slots, self.strips, 2)),
            np.zeros((self.slots, 2), np.int64),
            _lanes(self.shape.at_most),
        )

    def window(self) -> Window:
        slots, strips, n = self.slots, self.strips, len(self._model.states)
        return Window(
            span=np.array([0, -1, 0], np.int64),
            hull=np.zeros((slots, n, 2)),
            widths=np.zeros((slots, n)),
            relaxed=np.zeros(slots, np.int64),
            slopes=np.zeros((slots, len(self.shape.columns))),
            rest=np.zeros((slots, n, 2)),
            change=np.zeros((slots, n, 2)),
            strip_count=np.zeros(slots, np.int64),
            strips=np.zeros((slots, strips, STRIP_COLUMNS), np.int64),
            given=np.zeros((slots, strips, 1 + self.drivers, 2)),
            normal=np.zeros((slots, strips, self._normal)),
            band=np.zeros((slots, strips, 2)),
            model_step=np.zeros(slots, np.int64),
        )

    def weights(self, blocks: int) -> Weights:
        return Weights(
            _lanes(blocks, self.slots, self.strips),
            _lanes(blocks, self.slots, self._width),
            _lanes(blocks, len(self._model.states)),
            _lanes(blocks, self.slots, self.strips * bool(self.shape.at_most)),
        )

    def _shape(self, moves: Moves) -> Shape:
        model, n = self._model, len(self._model.states)
        by_column: dict[int, list[tuple[int, int]]] = {}
        for entry, (row, column) in enumerate(moves.entries):
            if column >= n:
                by_column.setdefault(column, []).append((entry, row))
        pairs = [
            (a, b, lower_row, upper_row)
            for entries in by_column.values()
            for (b, upper_row), (a, lower_row) in combinations_with_replacement(entries, 2)
        ]
        sensors, states, numbers = [(i, i + 1, 0, 0, 0) for i in range(n)], list(range(n)), {}
        items = (*model.measurements, *model.invariants)
        for sensor in dict.fromkeys(item.sensor for item in items if not item.any_of):
            numbers[sensor], read_states = len(sensors), model.states_in(sensor.function)
            sensors.append(
                (len(states), len(states) + len(read_states), *self._strip(sensor, read_states))
            )
            states += read_states
        cells = np.zeros((len(items), self._cells, 2))
        for number, item in enumerate(model.measurements):
            cells[number, : len(item.row)] = np.reshape(item.row, (-1, 2))
        return Shape(
            np.searchsorted([row for row, _ in moves.entries], np.arange(n + 1)).astype(np.int64),
            np.array([column for _, column in moves.entries], np.int64),
            np.array(pairs, np.int64).reshape(-1, 4),
            np.array([state.angle for state in model.states], np.int64),
            np.array(moves.curved, np.int64),
            np.array(sensors, np.int64),
            np.array(states, np.int64),
            np.array([numbers.get(i.sensor, NO_STRIP) for i in items], np.int64),
            np.array([item.noise for item in items], np.float64).reshape(-1, 2),
            cells,
            np.array([CERTAIN if model.is_certain(i.sensor) else DOUBTED for i in items], np.int64),
            *((model.outliers.at_most, model.outliers.in_steps) if model.outliers else (0, 1)),
        )

    def _strip(self, sensor: Sensor, states: list[int]) -> tuple[int, int, int]:
        """The tape that `relax_strips` describes, and whether a narrower hull would improve it."""
        model, tape = self._model, Tape(self._assembly)
        symbols = [model.states[state].symbol for state in states]
        box = {symbol: tape.load(row) for row, symbol in enumerate(symbols)}
        for row, driver in enumerate(model.read_drivers, start=len(states) + 1):
            box[driver.symbol] = tape.load(row)
        for row, column in enumerate(sensor.columns, start=len(states) + 1 + self.drivers):
            box[column] = tape.load(row)
        line = Relaxation(model.graph, tape, box, symbols).line(sensor.function)
        allowed = restrict(tape, line.range, tape.load(len(states)), angle=sensor.angle)
        tape.store(len(states), tape.apply(arithmetic.subtract, allowed, line.rest))
        for row, symbol in enumerate(symbols):
            tape.store(row, line.slopes.get(symbol, tape.constant((0.0, 0.0))))
        linear = is_linear(sensor.function, sum(symbol.variables for symbol in symbols))
        return (*tape.finish(), sensor.angle or not linear)


def _lanes(*shape: int) -> np.ndarray[tuple[int, ...], np.dtype[np.float64]]:
    return aligned_zeros(int(np.prod(shape)) * WIDTH).reshape(*shape, WIDTH)
