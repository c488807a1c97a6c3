"""The errors of a log's readings against its truth."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from ..interval.compiler.jit import Floats
from ..logs.truth import Truth
from ..model.evaluator import MeasurementEvaluator, wrapped
from ..model.model import Model
from ..timeline.inputs import hull
from ..timeline.samples import Arrival, Sample
from ..timeline.timing import SECOND, Grid, Timing
from .inputs import Drivers
from .spread import Spread
from .trend import Trend


class Noise:
    """Everything is kept by the name of the sensor, so the rows of a table count together."""

    def __init__(self, model: Model, timing: Timing, error: Floats) -> None:
        """`error` is how far each state's truth may be off."""
        self._model, self._timing, self._error = model, timing, error
        bounds = {item.sensor.name: item.noise for item in model.measurements}
        for item in model.measurements:
            bounds[item.sensor.name] = hull(bounds[item.sensor.name], item.noise)
        self.spreads = {name: Spread(bound) for name, bound in bounds.items()}
        self.without_outliers = {name: Spread(bound) for name, bound in bounds.items()}
        self.trends = {name: Trend() for name in bounds}
        self.readings, self.most_outliers = Counter[str](), 0
        self.index = {name: at for at, name in enumerate(model.measurement_names)}
        self._measure = MeasurementEvaluator(model)
        self._outliers: deque[int] = deque()

    def add(self, samples: Sequence[Sample], truth: Truth, drivers: Drivers, grid: Grid) -> None:
        """Readings in order of stamp. The truth and the inputs around them must be known."""
        indices = [self.index[sample.name] for sample in samples]
        values = np.array([sample.value for sample in samples], float)
        first, last = np.array([self._times(sample, grid) for sample in samples]).T
        middle = first + (last - first) // 2
        sensors = [self._model.measurements[index].sensor for index in indices]
        angles, inputs = [sensor.angle for sensor in sensors], drivers.at(middle.tolist())
        errors, lower, upper, doubts, rough = self._errors(indices, values, middle, truth, inputs)
        centres = _centres(lower, upper)

        def errors_at(stamps: Floats) -> Floats:
            found = self._errors(indices, values, stamps, truth, inputs, only_errors=True)
            return np.asarray(found[0])

        half = round(self._model.period * SECOND / 2)
        rates = wrapped(errors_at(middle - half) - errors_at(middle + half), angles)
        rates, offsets = rates / self._model.period, errors - centres
        if (first < last).any():  # a reading only has to fit at some time within its span
            each = [errors, errors_at(first), errors_at(last)]
            errors = np.clip(centres, np.fmin.reduce(each), np.fmax.reduce(each))

        names, wrong = np.array([sensor.name for sensor in sensors]), np.zeros(len(samples), bool)
        for name in np.unique(names).tolist():
            rows = np.flatnonzero(names == name)
            self.readings[name] += len(rows)
            parts = errors[rows], lower[rows], upper[rows], doubts[rows]
            wrong[rows] = self.spreads[name].compare(*parts) > 0
            self.without_outliers[name].compare(*(part[~wrong[rows]] for part in parts))
            self.spreads[name].prove(errors[rows], rough[rows])  # its own error is in the errors
            if self._model.outliers:
                rows = rows[~wrong[rows]]
            self.trends[name].add(offsets[rows], rates[rows])
        self._count_outliers([grid.nearest(stamp)[0] for stamp in middle[wrong].tolist()])

    def _times(self, sample: Sample, grid: Grid) -> tuple[int, int]:
        """The earliest and the latest time for which a run takes the noise bound to hold."""
        declared = self._timing.of(sample.name)
        first, last = (sample.stamp + shift for shift in declared.shift_nanoseconds)
        if declared.delay and type(sample) is Arrival:
            first -= round(declared.delay * SECOND)
        if declared.tolerance:
            step = grid.stamp(grid.nearest(first)[0])
            if max(step - first, last - step) <= declared.tolerance * SECOND:
                return step, step
        return first, last

    def _errors(
        self,
        indices: list[int],
        values: Floats,
        stamps: Floats,
        truth: Truth,
        drivers: Floats,
        *,
        only_errors: bool = False,
    ) -> Floats:
        """Rows of errors, their bounds, their doubts, and the part of those due to interpolating.

        Of an `any_of` reading, the row of the table that fits best counts.
        """
        times, places = np.unique(stamps, return_inverse=True)
        states, rough = (table[:, places] for table in truth.at(times))
        items, fits = [self._model.measurements[index] for index in indices], []
        angles, measure = [item.sensor.angle for item in items], self._measure
        for row in range(max(len(item.any_of) or 1 for item in items)):
            exact, lower, upper = measure.with_noise(indices, states, drivers, row)
            centres = _centres(lower, upper)
            errors = centres + wrapped(values - exact - centres, angles)
            doubts = [
                measure.spread(indices, states, drivers, row, margin)
                if margin.any() and not only_errors
                else np.zeros(len(items))
                for margin in (rough + self._error[:, np.newaxis], rough)
            ]
            fits.append([np.maximum(lower - errors, errors - upper), errors, lower, upper, *doubts])
        table = np.array(fits)
        best = np.nan_to_num(table[:, 0], nan=math.inf).argmin(axis=0)
        return np.asarray(table[best, 1:, np.arange(len(items))].T)

    def _count_outliers(self, steps: list[int]) -> None:
        for step in sorted(steps) if self._model.outliers else ():
            self._outliers.append(step)
            while self._outliers[0] <= step - self._model.outliers.in_steps:  # type: ignore[union-attr]
                self._outliers.popleft()
            self.most_outliers = max(self.most_outliers, len(self._outliers))


def _centres(lower: Floats, upper: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nan_to_num(0.5 * (lower + upper), posinf=0.0, neginf=0.0))
