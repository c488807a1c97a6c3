"""Covering the time between a reading and its step, by widening the reading."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ..interval.compiler.jit import Floats
from ..interval.numeric import above, below
from ..model.evaluator import Evaluator
from ..model.flow.validated import Flow
from ..model.model import Bound, Model
from ..observer.arguments import Moment
from ..observer.estimate import Estimate
from ..observer.offsets.drift import NO_DRIVERS, Drift, Timed
from .timing import SECOND, Timing

# The measurement's index, the earliest and latest offset from its step in nanoseconds, the value.
Reading = tuple[int, int, int, float]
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
        self._model, self._flows = model, model.is_continuous
        self._declared = [timing.of(name) for name in model.measurement_names]
        self.drift = Drift(model)
        self.assumed = 0  # readings that were widened for even motion, as `History` counts them

    def is_covered(self, index: int, offset: int) -> bool:
        return abs(offset) <= self._declared[index].tolerance * SECOND

    def stop(self, reading: Reading) -> int:
        """The offset at which a reading is applied. Only a flow can stop between the steps."""
        index, first, last, _ = reading
        return first if self._flows and not self.is_covered(index, max(-first, last)) else 0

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
        margins: Mapping[int, float] | None = None,
    ) -> list[tuple[int, float, float]]:
        """The readings in order, as of their `stop`. `inputs` lead there from `before`.

        `margins` widens the readings of some measurements further, to explain a conflict.
        """
        timed, moved = self.timed(readings)
        if margins:
            wider = ((reading, margins.get(reading[0], 0.0)) for reading in timed)
            timed = [(i, a - by, b + by, early, late) for (i, a, b, early, late), by in wider]
        if not moved:
            return [reading[:3] for reading in timed]
        model, drivers = self._model, NO_DRIVERS
        if model.read_drivers:
            each = [self._drivers(moments[at] if moments else None) for at in range(len(timed))]
            drivers = np.array(each, np.float64)
        steps = max(math.ceil(max(reading[-1] for reading in timed)), 1)
        time = self._time(before, steps)
        motion = self._flow_motion(before, steps) if self._flows else None
        return self.drift.widen(timed, before, inputs, drivers, time=time, motion=motion)

    def timed(self, readings: Iterable[Reading]) -> tuple[list[Timed], int]:
        """The readings in order, widened by what is declared; and how many need the model."""
        result, moved, period = list[Timed](), 0, self._model.period
        for index, first, last, value in sorted(readings):
            early, late = -first if first < 0 else 0, last if last > 0 else 0
            if (early or late) and self.is_covered(index, early if early > late else late):
                early = late = 0
            elif self._flows:
                early, late = 0, last - first
            if not (early or late):
                result.append((index, value, value, 0.0, 0.0))
            elif (rate := self._declared[index].rate) is None:
                result.append(
                    (index, value, value, early / SECOND / period, late / SECOND / period)
                )
                moved += 1
            else:
                margin = above(rate * (max(early, late) / SECOND))
                result.append((index, below(value - margin), above(value + margin), 0.0, 0.0))
        return result, moved

    def _drivers(self, moment: Moment | None) -> list[Bound]:
        ranges = [driver.range for driver in self._model.read_drivers]
        if not moment:
            return ranges
        return [*((below(a), above(b)) for a, b in moment.inputs), *ranges[len(moment.inputs) :]]

    def _time(self, before: Estimate, steps: int) -> Bound | None:
        """From `before` until that many steps after the next, if the model uses the time."""
        if not self._model.clock:
            return None
        period = self._model.period
        return below(before.step * period), above((before.step + 1 + steps) * period)

    @cached_property
    def _flow(self) -> tuple[Flow, Evaluator]:
        model = self._model
        rates = [state.rate or model.graph.zero for state in model.states]
        return Flow(model, range(len(rates))), Evaluator(model.graph, model.symbols, rates)

    def _flow_motion(self, before: Estimate, steps: int) -> Floats:
        """`Tables.motion` from the tube of the flow, with nothing assumed."""
        model, (flow, rates) = self._model, self._flow
        ranges, start = [signal.range for signal in model.inputs], before.step * model.period
        clock = [(below(start), above(start))] if model.clock else []
        drive = np.append(above((1 + steps) * model.period), [*ranges, *clock])[np.newaxis]
        hull = np.column_stack([before.lower, before.upper]).reshape(-1, 1)
        times = filter(None, [self._time(before, steps)])
        signals = np.reshape([*ranges, *times, *(w.range for w in model.disturbances)], (-1, 2))
        with np.errstate(invalid="ignore", over="ignore"):
            region = flow(hull, [drive]).tube[:, :, 0].T
            speeds = np.abs(rates(*np.hstack([region, signals.T]))).max(axis=0)
            return np.vstack([region, above(np.array([speeds, speeds]) * model.period)])
