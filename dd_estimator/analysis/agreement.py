"""Whether a log agrees with a model at all, and under what bounds it would."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from decimal import Decimal
from itertools import chain

import numpy as np

from ..interval.compiler.jit import Floats
from ..interval.constant import ONE, Constant, between
from ..logs.recording import Recording, Spool, truth_names
from ..logs.replay import Replay, Row, grid_of
from ..logs.truth import Truth
from ..model.model import Measurement, Model, Sensor
from ..model.symbolic.expression import HALF
from ..observer.estimate import Status
from ..parameters.settings import Settings
from ..sensors.laser.verdict import ELSEWHERE
from ..text import progress
from ..timeline.samples import Result, Sample
from .suggestions import scaled_bound

_COARSEST = 2  # decimals; a truth with fewer is taken to have dropped its zeros
LEAST_SCALE, MOST_SCALE = 2.0**-6, 2.0**10
_HALVINGS = 8
_TRUTH_NAME = re.compile(r"(truth of \w+) within [-+.e\d]*\d")
_TRUTH_GAP = re.compile(
    r"(truth of \w+ is (?:just|at least \S+)) beyond its noise bound(?: \(.*?\))?"
)
_BLOCK = 1024  # steps
_NARROW, _WIDEST = 4.0, 60.0  # square metres
_MOST_WORK = 700.0  # summed over the wide steps, which test no bound: up to about 20 seconds


def truth_rounding(model: Model, samples: Iterable[Sample]) -> Floats:
    """Half the last digit of each state's truth, whether decimals or digits were fixed."""
    index = {name: model.state_names.index(state) for state, name in truth_names(model).items()}
    decimals, digits, order = ([least] * len(model.states) for least in (_COARSEST, 1, -400))
    for _, name, value, _ in samples:
        if name in index and value and math.isfinite(value):
            number, at = Decimal(repr(value)).normalize(), index[name]
            length = len(number.as_tuple().digits)
            decimals[at] = max(decimals[at], length - 1 - number.adjusted())
            digits[at], order[at] = max(digits[at], length), max(order[at], number.adjusted())
    exponents = np.maximum(
        -np.array(decimals), np.minimum(np.array(order) + 1 - digits, -_COARSEST)
    )
    return np.asarray(0.5 * 10.0**exponents)


class Agreement:
    """The recording's samples must bear being read again. Any truth counts as one more reading."""

    def __init__(self, settings: Settings, recording: Recording, rounding: Floats) -> None:
        """`rounding` is how far each state's truth may be off, for that reason or any other."""
        self._settings, self._recording = settings, recording
        self.cause = ""  # of the last conflict that was found
        self.doubts = 0  # steps of the last run at which places were added to the set
        self.places = 1  # the separate ones that its set had in the end
        self.ended_at: int | None = None  # the step at which that run was given up as too slow
        self._truths: dict[str, Measurement] = {}
        self._sensors = [
            Sensor(s.name, s.symbol, s.name, s.angle, ()) for s in settings.model.states
        ]
        self._errors = (rounding * (1 + 1e-6) + 1e-9).tolist()
        if not recording.signals.isdisjoint(truth_names(settings.model).values()):
            self._recording = replace(recording, samples=Spool(self._with_truth_on_steps()))

    def _with_truth_on_steps(self) -> Iterator[Sample]:
        """The samples, out of order, with the truth as a run would be scored against it."""
        model, timing, recording = self._settings.model, self._settings.timing, self._recording
        truth, grid = Truth(model, timing), grid_of(recording, model, timing)
        step, steps = 0, grid.nearest(recording.end)[0] + 1
        due = grid.stamp(_BLOCK) + truth.reach
        for sample in chain(recording.samples, [None]):
            while step < steps and (sample is None or sample.stamp > due):
                stamps = [*map(grid.stamp, range(step, min(step + _BLOCK, steps)))]
                values, doubts = truth.at(stamps)
                for state, at in np.argwhere(np.isfinite(values + doubts)).tolist():
                    name = self._measurement(state, doubts[state, at])
                    yield Sample(stamps[at], name, float(values[state, at]), "truth")
                truth.forget_before(stamps[-1])
                step, due = step + _BLOCK, grid.stamp(step + 2 * _BLOCK) + truth.reach
            if sample and sample.name in truth.states:
                truth.add(sample.stamp, sample.name, sample.value)
            elif sample:
                yield sample

    def _measurement(self, state: int, doubt: float) -> str:
        """A noise bound is fixed, so there is a measurement for each power of two of the doubt."""
        error, sensor = self._errors[state], self._sensors[state]
        bound = error + 2.0 ** math.ceil(math.log2(max(doubt, error / 8))) if doubt else error
        if (name := f"truth of {sensor.name} within {bound}") not in self._truths:
            self._truths[name] = Measurement(name, sensor, (-bound, bound), ())
        return name

    def first_conflict(self, noise: float = 1.0, disturbances: float = 1.0) -> Result | None:
        """The first step at which no state is left, with the bounds scaled about their middles."""
        settings, model = copy(self._settings), self._settings.model
        sensors = {sensor: _scaled_sensor(model, sensor, noise) for sensor in model.sensors}
        items = [
            replace(m, sensor=sensors[m.sensor], noise=scaled_bound(m.noise, noise))
            for m in model.measurements
        ]
        signals = (
            replace(w, range=scaled_bound(w.range, disturbances)) for w in model.disturbances
        )
        items += self._truths.values()
        settings.model = replace(model, measurements=tuple(items), disturbances=tuple(signals))
        replay = Replay(self._recording, settings.observer(), settings.timing, settings.from_ranges)
        rows = progress(
            replay,
            f"noise × {noise:.3g}, disturbances × {disturbances:.3g}",
            replay.steps,
            unit="steps",
        )
        row = next(self._conflicts(rows), None)
        self.cause = _reworded(row.cause) if row else ""
        return row.result if row else None

    def _conflicts(self, rows: Iterable[Row]) -> Iterator[Row]:
        """A scan that only fits better elsewhere is none, since the set still explains it."""
        self.doubts, self.ended_at, work = 0, None, 0.0
        for row in rows:
            estimate = row.result.estimate
            if estimate.status is Status.INCONSISTENT:
                if ELSEWHERE not in row.cause:
                    yield row
                self.doubts += 1
            if estimate.location and self._settings.model.pose_sensors:
                boxes, self.places = estimate.location.boxes, estimate.location.clusters
                work += _work(boxes.lower[:, :2], boxes.upper[:, :2])
            if work > _MOST_WORK:
                self.ended_at = row.result.step
                return

    def least_scale(self, kind: str, *, agrees: bool) -> float:
        """A factor on "noise" or "disturbances" under which the log certainly does not agree.

        0 if it agrees even at LEAST_SCALE, and infinite if not even at MOST_SCALE.
        """
        low, high = (LEAST_SCALE, 1.0) if agrees else (1.0, MOST_SCALE)
        if agrees == (self.first_conflict(**{kind: low if agrees else high}) is None):
            return 0.0 if agrees else math.inf
        for _ in range(_HALVINGS):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if self.first_conflict(**{kind: middle}) else (low, middle)
        return low


def _work(lower: Floats, upper: Floats) -> float:
    """How slow a laser's step is: about as the floor that the boxes are spread over, if wide."""
    squares = np.floor(0.5 * (lower + upper) - lower.min(axis=0))
    size = max(len(np.unique(squares @ (1.0, 1e6))), float((upper - lower).prod(axis=1).max()))
    return min(size, _WIDEST) if size > _NARROW else 0.0


def _reworded(cause: str) -> str:
    """The measurements that stand for the truth are none of the user's."""
    return _TRUTH_GAP.sub(r"\1 beyond what the model allows", _TRUTH_NAME.sub(r"the \1", cause))


def _scaled_sensor(model: Model, sensor: Sensor, factor: float) -> Sensor:
    if not sensor.parts:
        return sensor
    graph, (function, lower, upper) = model.graph, sensor.parts
    share = between(-1, 1, f"noise of {sensor.name}", ONE) * Constant.of(0.5 * factor)
    terms = [(ONE, function), (HALF, lower), (HALF, upper), (share, graph.subtract(upper, lower))]
    return replace(sensor, function=graph.sum(terms))
