"""Covering the time between a reading and its step, by widening the reading."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ..interval.jit import Floats
from ..interval.numeric import above, below, sum_above
from ..model.derivative import derivative
from ..model.evaluator import Evaluator
from ..model.model import Bound, Model, Sensor
from ..observer.estimate import Estimate
from .timing import SECOND, Timing

Reading = tuple[int, int, float]  # the measurement's index, the offset in nanoseconds, the value


class Offsets:
    """Without a declared `rate`, the state is taken to move evenly from one step to the next.

    Each state then moves by at most a share of f(x, u, w) - x, and by the mean-value theorem
    the measured quantity by at most that times its slopes.
    """

    def __init__(self, model: Model, timing: Timing) -> None:
        self._model = model
        self._declared = [timing.of(name) for name in model.measurement_names]
        self._slopes: dict[Sensor, Evaluator] = {}

    def widen(
        self, readings: Iterable[Reading], before: Estimate, inputs: Sequence[Bound] | None
    ) -> list[tuple[int, float, float]]:
        """The readings as of their step, which `inputs` lead to from `before`; None at step 0."""
        result, undeclared = [], dict[Sensor, list[Reading]]()
        for index, offset, value in sorted(readings):
            declared = self._declared[index]
            if not offset or abs(offset) <= declared.tolerance * SECOND:
                result.append((index, value, value))
            elif declared.rate is not None:
                result.append(_around(index, value, declared.rate, abs(offset) / SECOND))
            else:
                sensor = self._model.measurements[index].sensor
                undeclared.setdefault(sensor, []).append((index, offset, value))
        if undeclared:
            with np.errstate(invalid="ignore", over="ignore"):
                region, moves = self._motion(before, inputs)
                for sensor, listed in undeclared.items():
                    result += self._by_model(sensor, listed, region, moves)
            result.sort(key=lambda reading: reading[0])
        return result

    @cached_property
    def _moves(self) -> Evaluator:
        model, graph = self._model, self._model.graph
        moves = [graph.subtract(state.next, state.symbol) for state in model.states]
        return Evaluator(graph, model.symbols, moves, tight=True)

    def _motion(self, before: Estimate, inputs: Sequence[Bound] | None) -> tuple[Floats, Floats]:
        """A box around the steps into and out of this one, and how far each moves each state."""
        model, region = self._model, np.array([before.lower, before.upper])
        unknown, moves = [signal.range for signal in model.inputs], []
        for given in (unknown,) if inputs is None else (inputs, unknown):
            signals = np.reshape(
                [*given, *(signal.range for signal in model.disturbances)], (-1, 2)
            )
            lower, upper = self._moves(*np.hstack([region, signals.T]))
            moves.append(np.maximum(-lower, upper))
            region[0] = below(region[0] + np.minimum(lower, 0.0))
            region[1] = above(region[1] + np.maximum(upper, 0.0))
        return region, np.array([moves[0], moves[-1]])

    def _by_model(
        self, sensor: Sensor, readings: list[Reading], region: Floats, moves: Floats
    ) -> list[tuple[int, float, float]]:
        model, states = self._model, self._model.states_in(sensor.function)
        if sensor not in self._slopes:
            symbols = [model.states[state].symbol for state in states]
            slopes = [derivative(model.graph, sensor.function, symbol) for symbol in symbols]
            self._slopes[sensor] = Evaluator(model.graph, [*symbols, *sensor.columns], slopes)
        shared = region[:, states].T.tolist()
        boxes = [[*shared, *model.measurements[index].row] for index, _, _ in readings]
        lower, upper = self._slopes[sensor](*np.transpose(boxes))
        distances = moves[[int(offset > 0) for _, offset, _ in readings]][:, states].T
        changes = sum_above(np.maximum(-lower, upper) * distances).tolist()
        return [
            _around(index, value, change, above(abs(offset) / SECOND / model.period))
            for (index, offset, value), change in zip(readings, changes, strict=True)
        ]


def _around(index: int, value: float, rate: float, time: float) -> tuple[int, float, float]:
    margin = above(rate * time) if math.isfinite(rate) else math.inf
    return index, below(value - margin), above(value + margin)
