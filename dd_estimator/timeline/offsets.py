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
from ..model.flow.validated import Flow
from ..model.model import Bound, Model, Sensor
from ..observer.arguments import Moment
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

    def is_covered(self, index: int, offset: int) -> bool:
        return abs(offset) <= self._declared[index].tolerance * SECOND

    def stop(self, reading: Reading) -> int:
        """The offset at which a reading is applied. Only a flow can stop between the steps."""
        index, first, last, _ = reading
        covered = self.is_covered(index, max(-first, last))
        return first if self._model.is_continuous and not covered else 0

    def span(self, reading: Reading) -> tuple[int, int]:
        """The offsets whose inputs count. What a user declares may speak of the step's own."""
        index, first, last, _ = reading
        if self._declared[index].rate is None and not self.is_covered(index, max(-first, last)):
            return first, last
        return min(first, self.stop(reading)), max(last, self.stop(reading))

    def widen(
        self,
        readings: Iterable[Reading],
        before: Estimate,
        inputs: Sequence[Bound] | None,
        moments: Sequence[Moment] | None = None,
    ) -> list[tuple[int, float, float]]:
        """The readings in order, as of their `stop`. `inputs` lead there from `before`."""
        result, undeclared = list[tuple[int, float, float]](), dict[Sensor, list[int]]()
        ordered, reach = sorted(readings), 0
        for at, (index, first, last, value) in enumerate(ordered):
            result.append((index, value, value))
            if not (first or last) or self.is_covered(index, max(-first, last)):
                continue
            if self._model.is_continuous:
                ordered[at] = (index, first, last, value) = (index, 0, last - first, value)
            if last > first or first:
                if (rate := self._declared[index].rate) is not None:
                    result[at] = _around(index, value, above(rate * (max(-first, last) / SECOND)))
                else:
                    undeclared.setdefault(self._model.measurements[index].sensor, []).append(at)
                    reach = max(reach, last)
        if undeclared:
            with np.errstate(invalid="ignore", over="ignore"):
                steps = max(math.ceil(reach / SECOND / self._model.period), 1)
                motion = self._flow_motion if self._model.is_continuous else self._motion
                region, moves = motion(before, inputs, steps)
                for sensor, places in undeclared.items():
                    listed = [ordered[at] for at in places]
                    given = [self._drivers(moments[at] if moments else None) for at in places]
                    found = self._by_model(sensor, listed, given, region, moves)
                    for at, reading in zip(places, found, strict=True):
                        result[at] = reading
                    self.assumed += 0 if self._model.is_continuous else len(places)
        return result

    def _drivers(self, moment: Moment | None) -> list[Bound]:
        ranges = [driver.range for driver in self._model.read_drivers]
        if not moment:
            return ranges
        return [*((below(a), above(b)) for a, b in moment.inputs), *ranges[len(moment.inputs) :]]

    def _times(self, before: Estimate, steps: int) -> list[Bound]:
        """The time from `before` until that many steps after the next, if the model uses it."""
        period = self._model.period
        span = below(before.step * period), above((before.step + 1 + steps) * period)
        return [span] if self._model.clock else []

    @cached_property
    def _flow(self) -> tuple[Flow, Evaluator]:
        model = self._model
        rates = [state.rate or model.graph.zero for state in model.states]
        return Flow(model, range(len(rates))), Evaluator(model.graph, model.symbols, rates)

    def _flow_motion(
        self, before: Estimate, _inputs: Sequence[Bound] | None, steps: int
    ) -> tuple[Floats, Floats]:
        """As `_motion`, from the tube of the flow, with nothing assumed."""
        model, (flow, rates) = self._model, self._flow
        ranges, start = [signal.range for signal in model.inputs], before.step * model.period
        clock = [(below(start), above(start))] if model.clock else []
        drive = np.append(above((1 + steps) * model.period), [*ranges, *clock])[np.newaxis]
        hull = np.column_stack([before.lower, before.upper]).reshape(-1, 1)
        region = flow(hull, [drive]).tube[:, :, 0].T
        signals = [*ranges, *self._times(before, steps), *(w.range for w in model.disturbances)]
        speeds = np.abs(rates(*np.hstack([region, np.reshape(signals, (-1, 2)).T]))).max(axis=0)
        return region, above(np.array([speeds, speeds]) * model.period)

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
        times = self._times(before, steps)
        unknown = np.reshape([*(signal.range for signal in model.inputs), *times], (-1, 2))
        disturbances = np.reshape([signal.range for signal in model.disturbances], (-1, 2))
        moves = np.zeros((2, len(model.states)))
        if steps > _MOST_STEPS:
            return region, moves + math.inf

        def move(*signals: Floats) -> Floats:
            return np.array(self._moves(*np.hstack([region, *(part.T for part in signals)])))

        def grow(by: Floats) -> None:
            region[0] = below(region[0] + np.minimum(by[0], 0.0))
            region[1] = above(region[1] + np.maximum(by[1], 0.0))

        into = unknown if inputs is None else np.reshape([*inputs, *times], (-1, 2))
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
        self,
        sensor: Sensor,
        readings: list[Reading],
        drivers: list[list[Bound]],
        region: Floats,
        moves: Floats,
    ) -> list[tuple[int, float, float]]:
        model, states = self._model, self._model.states_in(sensor.function)
        if sensor not in self._slopes:
            symbols = [model.states[state].symbol for state in states]
            slopes = [derivative(model.graph, sensor.function, symbol) for symbol in symbols]
            self._slopes[sensor] = Evaluator(
                model.graph,
                [*symbols, *(d.symbol for d in model.read_drivers), *sensor.columns],
                slopes,
            )
        shared = region[:, states].T.tolist()
        boxes = [
            [*shared, *own, *model.measurements[reading[0]].row]
            for reading, own in zip(readings, drivers, strict=True)
        ]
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
