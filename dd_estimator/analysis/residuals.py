"""The noise and the disturbances that a log with truth shows."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from itertools import compress, groupby

import numpy as np
from numpy.typing import ArrayLike

from ..interval.compiler.jit import Floats
from ..logs.recording import Recording, truth_names
from ..model.evaluator import Evaluator, MeasurementEvaluator, wrapped
from ..model.model import Bound, Model
from ..model.motion import stepper_of
from ..model.symbolic.derivative import derivative
from ..timeline.timing import Grid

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

    def add(self, values: ArrayLike, bound: Bound | None = None, doubt: ArrayLike = 0.0) -> int:
        """Returns how many of the values break the bound by more than their doubt."""
        lower, upper = bound or self.bound
        every = np.asarray(values)
        seen = every[np.isfinite(every)]
        size = max(abs(end) for end in (lower, upper, 1e-3) if math.isfinite(end))
        slack = _ROUNDING * size + np.asarray(doubt)
        outside = int(((every < lower - slack) | (every > upper + slack)).sum())
        self.count, self.outside = self.count + len(seen), self.outside + outside
        self.least = float(seen.min(initial=self.least))
        self.largest = float(seen.max(initial=self.largest))
        return outside


class Residuals:
    """Readings count where the truth has their stamp, and steps between truths a period apart."""

    def __init__(self, model: Model, rounding: Floats | None = None) -> None:
        """`rounding` is how far each state's truth may be off."""
        self._rounding = np.zeros(len(model.states)) if rounding is None else rounding
        self.known: set[str] = set()  # the states that have any truth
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
        self._slopes = Evaluator(model.graph, model.symbols, slopes)
        self._nexts, self._next = (
            Evaluator(model.graph, model.symbols, nexts, tight=True),
            stepper_of(model),
        )
        self._readings: list[tuple[int, int, float, Floats]] = []  # step, index, value, point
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
            inputs = np.append(inputs, position * model.period)[: len(model.drivers)]
            if not (known := np.isfinite(state)).any():
                continue
            self.truths += 1
            self.known.update(compress(model.state_names, known))
            for kind in ("range", "initial") if stamp == recording.start else ("range",):
                for name, spread in self.spreads[kind].items():
                    at = model.state_names.index(name)
                    spread.add([state[at]], doubt=self._rounding[at])
            own = (s for s in samples if s.name in index and math.isfinite(s.value))
            point = np.concatenate([state, inputs])
            self._readings += [(round(position), index[s.name], s.value, point) for s in own]
            if (
                abs(position - before[0] - 1) < 1e-3
                and np.isfinite(before[1]).all()
                and known.all()
            ):
                self._moves.append((before[1], state))
            before = position, point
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
        model, (steps, indices, values, points) = self._model, zip(*self._readings, strict=True)
        items = [model.measurements[index] for index in indices]
        states, drivers = np.split(np.transpose(points), [len(model.states)])
        angles, fits = [item.sensor.angle for item in items], []
        for row in range(max(len(item.any_of) or 1 for item in items)):
            exact, lower, upper = self._measure.with_noise(indices, states, drivers, row)
            middles = np.nan_to_num(0.5 * (lower + upper), posinf=0.0, neginf=0.0)
            errors = middles + wrapped(np.array(values) - exact - middles, angles)
            doubts = self._measure.spread(indices, states, drivers, row, self._rounding)
            fits.append([np.maximum(lower - errors, errors - upper), errors, lower, upper, doubts])
        table = np.array(fits)  # of an `any_of` reading, the row that fits best counts
        best = table[table[:, 0].argmin(axis=0), 1:, np.arange(len(items))].tolist()
        window = model.outliers.in_steps if model.outliers else 0
        for step, item, (error, least, most, doubt) in zip(steps, items, best, strict=True):
            bound = least, most
            if not self.spreads["noise"][item.sensor.name].add([error], bound, doubt):
                self.noise_without_outliers[item.sensor.name].add([error], bound, doubt)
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
        bounds = np.reshape([signal.range for signal in model.disturbances], (-1, 2)).clip(
            -1e6, 1e6
        )
        units = np.where(np.ptp(bounds, axis=1) > 1e-290, np.ptp(bounds, axis=1), 1e-6)
        shares, weights = np.zeros((len(known), len(bounds))), np.ones((len(known), len(bounds)))
        slopes = np.zeros((len(known), states, len(bounds)))
        rows, columns = np.reshape(self._entries, (-1, 2)).astype(int).T
        for number in range(_LAWSON_STEPS if not model.is_continuous else _NEWTON_STEPS):
            guess = bounds.mean(axis=1) + shares * units
            points = np.hstack([known, guess]).T
            errors = wrapped(following - self._next.at(points).T, [s.angle for s in model.states])
            errors, slopes[:, rows, columns] = map(
                np.nan_to_num, (errors, self._slopes.at(points).T)
            )
            if not len(bounds) or (number == _NEWTON_STEPS and not self.ambiguous):
                break
            reach = np.abs(slopes * units).sum(axis=2, keepdims=True)
            reach[reach < 1e-100] = math.inf  # no disturbance acts there
            system, freedom = slopes * units / reach, weights[:, np.newaxis] ** -0.5
            wanted = errors[:, :, np.newaxis] / reach + system @ shares[:, :, np.newaxis]
            shares = (np.linalg.pinv(system * freedom) @ wanted)[:, :, 0] * freedom[:, 0]
            self.ambiguous |= not number and bool(np.linalg.matrix_rank(system).max() < len(bounds))
            if self.ambiguous and number < _LAWSON_STEPS - _NEWTON_STEPS:
                weights *= np.abs(shares) + 1e-290
                weights = np.maximum(weights / weights.max(axis=1, keepdims=True), 1e-6)
        # What the rounding of both truths can amount to, in each state and in what is solved for.
        margin = np.zeros((len(points), 1))
        margin[:states, 0] = self._rounding
        lower, upper = self._nexts(points - margin, points + margin)
        doubt = (np.nan_to_num(upper - lower, nan=math.inf).T + self._rounding)[:, :, np.newaxis]
        solved, left = np.zeros((len(known), 0)), doubt[:, :, 0]
        if len(bounds):
            inverse = np.linalg.pinv(system) / reach.transpose(0, 2, 1)
            solved = (np.abs(inverse) @ doubt)[:, :, 0] * units
            left = left + (np.abs(slopes) @ solved[:, :, np.newaxis])[:, :, 0]
        if model.is_continuous:  # means over a step neither prove nor break a bound
            solved, left = solved + math.inf, left + math.inf
        for spread, seen, own in zip(
            self.spreads["disturbance"].values(), guess.T, solved.T, strict=True
        ):
            spread.add(seen, doubt=own)
        errors = np.where(
            np.abs(errors) > _ROUNDING * (1 + np.abs(following)) + left, np.abs(errors), 0
        )
        for name, error in zip(model.state_names, errors.max(axis=0).tolist(), strict=True):
            if error:
                self.unexplained[name] = max(self.unexplained.get(name, 0.0), error)
