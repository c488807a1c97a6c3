"""The steps on one grid: running them in turn, and again when late samples change the past."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import Any

from ..model.model import Bound
from ..observer.estimate import Estimate, Status
from ..observer.observer import Observer
from ..observer.replay.batch import Batch, can_batch
from ..sensors.protocol import TimedReading
from .conflict import Conflicts
from .courses import Course, Courses
from .inputs import InputTrack, hull, inside
from .offsets import Offsets, Reading
from .reruns import RerunSchedule
from .tally import Fate
from .timing import SECOND, Grid, Timing

_TIDY_EVERY = 256
_BATCH, _FORGET_EVERY = 256, 8  # steps


class _Step:
    __slots__ = (
        "awaited",
        "course",
        "doubted",
        "has_offsets",
        "inputs",
        "readings",
        "reported",
        "timed",
    )

    def __init__(self) -> None:
        self.readings: set[Reading] = set()
        self.timed: dict[TimedReading, None] = {}  # the readings that are no numbers, as they came
        self.reported: set[int] = set()  # measurements sampled right at this step
        self.inputs: list[Bound] | None = None  # from the step before; None for step 0
        self.awaited: set[int] = set()  # inputs for which a sample may still come
        self.doubted = self.has_offsets = False
        self.course: Course | None = None  # as it was last used, if the model needs one


class History:
    """`newest` is the last step that has run. Samples may be for earlier or later ones."""

    def __init__(
        self,
        observer: Observer,
        timing: Timing,
        grid: Grid,
        offsets: Offsets,
        start: Estimate | None = None,
    ) -> None:
        """`start` holds at step 0, and is by default the observer's estimate."""
        model = observer.model
        self.grid, self.newest = grid, -1
        self.replayed = self.inconsistent_steps = self.wrong_readings = 0
        self.blind_steps = [0] * len(model.inputs)  # steps on which an input's range stood in
        self.hurried_steps = 0  # steps that ran before an input's samples could count
        self.last_inconsistent: int | None = None  # the step where one was last found
        self.last_cause, self._conflicts = "", Conflicts(model, bool(observer.horizon))
        self._observer, self._offsets = observer, offsets
        self._eager = timing.eager and not model.pose  # odometry after a step still bears on it
        holds = [timing.of(name).hold for name in model.input_names]
        self._tracks = [
            InputTrack(signal.range, None if hold is None else hold / model.period)
            for signal, hold in zip(model.inputs, holds, strict=True)
        ]
        delay = timing.history if timing.input_delay is None else timing.input_delay
        names = (*model.measurement_names, *model.pose_signal_names)
        self._shifts = [timing.of(name).shift_nanoseconds for name in names]
        self._numbers = len(model.measurements)
        self._input_shifts = [timing.of(name).shift_nanoseconds for name in model.input_names]
        # In steps: how long before its stamp an input may begin, and so how much longer to wait.
        self._lead = max([0, *(-least for least, _ in self._input_shifts)]) / SECOND / model.period
        self._input_delay = delay / model.period + self._lead
        self._trusts_grid = timing.input_delay is None
        self._seen_on_grid = False  # after step 0, which is on the grid by construction
        self._lag = timing.lag_for(model) / model.period
        self._depth = math.ceil(timing.history / model.period) + 1
        self._input_depth = max(self._depth, math.ceil(timing.max_offset / model.period))
        self._courses = None
        if model.is_continuous or model.read_drivers:
            self._courses = Courses(observer, self._tracks, offsets, grid)
        self._steps: dict[int, _Step] = {}
        self._estimates: dict[int, Estimate] = {-1: start or observer.estimate}
        self._first = 0  # the earliest step that can still be run again
        self._reruns = RerunSchedule(self._depth)
        self._unreported = False  # whether a replay has found an inconsistency
        self._unsettled: deque[int] = deque()  # steps that ran while an input could still come
        self._readings = self._tidied = 0
        self._now = -math.inf

    @property
    def estimate(self) -> Estimate:
        return self._estimates[self.newest]

    @property
    def oldest(self) -> int:
        """The earliest step that takes late samples."""
        return max(self.newest - self._depth, 0)

    @property
    def queued(self) -> int:
        return self._readings + sum(map(len, self._tracks))

    def add_reading(self, index: int, stamp: int, value: Any, delay: float = 0.0) -> Fate | None:
        """The reading's stamp is at most `delay` seconds late, and is then shifted as declared.

        The model's pose signals are counted on from its measurements.
        """
        least, most = self._shifts[index]
        span = most - least + (math.ceil(delay * SECOND) if delay else 0)
        if stamp >= self.grid.origin > stamp + most - span:
            return None  # it may be from before step 0
        stamp += most
        number, offset = self.grid.nearest(stamp - span)
        if (
            offset > 0
            and self._courses
            and index < self._numbers
            and self._offsets.stop((index, offset, offset + span, value))
        ):
            number += 1  # the flow passes it on the way to the next step
            offset = stamp - span - self.grid.stamp(number)
        if number < self.newest - self._depth or number < 0 or (number == 0 and offset < 0):
            return Fate.TOO_LATE
        step = self._step(number)
        if index >= self._numbers:
            timed = TimedReading(index - self._numbers, offset, offset + span, value)
            if timed in step.timed:
                return Fate.DUPLICATE
            step.timed[timed] = None
        else:
            if not offset:
                step.reported.add(index)
                self._seen_on_grid |= number > 0
            if not math.isfinite(value):
                return None
            if (reading := (index, offset, offset + span, value)) in step.readings:
                return Fate.DUPLICATE  # an outlier must not count twice
            step.readings.add(reading)
            if offset or span:
                step.has_offsets = True
        self._readings += 1
        if number > self.newest:
            return None
        self._reruns.ask(number)
        return Fate.REWOUND

    def add_input(self, index: int, stamp: int, value: float, delay: float = 0.0) -> Fate | None:
        """The input's stamp is at most `delay` seconds late, and is then shifted as declared."""
        (least, most), track = self._input_shifts[index], self._tracks[index]
        position = self.grid.position(stamp + most)
        if delay or least < most:
            period = self._observer.model.period
            track.early = max(track.early, (delay + (most - least) / SECOND) / period)
            track.regular = False
            self._input_delay = max(self._input_delay, delay / period + self._lead)
        if position < self.newest - self._input_depth:
            return Fate.TOO_LATE
        self._seen_on_grid = self._seen_on_grid or (position > 0 and position % 1 == 0)
        if position - track.reach >= self.newest + 1:  # no step that has run is near
            return None if track.add(position, value) else Fate.DUPLICATE
        near = track.steps_near(position)
        forgotten = range(max(near.start, 0), min(near.stop, self._first - 1))
        used = [track.value(start) for start in forgotten]
        # What a forgotten course or reading has used, this input's hull does not show.
        passed = track.at(position, position) if self._courses and forgotten else track.limits
        if not track.add(position, value):
            return Fate.DUPLICATE
        fate = Fate.TOO_LATE if position < self._first - 1 else None
        # A sample that only says "unknown" contradicts nothing.
        telling = math.isfinite(value)
        held = all(map(inside, map(track.value, forgotten), used))
        if telling and not (held and (passed == track.limits or inside((value, value), passed))):
            self.doubt()
            fate = Fate.OVERTURNED
        # A reading before or after its step uses the input there.
        first, last = (near.start, near.stop) if self._courses else (near.start + 1, near.stop)
        for number in range(
            max(first, self._first), min(last + bool(self._courses), self.newest) + 1
        ):
            changed, contradicts = self._refresh(number, index)
            if contradicts and telling:
                fate = Fate.OVERTURNED
            elif changed:
                fate = fate or Fate.REWOUND
        return fate

    def lose_inputs(self, since: int, until: int) -> None:
        """Samples with stamps in this span may have been lost."""
        start, end = self.grid.position(since), self.grid.position(until)
        for track in self._tracks:
            track.lose(start, end)
        for number in range(max(self._first, math.floor(start)), self.newest + 1):
            self._refresh(number)

    def doubt(self) -> None:
        """Give up the guarantee from the next step on."""
        self._step(self.newest + 1).doubted = True

    def backlog(self) -> int:
        """How many steps are overdue."""
        return max(math.floor(self._now - self._lag + 1e-9) - self.newest, 0)

    def set_clock(self, now: int) -> None:
        self._now = self.grid.position(now)
        wait = self._input_delay - 1e-9 + 0.5 * bool(self._observer.model.read_drivers)
        while self._unsettled and self._now >= self._unsettled[0] + wait:
            self._refresh(self._unsettled.popleft())

    def is_due(self) -> bool:
        """Whether the next step's lag is over, or its time has come and nothing is missing."""
        number = self.newest + 1
        if self.backlog() or not self._eager or self._now < number:
            return self.backlog() > 0
        step = self._steps.get(number)
        return (
            step is not None
            and len(step.reported) == len(self._observer.model.measurements)
            and (number == 0 or all(self._is_known(track, number - 1) for track in self._tracks))
            and (not self._observer.model.read_drivers or self._are_readings_ready(number))
        )

    def _are_readings_ready(self, number: int) -> bool:
        settled = self._now >= number + self._input_delay - 1e-9
        return settled or all(track.begins_at(number) for track in self._tracks)

    def deadline(self) -> int:
        """The next time at which the passing of time alone can make a step due."""
        number, period = self.newest + 1, self._observer.model.period
        step = self._steps.get(number)
        complete = step and len(step.reported) == len(self._observer.model.measurements)
        waits = [
            wait for wait in (0.0, self._input_delay) if complete and number + wait > self._now
        ]
        return self.grid.stamp(number) + math.ceil(min([*waits, self._lag]) * period * SECOND)

    def run_next(self) -> Estimate:
        """The next step, after any replay that is due."""
        if self.backlog() <= 2:
            self._reruns.earn()
        if self._reruns.is_due(self.newest, self.oldest):
            self.replay()
        self.newest = number = self.newest + 1
        step = self._step(number)
        if number:
            step.awaited.update(range(len(self._tracks)))
            step.inputs = self._inputs(number)
            for index, track in enumerate(self._tracks):
                self.blind_steps[index] += step.inputs[index] == track.limits
            if step.awaited:
                self.hurried_steps += any(
                    self._tracks[index].value(number - 1) != self._tracks[index].limits
                    for index in step.awaited
                )
        if step.awaited or self._observer.model.read_drivers:
            self._unsettled.append(number)
        self._record(number, self._advance(number))
        if step.has_offsets and not self._observer.model.is_continuous:
            self._offsets.assumed += self._offsets.timed(step.readings)[1]
        self._forget()
        estimate = self._estimates[number]
        if self._unreported:
            self._unreported = False
            return estimate.with_status(Status.INCONSISTENT)
        return estimate

    def run_overdue(self) -> Iterator[Estimate]:
        """`run_next` for one or more overdue steps, in a compiled loop if they are final.

        Take them all before anything else is done.
        """
        first, final = self.newest + 1, self._now - self._input_delay + 1e-9
        numbers = range(first, first + min(self.backlog(), _BATCH, math.floor(final) - self.newest))
        pending = self._reruns.stale < first or self._unreported or self._step(first).doubted
        if len(numbers) < 2 or not first or pending or not self._batch:
            yield self.run_next()
            return
        steps = [self._step(number) for number in numbers]
        values = [[track.value(number - 1) for number in numbers] for track in self._tracks]
        for index, bounds in enumerate(values):
            self.blind_steps[index] += bounds.count(self._tracks[index].limits)
        inputs = [*map(list, zip(*values, strict=True))] or [[]] * len(steps)
        readings, moved = zip(*(self._offsets.timed(step.readings) for step in steps), strict=True)
        self._offsets.assumed += sum(moved)
        estimates = self._batch.after(self.estimate, inputs, readings)
        for number, step, used, estimate in zip(numbers, steps, inputs, estimates, strict=True):
            self.newest, step.inputs = number, used
            self._record(number, estimate)
            if number % _FORGET_EVERY == 0:
                self._forget()
            yield estimate

    @cached_property
    def _batch(self) -> Batch | None:
        plain = can_batch(self._observer) and not self._courses
        return Batch(self._observer, self._offsets.drift) if plain else None

    def replay(self) -> None:
        """Bring the past up to date with every sample that has come."""
        for number in self._reruns.take(self.newest):
            self._record(number, self._advance(number))
            self.replayed += 1

    def _advance(self, number: int, margins: Mapping[int, float] | None = None) -> Estimate:
        """A reading's journey: widened to its step, it cuts what follows from the step before."""
        step, observer, before = self._steps[number], self._observer, self._estimates[number - 1]
        if step.doubted:
            before = observer._stepper.distrusted(before)
        if self._courses:
            step.course = course = self._course(self._courses, number)
            return self._courses.advance(
                before, course, step.readings, step.inputs, [*step.timed], margins
            )
        numbers = self._offsets.widen(step.readings, before, step.inputs, None, margins)
        given = observer.arguments.of_bounds(before.step, step.inputs, numbers, None, [*step.timed])
        return observer.advance(before, given)

    def _agrees(self, number: int, margins: Mapping[int, float]) -> bool:
        """Whether the step would be consistent with some readings widened."""
        return self._advance(number, margins).status is not Status.INCONSISTENT

    def _record(self, number: int, estimate: Estimate) -> None:
        before, self._estimates[number] = self._estimates.get(number), estimate
        self._observer._estimate = estimate  # for those who ask the observer; no step reads it
        if not before and estimate.status is Status.OK and not estimate.wrong_readings:
            return
        if estimate.status is Status.INCONSISTENT and not (
            before and before.status is estimate.status
        ):
            read = [reading[0] for reading in self._steps[number].readings]
            self.last_cause = estimate.cause or self._conflicts.explain(
                number, read, partial(self._agrees, number)
            )
            self.last_inconsistent, self._unreported = number, self._unreported or bool(before)
        for counted, sign in ((before, -1), (estimate, 1)):
            if counted:
                self.inconsistent_steps += sign * (counted.status is Status.INCONSISTENT)
                self.wrong_readings += sign * len(counted.wrong_readings)

    def _step(self, number: int) -> _Step:
        return self._steps.get(number) or self._steps.setdefault(number, _Step())

    def _is_known(self, track: InputTrack, start: int) -> bool:
        if self._now >= start + 1 + self._input_delay - 1e-9:
            return True
        return self._trusts_grid and self._seen_on_grid and track.is_certain(start)

    def _inputs(self, number: int) -> list[Bound]:
        """While a sample may still come, only the whole range is sure to hold it."""
        awaited, values = self._steps[number].awaited, []
        for index, track in enumerate(self._tracks):
            if index in awaited and self._is_known(track, number - 1):
                awaited.remove(index)
            value = track.value(number - 1)
            values.append(hull(value, track.limits) if index in awaited else value)
        return values

    def _course(self, courses: Courses, number: int) -> Course:
        step, settled = self._steps[number], self._now - self._input_delay + 1e-9
        return courses.of(number, step.readings, step.awaited, settled)

    def _refresh(self, number: int, index: int | None = None) -> tuple[bool, bool]:
        """Look up a past step's inputs again: have they changed, and has that input widened?"""
        step = self._steps[number]
        before, step.inputs = step.inputs or [], self._inputs(number) if number else None
        after = step.inputs or []
        changed, widens = after != before, not all(map(inside, after, before))
        contradicts = bool(before) and index is not None and not inside(after[index], before[index])
        if self._courses and step.course:
            used, step.course = step.course, self._course(self._courses, number)
            if step.course != used:
                changed, widens = True, widens or not used.covers(step.course)
                contradicts |= index is not None and not used.covers(step.course, index)
        if changed:
            self._reruns.ask(number, widens=widens)
        return changed, contradicts

    def _forget(self) -> None:
        keep = min(
            self.oldest, self._reruns.stale, self._unsettled[0] if self._unsettled else math.inf
        )
        while self._first < keep:
            step = self._steps.pop(self._first)
            self._readings -= len(step.readings) + len(step.timed)
            del self._estimates[self._first - 1]
            self._first += 1
        if self.newest >= self._tidied + _TIDY_EVERY:
            self._tidied = self.newest
            for track in self._tracks:
                track.forget_before(min(self._first, self.newest - self._input_depth) - 2)
