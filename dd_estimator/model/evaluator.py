"""Evaluating expressions over boxes from Python."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..interval.compiler.jit import Floats, entry_point
from ..interval.compiler.runner import EXAMPLE
from ..interval.lanes import padded
from ..interval.machine import Machine, run_once
from .model import Model, Sensor
from .symbolic.enclosure import Enclosures
from .symbolic.expression import Expr, Graph
from .symbolic.tape import Assembly, Tape


@cache
def tape_runner() -> Callable[[Machine, Floats, int], None]:
    return entry_point(run_once, *EXAMPLE)


class Evaluator:
    """Encloses `functions` over boxes of `variables`, by the natural form or the tight one."""

    def __init__(
        self,
        graph: Graph,
        variables: Sequence[Expr],
        functions: Sequence[Expr],
        *,
        tight: bool = False,
    ) -> None:
        assembly = Assembly()
        tape = Tape(assembly)
        forms = Enclosures(graph, tape, {v: tape.load(row) for row, v in enumerate(variables)})
        for row, function in enumerate(functions, start=len(variables)):
            tape.store(row, forms.tight(function) if tight else forms.natural(function))
        tape.finish()
        self._machine = assembly.machine(columns=0)
        self._inputs, self._rows = len(variables), len(variables) + len(functions)
        self._run = tape_runner()

    def __call__(self, lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
        """Takes a row per variable and gives a row per function: a value, or a column per box."""
        shape = np.shape(lower)[1:]
        count = shape[0] if shape else 1
        boxes = np.zeros((2 * self._rows, padded(count)))
        boxes[0 : 2 * self._inputs : 2, :count] = np.reshape(lower, (self._inputs, count))
        boxes[1 : 2 * self._inputs : 2, :count] = np.reshape(upper, (self._inputs, count))
        self._run(self._machine, boxes, count)
        results = boxes[2 * self._inputs :, slice(count) if shape else 0]
        return results[0::2], results[1::2]

    def at(self, points: ArrayLike) -> Floats:
        """Values at points, good to about 1e-13 but not guaranteed; NaN where undefined."""
        unknown = np.isnan(points)
        lower, upper = self(np.where(unknown, -np.inf, points), np.where(unknown, np.inf, points))
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(upper - lower), 0.5 * lower + 0.5 * upper, np.nan)


class MeasurementEvaluator:
    """What each measurement would read without noise."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._sensors = {}
        for sensor in model.sensors:
            states = model.states_in(sensor.function)
            symbols = [model.states[state].symbol for state in states]
            variables = [*symbols, *(driver.symbol for driver in model.drivers), *sensor.columns]
            functions = sensor.parts or [sensor.function]
            self._sensors[sensor] = states, Evaluator(model.graph, variables, functions)

    def at(self, measurements: Iterable[int], states: Floats) -> Floats:
        """One value for each index of a measurement, at the matching column of `states`."""
        return self.with_noise(measurements, states)[0]  # type: ignore[no-any-return]

    def spread(
        self,
        measurements: Iterable[int],
        states: Floats,
        drivers: Floats,
        choice: int,
        margin: Floats,
    ) -> Floats:
        """How far each value may be off if each state is off by its margin, or by a column."""
        return np.asarray(self.with_noise(measurements, states, drivers, choice, margin)[0])

    def with_noise(
        self,
        measurements: Iterable[int],
        states: Floats,
        drivers: Floats | None = None,
        choice: int | Sequence[int] = 0,
        margin: Floats | None = None,
    ) -> Floats:
        """The same, then the bounds of the noise. `choice` picks the row for `any_of`."""
        items = [self._model.measurements[index] for index in measurements]
        if drivers is None:
            drivers = np.zeros((len(self._model.drivers), len(items)))
        picks = np.broadcast_to(choice, len(items))
        rows = [
            i.any_of[k % len(i.any_of)] if i.any_of else i.row
            for i, k in zip(items, picks, strict=True)
        ]
        columns: dict[Sensor, list[int]] = {}
        for column, item in enumerate(items):
            columns.setdefault(item.sensor, []).append(column)
        values = np.reshape([(0.0, *item.noise) for item in items], (-1, 3)).T
        for sensor, places in columns.items():
            used, evaluator = self._sensors[sensor]
            cells = np.array([[lower for lower, _ in rows[column]] for column in places])
            points = np.vstack([states[np.ix_(used, places)], drivers[:, places], cells.T])
            found = evaluator.at(points)
            if margin is not None:
                reach = np.zeros_like(points)
                reach[: len(used)] = np.broadcast_to(margin.T, states.T.shape).T[
                    np.ix_(used, places)
                ]
                lower, upper = evaluator(points - reach, points + reach)
                found = np.maximum(upper - found, found - lower)
            values[: len(found), places] = found
        return values


def wrapped(values: Floats, is_angle: ArrayLike) -> Floats:
    """The values, with the angles among them brought into [-π, π]."""
    return np.where(is_angle, values - 2 * np.pi * np.round(values / (2 * np.pi)), values)
