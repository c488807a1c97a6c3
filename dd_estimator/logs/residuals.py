"""The noise and the disturbances that a log with truth shows."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from ..interval.jit import Floats
from ..model.derivative import derivative
from ..model.evaluator import Evaluator, MeasurementEvaluator, wrapped
from ..model.model import Bound, Model
from ..timeline.timing import Grid
from .recording import Recording, truth_names

_BATCH = 2**18  # numbers that are worked on at once
_NEWTON_STEPS, _LAWSON_STEPS = 6, 40
_ROUNDING = 1e-9


@dataclass
class Spread:
    bound: Bound
    count: int = 0
    outside: int = 0
    least: float = math.inf
    largest: float = -math.inf

    def add(self, values: ArrayLike, bound: Bound | None = None) -> int:
        """Returns how many of the values break the bound."""
        lower, upper = bound or self.bound
        seen = np.asarray(values)[np.isfinite(values)]
        slack = _ROUNDING * max(abs(lower), abs(upper), 1e-3)
        outside = int(((seen < lower - slack) | (seen > upper + slack)).sum())
        self.count, self.outside = self.count + len(seen), self.outside + outside
        self.least = float(seen.min(initial=self.least))
        self.largest = float(seen.max(initial=self.largest))
        return outside


class Residuals:
    """Readings count where the truth has their stamp, and steps between truths a period apart."""

    def __init__(self, model: Model) -> None:
        self._model, self.truths, self.most_outliers, self.ambiguous = model, 0, 0, False
        self.unexplained: dict[str, float] = {}
        self.spreads = {
            "noise": {item.sensor.name: Spread(item.noise) for item in model.measurements},
            "disturbance": {signal.name: Spread(signal.range) for signal in model.disturbances},
            "input": {signal.name: Spread(signal.range) for signal in model.inputs},
            "range": {s.name: Spread(s.range) for s in model.states if s.range and not s.angle},
            "initial": {s.name: Spread(s.initial) for s in model.states if not s.angle},
        }
        self.noise_without_outliers = {i.sensor.name: Spread(i.noise) for i in model.measurements}
        self._measure = MeasurementEvaluator(model)
        self._entries = [
            (row, column)
            for row, state in enumerate(model.states)
            for column, signal in enumerate(model.disturbances)
            if signal.symbol.variables & state.next.variables
        ]
        nexts = [state.next for state in model.states]
        slopes = [
            derivative(model.graph, nexts[row], model.disturbances[column].symbol)
            for row, column in self._entries
        ]
        self._dynamics = Evaluator(model.graph, model.symbols, nexts + slopes)
        self._readings: list[tuple[int, int, float, Floats]] = []  # step, index, value, state
        self._moves: list[tuple[Floats, Floats]] = []  # state and inputs, then the next state
        self._outliers: deque[int] = deque()

    def read(self, recording: Recording) -> None:
        model, grid = self._model, Grid(self._model, recording.start)
        index = {name: at for at, name in enumerate(model.measurement_names)}
        truths = truth_names(model)
        cost, before = len(model.states) * (1 + len(model.disturbances)), (math.nan, np.zeros(0))
        for stamp, group in groupby(recording.samples, lambda sample: sample.stamp):
            samples, position = list(group), grid.position(stamp)
            values = {sample.name: sample.value for sample in samples}
            state = np.array([values.get(truths.get(s, ""), math.nan) for s in model.state_names])
            inputs = np.array([values.get(name, math.nan) for name in model.input_names])
            for spread, value in zip(self.spreads["input"].values(), inputs, strict=True):
                spread.add([value])
            if not np.isfinite(state).all():
                continue
            self.truths += 1
            for kind in ("range", "initial") if stamp == recording.start else ("range",):
                for name, spread in self.spreads[kind].items():
                    spread.add([values[truths[name]]])
            own = (s for s in samples if s.name in index and math.isfinite(s.value))
            self._readings += [(round(position), index[s.name], s.value, state) for s in own]
            if abs(position - before[0] - 1) < 1e-3 and np.isfinite(before[1]).all():
                self._moves.append((before[1], state))
            before = position, np.concatenate([state, inputs])
            if len(self._readings) * len(state) + len(self._moves) * cost > _BATCH:
                self._flush()
        self._flush()

    def _flush(self) -> None:
        if self._readings:
            self._noise()
        if self._moves:
            self._disturbances()
        self._readings, self._moves = [], []

    def _noise(self) -> None:
        steps, indices, values, states = zip(*self._readings, strict=True)
        items = [self._model.measurements[index] for index in indices]
        middles = np.array([0.5 * sum(item.noise) for item in items])
        errors = np.array(values) - self._measure.at(indices, np.transpose(states))
        errors = middles + wrapped(errors - middles, [item.sensor.angle for item in items])
        window = self._model.outliers.in_steps if self._model.outliers else 0
        for step, item, error in zip(steps, items, errors, strict=True):
            if not self.spreads["noise"][item.sensor.name].add([error], item.noise):
                self.noise_without_outliers[item.sensor.name].add([error], item.noise)
            elif window:
                self._outliers.append(step)
                while self._outliers[0] <= step - window:
                    self._outliers.popleft()
                self.most_outliers = max(self.most_outliers, len(self._outliers))

    def _disturbances(self) -> None:
        """Solve for them by Gauss-Newton, with each measured in units of its bound.

        Where several fit, Lawson's reweighting finds those that use the least of any bound.
        """
        model, states = self._model, len(self._model.states)
        known, following = (np.array(part) for part in zip(*self._moves, strict=True))
        bounds = np.reshape([signal.range for signal in model.disturbances], (-1, 2))
        units = np.where(np.ptp(bounds, axis=1) > 1e-290, np.ptp(bounds, axis=1), 1e-6)
        shares, weights = np.zeros((len(known), len(bounds))), np.ones((len(known), len(bounds)))
        slopes = np.zeros((len(known), states, len(bounds)))
        rows, columns = np.reshape(self._entries, (-1, 2)).astype(int).T
        for number in range(_LAWSON_STEPS):
            guess = bounds.mean(axis=1) + shares * units
            values = self._dynamics.at(np.hstack([known, guess]).T).T
            errors = wrapped(following - values[:, :states], [s.angle for s in model.states])
            errors, slopes[:, rows, columns] = map(np.nan_to_num, (errors, values[:, states:]))
            if not len(bounds) or (number == _NEWTON_STEPS and not self.ambiguous):
                break
            reach = np.abs(slopes * units).sum(axis=2, keepdims=True) + 1e-290
            system, freedom = slopes * units / reach, weights[:, np.newaxis] ** -0.5
            wanted = errors[:, :, np.newaxis] / reach + system @ shares[:, :, np.newaxis]
            shares = (np.linalg.pinv(system * freedom) @ wanted)[:, :, 0] * freedom[:, 0]
            self.ambiguous |= not number and bool(np.linalg.matrix_rank(system).max() < len(bounds))
            if self.ambiguous and number < _LAWSON_STEPS - _NEWTON_STEPS:
                weights *= np.abs(shares) + 1e-290
                weights = np.maximum(weights / weights.max(axis=1, keepdims=True), 1e-6)
        for spread, seen in zip(self.spreads["disturbance"].values(), guess.T, strict=True):
            spread.add(seen)
        errors = np.where(np.abs(errors) > _ROUNDING * (1 + np.abs(following)), np.abs(errors), 0)
        for name, error in zip(model.state_names, errors.max(axis=0).tolist(), strict=True):
            if error:
                self.unexplained[name] = max(self.unexplained.get(name, 0.0), error)
