"""Running a recording through the timeline, as the node would with every sample in time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from .. import limits
from ..errors import LogError
from ..model.model import Model
from ..observer.estimate import Status
from ..observer.observer import Observer
from ..timeline.recorded import RecordedTimeline
from ..timeline.timeline import Result, Sample
from ..timeline.timing import SECOND, Grid, Timing, seconds
from ..watch.verdict import PoseCheck
from .recording import Recording, gap_error
from .truth import Truth

_BLOCK = 256  # samples, or steps


class Row(NamedTuple):
    """A step's result, with the samples nearest to it and the truth, where that is known."""

    result: Result
    samples: list[Sample]
    truth: dict[str, float]
    doubt: Mapping[str, float] = {}  # how far each true value that was interpolated may be off
    cause: str = ""  # of an inconsistency, if it was looked for
    check: PoseCheck | None = None  # of the watched localiser, if there is one


class Replay:
    """Iterating gives a row per step, from the start of the recording to its end."""

    def __init__(
        self, recording: Recording, observer: Observer, timing: Timing, from_ranges: bool = False
    ) -> None:
        model = observer.model
        self.recording, self._grid = recording, grid_of(recording, model, timing)
        self.steps = self._grid.nearest(recording.end)[0] + 1
        self.truth = Truth(model, timing)
        self.unscored = 0  # true values between steps, where they only serve to interpolate
        signals = dict(timing.signals) | {
            name: replace(timing.of(name), delay=timing.delay_of(name, is_input=is_input))
            for is_input, names in ((True, model.input_names), (False, model.measurement_names))
            for name in names
        }
        # This lag lets every sample that bears on a step, or on its truth, come before it runs.
        ages = (
            (declared.delay or 0.0) + max(-declared.shift[0], 0.0) for declared in signals.values()
        )
        self._lag = model.period + max([self.truth.reach / SECOND, *ages])
        self._most_pending = _BLOCK + math.ceil(self._lag / model.period)
        timing = replace(timing, lag=self._lag, input_delay=None, signals=signals)
        timing = replace(timing, history=0.0, eager=False, start_time=self._grid.origin)
        timing = replace(timing, max_catch_up=2**62, max_backlog=2**62)
        self.timeline = RecordedTimeline(observer, timing, from_ranges=from_ranges)
        self._pending: dict[int, tuple[list[Sample], dict[str, float]]] = {}
        self._interpolated: dict[int, list[tuple[str, float, float]]] = {}  # by step

    def __iter__(self) -> Iterator[Row]:
        """The timeline takes samples in blocks, so that it can run many steps at a time."""
        gap = limits.GAP_STEPS * self.timeline.observer.model.period * SECOND
        now, offset, block, truths = None, 0, list[Sample](), self.truth.states
        add_truth, is_shifted = self.truth.add, self.truth.is_shifted
        for sample in self.recording.samples:
            stamp, name, value, _ = sample
            if stamp != now:
                before, now = self._grid.origin if now is None else now, stamp
                if now - before > gap:
                    yield from self._advance(block, before)
                    raise gap_error(self.recording, before, now)
                if len(block) >= _BLOCK or len(self._pending) >= self._most_pending:
                    yield from self._advance(block, now)
                step, offset = self._grid.nearest(now)
                samples, truth = self._pending.setdefault(step, ([], {})) if step >= 0 else ([], {})
            if name not in truths:
                block.append(sample)
                samples.append(sample)
            elif math.isfinite(value):
                add_truth(stamp, name, value)
                if offset or is_shifted:
                    self.unscored += 1
                else:
                    truth[truths[name]] = value
        before = self._grid.origin if now is None else now
        # A clock within 1 µs of a step counts as on it, which must not cut the last lag short.
        spare = min(self.timeline.observer.model.period / 2, 1e-5)
        end = self._grid.stamp(self.steps - 1) + round((self._lag + spare) * SECOND)
        if end - before > gap + self._lag * SECOND:
            yield from self._advance(block, before)
            raise gap_error(self.recording, before, end)
        yield from self._advance(block, end)

    def _advance(self, block: list[Sample], now: int) -> Iterator[Row]:
        self.timeline.add_all(block)
        block.clear()
        self.timeline.set_clock(now)
        known, result = len(self.truth.known), None
        for result in self.timeline.catch_up():
            samples, truth = self._pending.pop(result.step, ([], {}))
            row = Row(result, samples, truth)
            if len(truth) < known:
                row = self._with_truth(row, now)
            if result.estimate.status is Status.INCONSISTENT and self.timeline.history:
                row = row._replace(cause=self.timeline.history.last_cause)
            yield row
        if result:
            self._interpolated.clear()
            self.truth.forget_before(result.stamp)

    def _with_truth(self, row: Row, now: int) -> Row:
        """Interpolating is only quick for many steps at once, so the next ones are prepared too."""
        step, truth = row.result.step, row.truth
        if step not in self._interpolated:
            due = self._grid.nearest(now - round(self._lag * SECOND))[0]
            steps = range(step, max(min(due, step + _BLOCK), step) + 1)
            values, doubts = self.truth.at([*map(self._grid.stamp, steps)])
            names = self.timeline.observer.model.state_names
            self._interpolated = {
                number: [entry for entry in zip(names, *found, strict=True) if entry[1] == entry[1]]
                for number, *found in zip(steps, values.T.tolist(), doubts.T.tolist(), strict=True)
            }
        added = [entry for entry in self._interpolated[step] if entry[0] not in truth]
        truth.update((name, value) for name, value, _ in added)
        return row._replace(doubt={name: doubt for name, _, doubt in added})


def grid_of(recording: Recording, model: Model, timing: Timing) -> Grid:
    start = recording.start if timing.start_time is None else timing.start_time
    if start > recording.end:
        raise LogError(f"{recording.name}: ends at {seconds(recording.end)}, before start_time")
    return Grid(model, start)
