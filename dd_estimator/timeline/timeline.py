"""Following a clock: where an epoch starts, which samples are admitted, which steps are due."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from itertools import islice

from ..errors import InputError
from ..model.model import Bound
from ..observer.estimate import Estimate, Status
from ..observer.observer import Observer
from ..text import listing
from .conflict import aftermath
from .history import History
from .jumps import Jumps
from .offsets import Offsets
from .samples import Arrival
from .samples import Result as Result
from .samples import Sample as Sample
from .tally import Fate, Tally
from .timing import SECOND, Grid, Timing
from .values import ValueScreen

MAX_QUEUE = 1_000_000  # samples held at once
_AHEAD = 2 * SECOND  # a stamp further ahead of the clock than this is reported
_JITTER = SECOND // 100  # a simulated clock that goes back no further than this only waits
_SAME_START = SECOND  # a run that begins this near the first one is a loop


class Timeline:
    """Give it the clock and the samples as they come, and take the results from `advance`.

    Step 0 is at the earliest sample, where the observer's set must hold. A `looping` world (a
    bag, a simulation) is back in that set if its clock returns to that time. After any other
    jump back the track is lost. With `from_ranges`, a reset takes the ranges for the states that
    it does not name.
    """

    def __init__(
        self,
        observer: Observer,
        timing: Timing | None = None,
        *,
        looping: bool = True,
        from_ranges: bool = False,
    ) -> None:
        if from_ranges:
            if free := [s.name for s in observer.model.states if not (s.range or s.angle)]:
                raise InputError(f"`start: ranges` needs a range for {listing(free)}")
            observer.reset(observer.model.known_ranges)
        self.observer, self.timing = observer, timing or Timing()
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self.history: History | None = None
        self.now: int | None = None
        self.epoch = 0
        self.restart_reason = ""
        self.inconsistencies, self.last_inconsistency = 0, ""
        self._from_ranges = from_ranges
        model, self._looping = observer.model, looping
        self._inputs = {name: index for index, name in enumerate(model.input_names)}
        read = (*model.measurement_names, *model.pose_signal_names)
        self._measurements = {name: index for index, name in enumerate(read)}
        self._values, self._odometry = ValueScreen(model), model.odometry and model.odometry.name
        self._odometry_source, self._odometry_jumps = "", 0
        observer.prepare(self.timing.of(model.odometry.name).hold if model.odometry else None)
        self.offsets = Offsets(model, self.timing)
        self._max_offset = round(self.timing.max_offset * SECOND)
        self._initial = self._start = observer.estimate
        self._origin = self.timing.start_time  # if it is not left to the samples
        self._first_origin: int | None = None  # when `_initial` held
        self._returning = False  # whether the next start may be a loop
        self._last_ok: Estimate | None = None
        self._not_before: float = -math.inf
        self._observer_epoch: int | None = None  # of the last result in this epoch, if any
        self._early: deque[Sample] = deque()  # all samples, while an earlier one can move step 0
        self._ahead: deque[Sample] = deque(maxlen=MAX_QUEUE)  # for a restart to keep
        window = max(round(self.timing.history * SECOND), _AHEAD)
        self._jumps = Jumps(window, round(self.timing.lag_for(model) * SECOND))

    @property
    def next_epoch(self) -> int:
        """The first epoch that no result has had."""
        return self.epoch + (self._observer_epoch is not None)

    def set_clock(self, now: int) -> None:
        if self._looping and self.now is not None and 0 < self.now - now <= _JITTER:
            return
        previous, self.now = self.now, now
        if previous is not None and now < previous:
            self._jump_back(previous, now)
        elif self.history:
            self.history.set_clock(now)
            if (backlog := self.history.backlog()) > self.timing.max_backlog:
                self._restart(self.observer.lose_track(), now, f"fell {backlog} steps behind")
        while self._ahead and self._ahead[0].stamp < now:
            self._ahead.popleft()
        self._jumps.tick(now)

    def mark_samples_lost(self, since: int) -> None:
        """Say that samples may have been lost from then until now, so no input is held across."""
        if self.history and self.now is not None:
            self.history.lose_inputs(since, self.now)

    def add(self, sample: Sample) -> None:
        """Take a sample. Whatever is wrong with it is counted in `tallies`."""
        tally, (stamp, name, value, _) = self.tallies[sample.source], sample
        tally.received += 1
        if self.now is not None:
            tally.offset = (stamp - self.now) / SECOND
        if name not in self._measurements and name not in self._inputs:
            tally.note(Fate.UNKNOWN_NAME, name)
            return
        if type(sample) is Arrival and self._delay(name) is None:
            tally.uncovered.add(name)
        if not self._values.screen(sample, tally):
            return
        if name == self._odometry:
            self._odometry_source = sample.source
        elif name in self._inputs and math.isfinite(value):
            tally.delay = max(tally.delay, min(-tally.offset, self.timing.max_offset))
        if self._jumps.is_leftover(stamp, self.now or 0):
            self._note(sample, Fate.FUTURE)
            if name not in self._inputs or stamp > self._jumps.until:
                return
            sample = sample._replace(value=math.nan)  # it may be of this run too
        if self._admit(sample):
            if self.now is not None and stamp >= self.now:
                self._ahead.append(sample)
            self._place(sample)

    def advance(self) -> Iterator[Result]:
        """Run the steps that are due, up to `max_catch_up` of them."""
        history = self.history or self._begin()
        for _ in range(self.timing.max_catch_up):
            if not history or not history.is_due():
                break
            yield self._result(history, history.run_next())
            if self._early and history.oldest > 0:
                self._early.clear()

    def deadline(self) -> int | None:
        """When `advance` may next have something to do without a new sample; None for never."""
        if self.history:
            return self.history.deadline()
        return (
            self._origin
            if self._origin is not None
            else min((s.stamp for s in islice(self._early, 100)), default=None)
        )

    def latest(self) -> Result | None:
        """The newest step again, with every sample that has come since it ran."""
        if not self.history or self.history.newest < 0:
            return None
        self.history.replay()
        return self._result(self.history, self.history.estimate)

    def reset(self, initial: Mapping[str, Bound] | None = None) -> str:
        """Start a new epoch at the first sample from now on. Raises InputError on a bad box.

        Returns a warning if the last `ok` set lay outside initial bounds that are taken.
        """
        model, named = self.observer.model, dict(initial or {})
        start = self.observer.reset(model.known_ranges | named if self._from_ranges else named)
        left = self._last_ok.outside(start) if self._last_ok else []
        self._returning = False
        # A step that has run is over, and its samples are from before the request.
        ran = [self.history.grid.stamp(self.history.newest) + 1] if self.history else []
        self._restart(
            start, None if self.now is None else max([self.now, *ran]), "reset on request"
        )
        if not (left := [name for name in left if name not in named]):
            return ""
        return (
            f"the last ok set was not within the initial box for {listing(left)}, so the new one "
            "holds only if the system is back there; give a box, or set `start: ranges`"
        )

    def resume(self, start: Estimate, stamp: int, reason: str) -> None:
        """Start a new epoch from a set of this observer that is known to hold at that stamp."""
        self._restart(start, None, reason)
        self._origin = stamp

    def advice_on_delays(self) -> str:
        """For steps that run before their inputs count: the lines that the delays call for."""
        seen = max(tally.delay for tally in self.tallies.values())
        delay = self.timing.input_delay
        delay = math.ceil(150 * seen + 1) / 100 if delay is None else delay
        delay = max([delay, *(self.timing.of(name).delay or 0.0 for name in self._inputs)])
        return (
            "steps run before their inputs are sure to have come, and use the whole range. Inputs "
            f"took up to {seen:.3f} s; if that is typical, set `input_delay: {delay:g}` and "
            f"`lag: {max(delay, self.timing.lag_for(self.observer.model)):g}`"
        )

    def _result(self, history: History, estimate: Estimate) -> Result:
        if estimate.status is Status.OK:
            self._last_ok = estimate
        if history.last_inconsistent is not None:
            step, history.last_inconsistent = history.last_inconsistent, None
            self.inconsistencies += 1
            cause = f": {history.last_cause}" if history.last_cause else ""
            self.last_inconsistency = (
                f"no state agreed with the readings of step {step}{cause}. "
                + aftermath(self.observer.model)
            )
        if location := estimate.location:
            for _ in range(location.jumps - self._odometry_jumps):
                self.tallies[self._odometry_source].note(Fate.JUMPED, location.last_jump)
            self._odometry_jumps = location.jumps
        self.epoch += self._observer_epoch not in (None, estimate.epoch)
        self._observer_epoch = estimate.epoch
        return Result(history.grid.stamp(history.newest), history.newest, self.epoch, estimate)

    def _new_epoch(self, reason: str) -> None:
        self.epoch += self._observer_epoch is not None
        self._observer_epoch, self.restart_reason = None, reason

    def _restart(self, start: Estimate, not_before: int | None, reason: str) -> None:
        self._new_epoch(reason)
        self.history, self._start, self._origin = None, start, None
        if not_before is not None:
            self._not_before = not_before
            self._early = deque(sample for sample in self._ahead if sample.stamp >= not_before)

    def _jump_back(self, previous: int, now: int) -> None:
        self._ahead.clear()
        first = self._first_origin
        self._returning = self._looping and first is not None and now <= first + self._near()
        if self._returning or (self._looping and first is None and self._start is self._initial):
            start, origin = self._initial, self.timing.start_time
        else:
            start, origin = self.observer.lose_track(), None
        reason = f"the clock went back {(previous - now) / SECOND:.3g} s"
        self._restart(start, now - self._jumps.window, reason)
        self._origin, early = origin, self._jumps.jump(previous, now, _AHEAD)
        if self._looping:
            self._early.extend(early)

    def _near(self) -> int:
        return max(_SAME_START, round(self.observer.model.period * SECOND))

    def _delay(self, name: str) -> float | None:
        """An input with none declared is waited for as long as the history, so that is covered."""
        delay = self.timing.delay_of(name, is_input=name in self._inputs)
        return (self.timing.history or None) if delay is None and name in self._inputs else delay

    def _note(self, sample: Sample, fate: Fate) -> None:
        if fate is Fate.TOO_LATE:
            if sample.stamp and self.now is not None:  # zero may be a stamp that is never set
                self._jumps.keep(self.now, sample)
            fate = fate if sample.stamp else Fate.ZERO_STAMP
        offset = "" if self.now is None else f", stamp {(sample.stamp - self.now) / SECOND:+.6g} s"
        self.tallies[sample.source].note(fate, sample.name + offset)

    def _admit(self, sample: Sample) -> bool:
        """Whether the stamp is plausible. No stamp ever moves the clock."""
        if self.now is None:
            return True
        stamp, ahead = sample.stamp, sample.stamp - self.now
        if ahead > self._max_offset:
            self._note(sample, Fate.FUTURE)
            return False
        # Zero is a time like any other in a simulation that has just started.
        reach = self._max_offset if stamp else _AHEAD
        if not self.history and self._origin is None and ahead < -reach:
            self._note(sample, Fate.TOO_LATE)
            return False
        if ahead > _AHEAD:
            self._note(sample, Fate.AHEAD)
        return True

    def _place(self, sample: Sample) -> None:
        history = self.history
        if sample.stamp < self._not_before:
            self._note(sample, Fate.TOO_LATE)
        elif not history:
            if len(self._early) >= MAX_QUEUE:
                self._note(self._early.popleft(), Fate.OVERFLOW)
            self._early.append(sample)
        elif history.queued >= MAX_QUEUE:
            self._note(sample, Fate.OVERFLOW)
            if sample.name in self._inputs:
                history.doubt()
        elif self._moves_start(history, sample):
            self._early.append(sample)
            self._new_epoch("a sample came from before the start")
            self.history = None
        else:
            if self._early and len(self._early) < MAX_QUEUE:
                self._early.append(sample)
            self._store(history, sample)

    def _moves_start(self, history: History, sample: Sample) -> bool:
        if not self._early or history.grid.position(sample.stamp) >= 0:
            return False
        return sample.stamp >= history.grid.origin - self.timing.history * SECOND

    def _store(self, history: History, sample: Sample) -> None:
        stamp, name, value, _ = sample
        delay = (self._delay(name) or 0.0) if type(sample) is Arrival else 0.0
        if name in self._measurements:
            fate = history.add_reading(self._measurements[name], stamp, value, delay)
        else:
            fate = history.add_input(self._inputs[name], stamp, value, delay)
        if fate:
            self._settle(sample, fate)

    def _settle(self, sample: Sample, fate: Fate) -> None:
        self._note(sample, fate)
        if fate is Fate.OVERTURNED:
            self._new_epoch(
                f"a late sample of '{sample.name}' contradicted the value that was used"
            )

    def _begin(self) -> History | None:
        """Lay the grid once the clock has reached the earliest sample that it can believe."""
        if self.now is None:
            return None
        origin = self._origin
        if origin is None:
            if not any(sample.stamp <= self.now for sample in self._early):
                return None
            self._early = deque(filter(self._admit, self._early))
            origin = min((sample.stamp for sample in self._early), default=self.now + 1)
        if origin > self.now:
            return None
        if self._returning and self._first_origin is not None:
            if abs(origin - self._first_origin) > self._near():
                self._start = self.observer.lose_track()
                self.restart_reason += ", and not to where the first run began"
            else:  # the first samples of this run may have been lost
                origin = min(origin, self._first_origin)
        elif self._start is self._initial:
            self._first_origin = origin
        grid = Grid(self.observer.model, origin)
        self.history = history = History(
            self.observer, self.timing, grid, self.offsets, self._start
        )
        for sample in self._early:
            self._store(history, sample)
        if self._origin is not None:
            self._early.clear()
        history.set_clock(self.now)
        return history
