"""The inputs of a log as single values, for comparing a model with its truth."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from ..interval.compiler.jit import Floats
from ..model.model import Bound, Model
from ..timeline.inputs import InputTrack
from ..timeline.samples import Arrival, Sample
from ..timeline.timing import SECOND, Grid, Timing


class Drivers:
    """Each input stands for as long as it does in a run. Where none stands, it is NaN."""

    def __init__(self, model: Model, timing: Timing, grid: Grid) -> None:
        self._model, self._timing, self._grid = model, timing, grid
        holds = [timing.of(name).hold for name in model.input_names]
        self.tracks = {
            signal.name: InputTrack(signal.range, None if hold is None else hold / model.period)
            for signal, hold in zip(model.inputs, holds, strict=True)
        }

    def add(self, sample: Sample) -> None:
        track = self.tracks[sample.name]
        least, most = self._timing.of(sample.name).shift_nanoseconds
        delay = self._timing.delay_of(sample.name, is_input=True) if type(sample) is Arrival else 0
        early = ((delay or 0.0) + (most - least) / SECOND) / self._model.period
        track.early = max(track.early, early)
        track.add(self._grid.position(sample.stamp + most), float(sample.value))

    def at(self, stamps: list[int]) -> Floats:
        """A row for each driver. They are only looked up if a measurement uses one."""
        values = np.zeros((len(self._model.drivers), len(stamps)))
        if self._model.read_drivers:
            positions = [self._grid.position(stamp) for stamp in stamps]
            for row, track in enumerate(self.tracks.values()):
                values[row] = [_middle(track, track.at(place, place)) for place in positions]
            values[len(self.tracks) :] = np.array(positions) * self._model.period
        return values

    def over(self, steps: list[int]) -> tuple[Floats, Floats]:
        """Their means from each of these steps to the next, and how far a run may depart."""
        found = np.zeros((2, len(self._model.drivers), len(steps)))
        for row, track in enumerate(self.tracks.values()):
            found[:, row] = np.transpose([self._mean(track, step) for step in steps])
        found[0, len(self.tracks) :] = np.array(steps) * self._model.period
        return found[0], found[1]

    def _mean(self, track: InputTrack, step: int) -> tuple[float, float]:
        lower, upper = track.value(step)
        if lower == upper:
            return lower, 0.0
        mean = radius = 0.0
        for first, last in pairwise([step, *sorted(track.changes(step)), step + 1]):
            bound = track.between(first, last)
            mean += _middle(track, bound) * (last - first)
            radius += 0.5 * (bound[1] - bound[0]) * (last - first)
        return mean, radius if self._model.is_continuous else max(mean - lower, upper - mean)

    def forget_before(self, stamp: int) -> None:
        for track in self.tracks.values():
            track.forget_before(math.floor(self._grid.position(stamp)))


def _middle(track: InputTrack, bound: Bound) -> float:
    is_unknown = bound[0] <= track.limits[0] < track.limits[1] <= bound[1]
    return math.nan if is_unknown else 0.5 * (bound[0] + bound[1])
