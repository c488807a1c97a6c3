"""Whether a log agrees with a model at all, and under what bounds it would."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal

import numpy as np

from ..interval.compiler.jit import Floats
from ..interval.constant import ONE, Constant, between
from ..logs.recording import Recording, truth_names
from ..logs.replay import Replay
from ..model.model import Bound, Measurement, Model, Sensor
from ..model.symbolic.expression import HALF
from ..observer.estimate import Status
from ..parameters.settings import Settings
from ..text import progress
from ..timeline.samples import Result, Sample

_COARSEST = 2  # decimals; a truth with fewer is taken to have dropped its zeros
LEAST_SCALE, MOST_SCALE = 2.0**-6, 2.0**10
_HALVINGS = 8


def truth_rounding(model: Model, samples: Iterable[Sample]) -> Floats:
    """Half the last digit of each state's truth, whether decimals or digits were fixed."""
    index = {name: model.state_names.index(state) for state, name in truth_names(model).items()}
    decimals, digits, order = ([least] * len(model.states) for least in (_COARSEST, 1, -400))
    for _, name, value, _ in samples:
        if name in index and value and math.isfinite(value):
            number, at = Decimal(repr(value)).normalize(), index[name]
            own = len(number.as_tuple().digits)
            decimals[at] = max(decimals[at], own - 1 - number.adjusted())
            digits[at], order[at] = max(digits[at], own), max(order[at], number.adjusted())
    exponents = np.maximum(
        -np.array(decimals), np.minimum(np.array(order) + 1 - digits, -_COARSEST)
    )
    return np.asarray(0.5 * 10.0**exponents)


class Agreement:
    """The recording's samples must bear being read again. Any truth counts as one more reading."""

    def __init__(self, settings: Settings, recording: Recording, rounding: Floats) -> None:
        self._settings, self._recording, model = settings, recording, settings.model
        self._truths = tuple(
            Measurement(name, Sensor(name, state.symbol, state.name, state.angle, ()), (-r, r), ())
            for state, r in zip(model.states, (rounding * (1 + 1e-6) + 1e-9).tolist(), strict=True)
            if (name := truth_names(model).get(state.name, "")) in recording.signals
        )

    def first_conflict(self, noise: float = 1.0, disturbances: float = 1.0) -> Result | None:
        """The first step at which no state is left, with the bounds scaled about their middles."""
        model = self._settings.model
        sensors = {sensor: _scaled_sensor(model, sensor, noise) for sensor in model.sensors}
        items = (
            replace(m, sensor=sensors[m.sensor], noise=_scaled(m.noise, noise))
            for m in model.measurements
        )
        signals = (replace(w, range=_scaled(w.range, disturbances)) for w in model.disturbances)
        model = replace(model, measurements=(*items, *self._truths), disturbances=tuple(signals))
        settings = Settings(model, self._settings.given)
        replay = Replay(self._recording, settings.observer(), settings.timing, settings.from_ranges)
        rows = progress(
            replay,
            f"noise × {noise:.3g}, disturbances × {disturbances:.3g}",
            replay.steps,
            unit="steps",
        )
        return next(
            (r.result for r in rows if r.result.estimate.status is Status.INCONSISTENT), None
        )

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


def _scaled(bound: Bound, factor: float) -> Bound:
    middle, radius = 0.5 * (bound[0] + bound[1]), 0.5 * (bound[1] - bound[0]) * factor
    return bound if factor == 1 or math.isinf(radius) else (middle - radius, middle + radius)


def _scaled_sensor(model: Model, sensor: Sensor, factor: float) -> Sensor:
    if not sensor.parts:
        return sensor
    graph, (function, lower, upper) = model.graph, sensor.parts
    share = between(-1, 1, f"noise of {sensor.name}", ONE) * Constant.of(0.5 * factor)
    terms = [(ONE, function), (HALF, lower), (HALF, upper), (share, graph.subtract(upper, lower))]
    return replace(sensor, function=graph.sum(terms))
