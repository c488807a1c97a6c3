"""The start of a log, kept in memory to try other box budgets on."""

from __future__ import annotations

import time
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..interval.compiler.jit import Floats
from ..logs.recording import Recording
from ..logs.replay import Replay, Row
from ..observer.arguments import StepInput
from ..observer.estimate import Estimate
from ..observer.observer import Observer
from ..parameters.settings import Settings
from ..timeline.timeline import Sample


class Trial(NamedTuple):
    sizes: Floats  # at every step
    step_time: float  # the observer's mean, in seconds


class _Timed(Observer):
    """Appends the seconds of each call of `advance` to `spent`."""

    def __init__(self, spent: list[float], *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._spent = spent

    def advance(self, previous: Estimate, given: StepInput) -> Estimate:
        start = time.perf_counter()
        estimate = super().advance(previous, given)
        self._spent.append(time.perf_counter() - start)
        return estimate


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

    def trial(self, max_boxes: int, horizon: int | None = None) -> Trial:
        spent: list[float] = []
        observer = self._settings.observer(max_boxes, partial(_Timed, spent), horizon)
        recording = Recording("", self._stamps[0], self._stamps[-1], self._samples)
        replay = Replay(recording, observer, self._settings.timing, self._settings.from_ranges)
        sizes = [row.result.estimate.size for row in replay][: len(self.sizes)]
        return Trial(np.array(sizes), sum(spent) / len(sizes))
