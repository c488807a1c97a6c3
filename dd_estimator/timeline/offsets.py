"""Covering the time between a reading and its step, by widening the reading."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ..interval.jit import Floats
from ..interval.numeric import above, below, sum_above
from ..interval.rounding import TINY
from ..model.derivative import derivative
from ..model.evaluator import Evaluator
from ..model.model import Bound, Model, Sensor
from ..observer.estimate import Estimate
from .timing import SECOND, Timing

# The measurement's index, the earliest and latest offset from its step in nanoseconds, the value.
Reading = tuple[int, int, int, float]
_MOST_STEPS = 1000  # that a reading's delay may span
EVEN_MOTION = (
    "It is assumed that the state moves evenly from step to step, up to an Euler step's error "
    "among the disturbances. Otherwise write `derivatives`, or declare `rate` or `tolerance`."
)


class Offsets:
    """Without a declared `rate`, the state is taken to move evenly from one step to the next.

    Each state then moves by at most a share of f(x, u, w) - x, and by the mean-value theorem
    the measured quantity by at most that times its slopes. A disturbance may also be the error
    of an Euler step, which grows with the square of time. Late in a step that is twice as fast
    as even motion, so the disturbances count twice for a reading before its step.
    """

    def __init__(self, model: Model, timing: Timing) -> None:
        self._model = model
        self._declared = [timing.of(name) for name in model.measurement_names]
        self._slopes: dict[Sensor, Evaluator] = {}
        self.assumed = 0  # readings that were widened for even motion

    def widen(
        self, readings: Iterable[Reading], before: Estimate, inputs: Sequence[Bound] | None
    ) -> list[tuple[int, float, float]]:
        """The readings as of their step, which `inputs` lead to from `before`; None at step 0."""
        result, undeclared = [], dict[Sensor, list[Reading]]()
        reach = 0
        for reading in sorted(readings):
            index, first, last, value = reading
            declared, offset = self._declared[index], max(-first, last)
            if not offset or offset <= declared.tolerance * SECOND:
                result.append((index, value, value))
            elif declared.rate is not None:
                result.append(_around(index, value, above(declared.rate * (offset / SECOND))))
            else:
                undeclared.setdefault(self._model.measurements[index].sensor, []).append(reading)
                reach = max(reach, last)
        if undeclared:
            with np.errstate(invalid="ignore", over="ignore"):
                steps = max(math.ceil(reach / SECOND / self._model.period), 1)
                region, moves = self._motion(before, inputs, steps)
                for sensor, listed in undeclared.items():
                    result += self._by_model(sensor, listed, region, moves)
                    self.assumed += len(listed)
            result.sort(key=lambda reading: reading[0])
        return result

    @cached_property
    def _moves(self) -> Evaluator:
        model, graph = self._model, self._model.graph
        moves = [graph.subtract(state.next, state.symbol) for state in model.states]
        return Evaluator(graph, model.symbols, moves, tight=True)

    def _motion(
        self, before: Estimate, inputs: Sequence[Bound] | None, steps: int
    ) -> tuple[Floats, Floats]:
        """A box around the step into this one and `steps` after it, and the moves per step."""
        model, region = self._model, np.array([before.lower, before.upper])
        unknown = np.reshape([signal.range for signal in model.inputs], (-1, 2))
        disturbances = np.reshape([signal.range for signal in model.disturbances], (-1, 2))
        moves = np.zeros((2, len(model.states)))
        if steps > _MOST_STEPS:
            return region, moves + math.inf

        def move(*signals: Floats) -> Floats:
            return np.array(self._moves(*np.hstack([region, *(part.T for part in signals)])))

        def grow(by: Floats) -> None:
            region[0] = below(region[0] + np.minimum(by[0], 0.0))
            region[1] = above(region[1] + np.maximum(by[1], 0.0))

        into = unknown if inputs is None else np.reshape(inputs, (-1, 2))
        calm = np.clip(np.zeros_like(disturbances), disturbances[:, :1], disturbances[:, 1:])
        whole = move(into, disturbances)
        twice = np.where(np.isfinite(whole), 2 * whole - move(into, calm), whole)
        moves[0] = above(np.maximum(np.abs(whole), np.abs(twice)).max(axis=0))
        if inputs is not None:
            grow(whole)
        for _ in range(steps):
            grow(onward := move(unknown, disturbances))
            moves[1] = np.maximum(moves[1], np.abs(onward).max(axis=0))
        return region, moves

    def _by_model(
        self, sensor: Sensor, readings: list[Reading], region: Floats, moves: Floats
    ) -> list[tuple[int, float, float]]:
        model, states = self._model, self._model.states_in(sensor.function)
        if sensor not in self._slopes:
            symbols = [model.states[state].symbol for state in states]
            slopes = [derivative(model.graph, sensor.function, symbol) for symbol in symbols]
            self._slopes[sensor] = Evaluator(model.graph, [*symbols, *sensor.columns], slopes)
        shared = region[:, states].T.tolist()
        boxes = [[*shared, *model.measurements[index].row] for index, *_ in readings]
        lower, upper = self._slopes[sensor](*np.transpose(boxes))
        shares = np.array([(max(-first, 0), max(last, 0)) for _, first, last, _ in readings])
        shares = above(shares / SECOND / model.period)[:, :, np.newaxis]
        distances = np.where(shares > TINY, above(shares * moves[:, states]), 0.0).max(axis=1).T
        changes = sum_above(np.maximum(-lower, upper) * distances).tolist()
        return [
            _around(index, value, change)
            for (index, _, _, value), change in zip(readings, changes, strict=True)
        ]


def _around(index: int, value: float, margin: float) -> tuple[int, float, float]:
    margin = margin if math.isfinite(margin) else math.inf
    return index, below(value - margin), above(value + margin)
