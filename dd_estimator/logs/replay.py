"""Running a recording through the timeline, as the node would with every sample in time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from .. import limits
from ..errors import LogError
from ..observer.observer import Observer
from ..timeline.recorded import RecordedTimeline
from ..timeline.timeline import Result, Sample
from ..timeline.timing import SECOND, Grid, Timing, seconds
from .recording import Recording, truth_names

_BLOCK = 256  # samples, or steps


class Row(NamedTuple):
    """A step's result, with the samples nearest to it and the truth, where that is known."""

    result: Result
    samples: list[Sample]
    truth: dict[str, float]


class Replay:
    """Iterating gives a row per step, from the start of the recording to its end."""

    def __init__(
        self, recording: Recording, observer: Observer, timing: Timing, from_ranges: bool = False
    ) -> None:
        model = observer.model
        start = recording.start if timing.start_time is None else timing.start_time
        if start > recording.end:
            raise LogError(f"{recording.name}: ends at {seconds(recording.end)}, before start_time")
        self.recording, self._grid = recording, Grid(model, start)
        self.steps = self._grid.nearest(recording.end)[0] + 1
        self.unscored = 0  # true values between steps, where no set claims to hold them
        # This lag lets every sample that bears on a step come before it runs.
        signals = dict(timing.signals) | {
            name: replace(timing.of(name), delay=timing.delay_of(name, is_input=is_input))
            for is_input, names in ((True, model.input_names), (False, model.measurement_names))
            for name in names
        }
        ages = ((own.delay or 0.0) + max(-own.shift[0], 0.0) for own in signals.values())
        self._lag = model.period + max(ages, default=0.0)
        timing = replace(timing, lag=self._lag, input_delay=None, signals=signals)
        timing = replace(timing, history=0.0, eager=False)
        timing = replace(timing, start_time=start, max_catch_up=2**62, max_backlog=2**62)
        self.timeline = RecordedTimeline(observer, timing, from_ranges=from_ranges)
        self._truths = {name: state for state, name in truth_names(model).items()}
        self._pending: dict[int, tuple[list[Sample], dict[str, float]]] = {}

    def __iter__(self) -> Iterator[Row]:
        """The timeline takes samples in blocks, so that it can run many steps at a time."""
        gap = limits.GAP_STEPS * self.timeline.observer.model.period * SECOND
        now, offset, block, truths = None, 0, list[Sample](), self._truths
        for sample in self.recording.samples:
            if sample[0] != now:
                before, now = self._grid.origin if now is None else now, sample[0]
                if now - before > gap:
                    yield from self._advance(block, before)
                    raise self._gap(before, now)
                if len(block) >= _BLOCK or len(self._pending) >= _BLOCK:
                    yield from self._advance(block, now)
                step, offset = self._grid.nearest(now)
                samples, truth = self._pending.setdefault(step, ([], {})) if step >= 0 else ([], {})
            if sample[1] not in truths:
                block.append(sample)
                samples.append(sample)
            elif offset:
                self.unscored += 1
            elif math.isfinite(sample[2]):
                truth[truths[sample[1]]] = sample[2]
        before = self._grid.origin if now is None else now
        end = self._grid.stamp(self.steps - 1) + round(self._lag * SECOND) + 1
        if end - before > gap:
            yield from self._advance(block, before)
            raise self._gap(before, end)
        yield from self._advance(block, end)

    def _advance(self, block: list[Sample], now: int) -> Iterator[Row]:
        self.timeline.add_all(block)
        block.clear()
        self.timeline.set_clock(now)
        for result in self.timeline.catch_up():
            samples, truth = self._pending.pop(result.step, ([], {}))
            yield Row(result, samples, truth)

    def _gap(self, before: int, now: int) -> LogError:
        return LogError(
            f"{self.recording.name}: nothing between the times {seconds(before)} and "
            f"{seconds(now)}, a gap over the limit of {limits.GAP_STEPS} steps"
        )
