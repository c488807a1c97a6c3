"""The start of a log, kept in memory to try other box budgets on."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..interval.jit import Floats
from ..logs.recording import Recording
from ..logs.replay import Replay, Row
from ..model.model import Bound
from ..observer.estimate import Estimate
from ..parameters.settings import Settings
from ..timeline.timeline import Sample


class Trial(NamedTuple):
    sizes: Floats  # at every step
    step_time: float  # the observer's mean, in seconds


class Excerpt:
    def __init__(self, settings: Settings, steps: int) -> None:
        self._settings, self._steps = settings, steps
        self._samples: list[Sample] = []
        self._stamps: list[int] = []
        self.sizes: list[float] = []

    @property
    def full(self) -> bool:
        return len(self.sizes) > self._steps

    def add(self, row: Row) -> None:
        if not self.full:
            self._samples += row.samples
            self._stamps.append(row.result.stamp)
            self.sizes.append(row.result.estimate.size)

    def trial(self, max_boxes: int) -> Trial:
        observer, spent = self._settings.observer(max_boxes), list[float]()
        update = observer.update

        def timed(
            inputs: Sequence[Bound] | None, readings: Sequence[tuple[int, float, float]]
        ) -> Estimate:
            start = time.perf_counter()
            estimate = update(inputs, readings)
            spent.append(time.perf_counter() - start)
            return estimate

        observer.update = timed  # type: ignore[method-assign]
        recording = Recording("", self._stamps[0], self._stamps[-1], self._samples)
        replay = Replay(recording, observer, self._settings.timing)
        sizes = [row.result.estimate.size for row in replay][: len(self.sizes)]
        return Trial(np.array(sizes), float(np.mean(spent)))
