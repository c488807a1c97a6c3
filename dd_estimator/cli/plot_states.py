"""Drawing each state's bounds, readings and truth over time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes

from ..document import normal_name
from ..errors import InputError
from ..interval.compiler.jit import Floats
from ..logs.replay import Row
from ..model.evaluator import MeasurementEvaluator, wrapped
from ..model.model import Model, Sensor
from ..model.symbolic.derivative import derivative
from ..observer.estimate import Status
from ..text import suggestion
from ..timeline.timing import SECOND
from .envelope import Envelope

SET, TRUTH, READING, BROKEN = "#2b7bba", "#111111", "#e08214", "#d7301f"
_SENSORS = 2  # whose readings are kept although they are on no state's scale


def states_named(model: Model, flag: str, text: str | None) -> list[int]:
    """The index of each state in an option such as `x,y`."""
    known, names = model.state_names, normal_name(text or "").replace(",", " ").split()
    for name in names:
        if name not in known:
            raise InputError(f"{flag}: '{name}' is not a state{suggestion(name, known)}")
    return [known.index(name) for name in names]


class StateHistory:
    """A run of more steps than `columns` is kept as the hull of several steps at a time.

    Time is drawn in units of `unit` seconds.
    """

    def __init__(self, model: Model, steps: int, columns: int, unit: float = 1.0) -> None:
        self._model, self._unit = model, unit
        self._hulls = Envelope(steps, columns, 3 * len(model.states), _with_widths)
        self.stride, columns = self._hulls.stride, self._hulls.columns
        self.times: Floats = np.arange(columns, dtype=float) * self.stride * model.period / unit
        self._broken, self.missed = np.zeros((2, columns), bool)
        self._truths: dict[int, dict[str, float]] = {}  # by column
        self._readings: dict[str, dict[int, tuple[int, int, float]]] = {
            name: {} for name in model.measurement_names
        }  # by column: the step, the nanoseconds from it, and the value

    def add(self, row: Row, *, missed: bool = False) -> None:
        stamp, step, _, estimate = row.result
        column = step // self.stride
        self._hulls.add(step, estimate.hull_bounds())
        if estimate.status is not Status.OK:
            self._broken[column] = True
        if row.truth and not self.missed[column]:
            self._truths[column], self.missed[column] = row.truth, missed
        for time, name, value, _ in row.samples:
            if name in self._readings:
                self._readings[name][column] = step, time - stamp, value

    def widths(self, state: int) -> tuple[Floats, Floats]:
        """The least and the largest in each column."""
        least, most = self._hulls.bounds()
        at = 2 * len(self._model.states) + state
        return least[:, at], most[:, at]

    def truth(self, state: int) -> Floats:
        name, columns = self._model.state_names[state], range(len(self.times))
        return np.array([self._truths.get(column, {}).get(name, math.nan) for column in columns])

    def unread(self) -> list[str]:
        """The sensors of which there was no reading."""
        read = {item.sensor for item in self._model.measurements if self._readings[item.name]}
        return [sensor.name for sensor in self._model.sensors if sensor not in read]

    @cached_property
    def readings(self) -> tuple[dict[int, list[Floats]], dict[Sensor, list[Floats]]]:
        """Times and values, after the run: by the state that they are linear in, or by sensor."""
        model, direct, others = self._model, dict[int, list[Floats]](), dict[Sensor, list[Floats]]()
        every = range(len(model.measurements))
        at_zero = MeasurementEvaluator(model).at(every, np.zeros((len(model.states), len(every))))
        for item, offset in zip(model.measurements, at_zero, strict=True):
            if not (kept := self._readings[item.name]):
                continue
            sensor, (steps, later, values) = item.sensor, np.array([*kept.values()], float).T
            times = (steps * model.period + later / SECOND) / self._unit
            state, *more = model.states_in(sensor.function)
            slope = derivative(model.graph, sensor.function, model.states[state].symbol).constant
            if slope and not more:
                direct.setdefault(state, []).extend(np.c_[times, (values - offset) / float(slope)])
            elif sensor in others or len(others) < _SENSORS:
                others.setdefault(sensor, []).extend(np.c_[times, values])
        return direct, others

    def draw(self, axis: Axes, state: int) -> None:
        (least, most), times, truth = self._hulls.bounds(), self.times, self.truth(state)
        lower, upper = least[:, state], most[:, len(self._model.states) + state]
        shown, breaks = np.isfinite(upper - lower), []
        if self._model.states[state].angle:  # the turn of the truth that lies in the bounds
            truth = 0.5 * (lower + upper) + wrapped(truth - 0.5 * (lower + upper), True)
            breaks = (np.flatnonzero(np.abs(np.diff(truth)) > math.pi) + 1).tolist()
        for broken, colour, label in ((False, SET, "bounds"), (True, BROKEN, "not guaranteed")):
            if (where := shown & (self._broken == broken)).any():
                axis.fill_between(times, lower, upper, where, color=colour, alpha=0.4, label=label)
        if readings := self.readings[0].get(state):
            axis.plot(*np.transpose(readings), ".", color=READING, markersize=2, label="readings")
        if np.isfinite(truth).any():
            self.draw_truth(axis, times, truth, breaks)
        # The first steps can be as wide as the whole map, and would flatten the rest.
        later = shown & (times >= 0.03 * times[-1])
        if later.any() and (margin := 0.2 * (upper[later].max() - lower[later].min())) > 0:
            axis.set_ylim(lower[later].min() - margin, upper[later].max() + margin)

    def draw_truth(
        self, axis: Axes, across: Floats, along: Floats, breaks: Sequence[int] = ()
    ) -> None:
        """A line with a break before those columns, a dot for a lone value, and the misses."""
        line = np.insert([across, along], np.array(breaks, int), math.nan, axis=1)
        known = np.pad(np.isfinite(line).all(axis=0), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        axis.plot(*line, color=TRUTH, linewidth=0.9, label="truth")
        axis.plot(*line[:, alone], ".", color=TRUTH, markersize=2)
        if self.missed.any():
            misses = across[self.missed], along[self.missed]
            axis.plot(*misses, "x", color=BROKEN, markersize=4, label="missed")


def _with_widths(hulls: Floats) -> Floats:
    lower, upper = np.hsplit(hulls, 2)
    return np.hstack([hulls, upper - lower])
