"""What a log with truth shows of each bound of a model."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ..interval.compiler.jit import Floats
from ..logs.recording import Recording
from ..logs.replay import grid_of
from ..logs.truth import Truth
from ..model.evaluator import wrapped
from ..model.model import Bounded, Model
from ..timeline.samples import Sample
from ..timeline.timing import SECOND, Timing
from .disturbances import Disturbances
from .inputs import Drivers
from .noise import Noise
from .spread import Spread as Spread

_BATCH = 2**18  # numbers that are worked on at once
_MOST_STEPS, _MOST_SAMPLES = 1024, 2**14


def own_disturbances(model: Model) -> list[Bounded]:
    """Those in the model file. Odometry adds others, under names that no user can write."""
    return [signal for signal in model.disturbances if " " not in signal.name]


class Residuals:
    """Readings count where the truth has a value for their time, and steps between two values."""

    def __init__(
        self,
        model: Model,
        rounding: Floats | None = None,
        timing: Timing | None = None,
        *,
        only_noise: bool = False,
    ) -> None:
        """`rounding` is how far each state's truth may be off, for that reason or any other."""
        self._error = np.zeros(len(model.states)) if rounding is None else rounding
        self._model, self._timing = model, timing or Timing()
        self._truth = Truth(model, self._timing)
        self.known = self._truth.known  # the states that have any truth
        self.truths = 0  # stamps with a true value
        self.steps = self.known_steps = self.known_moves = 0  # known: with a truth for every state
        self.is_exact = True  # whether no doubt comes from interpolating, or from the inputs
        self.span: list[int] = []  # the first and the last stamp of the truth
        self.noise = Noise(model, self._timing, self._error)
        self._motion = None if only_noise else Disturbances(model)
        motion = self._motion.spreads if self._motion else {}
        self.spreads = {
            "noise": self.noise.spreads,
            "disturbance": {w.name: motion[w.name] for w in own_disturbances(model) if motion},
            "input": {signal.name: Spread(signal.range) for signal in model.inputs},
            "range": {s.name: Spread(s.range) for s in model.states if s.range and not s.angle},
            "initial": {s.name: Spread(s.initial) for s in model.states},
        }
        self.noise_without_outliers = self.noise.without_outliers
        self.most_outliers, self.ambiguous = 0, False
        self.unexplained = self._motion.unexplained if self._motion else {}
        self._readings: list[Sample] = []
        self._values: defaultdict[str, list[float]] = defaultdict(list)  # of inputs and truths
        self._step = 0  # the first that has not been compared

    def read(self, recording: Recording) -> None:
        model, truth, timing = self._model, self._truth, self._timing
        self._grid = grid = grid_of(recording, model, timing)
        self._drivers = drivers = Drivers(model, timing, grid)
        self.steps = grid.nearest(recording.end)[0] + 1
        ages = [max(map(abs, each.shift)) + (each.delay or 0.0) for each in timing.signals.values()]
        age = max(ages, default=0.0) + (timing.input_delay or 0.0) + 2 * model.period
        self._margin, states = round(age * SECOND), len(model.states)
        self._chunk = min(_BATCH // (states * (states + len(model.disturbances))) + 1, _MOST_STEPS)
        lag, count, due = truth.reach + self._margin, 0, grid.stamp(self._chunk + 1)
        for sample in recording.samples:
            stamp, name, value, _ = sample
            if count > _MOST_SAMPLES or stamp - lag > due:
                self._compare(stamp - lag, whole_chunks=True)
                count, due = 0, grid.stamp(self._step + self._chunk + 1)
            count += 1
            if name in drivers.tracks:
                drivers.add(sample)
                self._values[name].append(value)
            elif name in self.noise.index and math.isfinite(value) and stamp >= grid.origin:
                self._readings.append(sample)
            elif name in truth.states and math.isfinite(value):
                truth.add(stamp, name, value)
                self._values[name].append(value)
                self.truths += stamp not in self.span[1:]
                self.span = [*(self.span[:1] or [stamp]), stamp]
        self._compare(max(recording.end, grid.stamp(self.steps - 1)), whole_chunks=False)
        self.most_outliers = self.noise.most_outliers
        self.ambiguous = bool(self._motion and self._motion.ambiguous)

    def _compare(self, until: int, *, whole_chunks: bool) -> None:
        """Everything up to that time, and then forget what is not needed after it."""
        truth, names = self._truth, self._model.state_names
        for name, values in self._values.items():
            if name not in truth.states:
                self.spreads["input"][name].add(values)
            elif spread := self.spreads["range"].get(truth.states[name]):
                spread.add(values, doubt=self._error[names.index(truth.states[name])])
        self._values.clear()
        ready = bisect_right(self._readings, until, key=itemgetter(0))
        size = _BATCH // len(names) + 1
        for first in range(0, ready, size):
            batch = self._readings[first : min(first + size, ready)]
            self.noise.add(batch, truth, self._drivers, self._grid)
        del self._readings[:ready]
        last = min(math.floor(self._grid.position(until)), self.steps - 1)
        while self._step + (self._chunk if whole_chunks else 0) <= last:
            self._compare_steps(np.arange(self._step, min(self._step + self._chunk, last) + 1))
            self._step += self._chunk
        oldest = min(until, self._grid.stamp(self._step)) - self._margin
        truth.forget_before(oldest)
        self._drivers.forget_before(oldest)

    def _compare_steps(self, steps: NDArray[np.int64]) -> None:
        """The last of them is the first of the next call, unless the log ends before."""
        if not self._motion:
            return
        states, rough = self._truth.at([self._grid.stamp(step) for step in steps.tolist()])
        margins, known = rough + self._error[:, np.newaxis], np.isfinite(states.sum(axis=0))
        self.known_steps += int(known[: self._chunk].sum())
        if not steps[0]:
            self._compare_start(states[:, 0], margins[:, 0])
        if not len(moves := np.flatnonzero(known[:-1] & known[1:])):
            return
        drivers, reach = self._drivers.over(steps[moves].tolist())
        self.known_moves += len(moves)
        self.is_exact &= not (rough.any() or reach.any())
        driven = np.isfinite(drivers + reach).all(axis=0)
        if len(moves := moves[driven]):
            before = np.vstack([states[:, moves], drivers[:, driven]]).T
            doubts = np.vstack([margins[:, moves], reach[:, driven]]).T
            following, after = states[:, moves + 1].T, margins[:, moves + 1].T
            self._motion.add(steps[moves], before, doubts, following, after)

    def _compare_start(self, values: Floats, margins: Floats) -> None:
        for state, value, margin in zip(self._model.states, values, margins, strict=True):
            middle = 0.5 * sum(state.initial) if state.angle else 0.0
            if math.isfinite(middle):
                near = middle + wrapped(np.array([value - middle]), state.angle)
                self.spreads["initial"][state.name].add(near, doubt=margin)
