"""Following a clock: where an epoch starts, which samples are admitted, which steps are due."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..model.model import Bound
from ..observer.estimate import Estimate
from ..observer.observer import Observer
from .history import History
from .offsets import Offsets
from .tally import Fate, Tally
from .timing import SECOND, Grid, Timing

MAX_QUEUE = 1_000_000  # samples held at once
_AHEAD = 2 * SECOND  # a stamp further ahead of the clock than this is reported
_STRAYS = 1000


class Sample(NamedTuple):
    stamp: int
    name: str
    value: float
    source: str


class Result(NamedTuple):
    """An estimate and the time for which it holds."""

    stamp: int
    step: int
    epoch: int
    estimate: Estimate


class Timeline:
    """Give it the clock and the samples as they come, and take the results from `advance`.

    Step 0 is at the earliest sample, where the initial box must hold. When the clock jumps
    back, a `looping` world (a bag, a simulation) is back at its start; any other is lost.
    """

    def __init__(
        self, observer: Observer, timing: Timing | None = None, *, looping: bool = True
    ) -> None:
        self.observer, self.timing = observer, timing or Timing()
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self.history: History | None = None
        self.now: int | None = None
        self.epoch = 0
        self.restart_reason = ""
        model, self._looping = observer.model, looping
        self._inputs = {name: index for index, name in enumerate(model.input_names)}
        self._measurements = {name: index for index, name in enumerate(model.measurement_names)}
        self._offsets = Offsets(model, self.timing)
        self._max_offset = round(self.timing.max_offset * SECOND)
        self._initial = self._start = observer.estimate
        self._origin = self.timing.start_time  # if it is not left to the samples
        self._not_before: float = -math.inf
        self._observer_epoch: int | None = None  # of the last result in this epoch, if any
        self._early: deque[Sample] = deque()  # all samples, while an earlier one can move step 0
        self._ahead: deque[Sample] = deque(maxlen=MAX_QUEUE)  # for a restart to keep
        self._strays: deque[Sample] = deque(maxlen=_STRAYS)  # perhaps from a loop not yet seen
        self._leftovers = (math.inf, -math.inf)  # stamps from just before the last loop

    def set_clock(self, now: int) -> None:
        previous, self.now = self.now, now
        if previous is not None and now < previous:
            self._jump_back(previous, now)
        elif self.history:
            self.history.set_clock(now)
            if (backlog := self.history.backlog()) > self.timing.max_backlog:
                self._restart(self.observer.lose_track(), now, f"fell {backlog} steps behind")
        while self._ahead and self._ahead[0].stamp < now:
            self._ahead.popleft()
        if now > self._leftovers[0] - _AHEAD:
            self._leftovers = (math.inf, -math.inf)

    def add(self, sample: Sample) -> None:
        """Take a sample. Whatever is wrong with it is counted in `tallies`."""
        tally, (stamp, name, value, _) = self.tallies[sample.source], sample
        tally.received += 1
        if self.now is not None:
            tally.offset = (stamp - self.now) / SECOND
        if name not in self._measurements and name not in self._inputs:
            tally.note(Fate.UNKNOWN_NAME, name)
            return
        if not math.isfinite(value):
            tally.note(Fate.NOT_FINITE, name)
        elif name in self._inputs:
            lower, upper = self.observer.model.inputs[self._inputs[name]].range
            if not lower <= value <= upper:
                tally.note(Fate.OUT_OF_RANGE, f"{name} = {value:g}")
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

    def latest(self) -> Result | None:
        """The newest step again, with every sample that has come since it ran."""
        if not self.history or self.history.newest < 0:
            return None
        self.history.replay()
        return self._result(self.history, self.history.estimate)

    def reset(self, initial: Mapping[str, Bound] | None = None) -> None:
        """Start a new epoch at the first sample from now on. Raises InputError on a bad box."""
        start = self.observer.reset(initial)
        # A step that has run is over, and its samples are from before the request.
        ran = [self.history.grid.stamp(self.history.newest) + 1] if self.history else []
        self._restart(
            start, None if self.now is None else max([self.now, *ran]), "reset on request"
        )

    def _result(self, history: History, estimate: Estimate) -> Result:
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
        window = max(round(self.timing.history * SECOND), _AHEAD)
        self._ahead.clear()
        start = self._initial if self._looping else self.observer.lose_track()
        self._restart(start, now - window, f"the clock went back {(previous - now) / SECOND:.3g} s")
        self._leftovers = (previous - window, previous + window)
        if self._looping:
            self._origin = self.timing.start_time
            self._early.extend(s for s in self._strays if abs(s.stamp - now) <= window)
        self._strays.clear()

    def _note(self, sample: Sample, fate: Fate) -> None:
        if fate is Fate.TOO_LATE:
            self._strays.append(sample)
            fate = fate if sample.stamp else Fate.ZERO_STAMP
        offset = "" if self.now is None else f", stamp {(sample.stamp - self.now) / SECOND:+.6g} s"
        self.tallies[sample.source].note(fate, sample.name + offset)

    def _admit(self, sample: Sample) -> bool:
        """Whether the stamp is plausible. No stamp ever moves the clock."""
        if self.now is None:
            return True
        stamp, ahead = sample.stamp, sample.stamp - self.now
        if ahead > self._max_offset or self._leftovers[0] <= stamp <= self._leftovers[1]:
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
        if name in self._measurements:
            fate = history.add_reading(self._measurements[name], stamp, value)
        else:
            fate = history.add_input(self._inputs[name], stamp, value)
        if fate:
            self._note(sample, fate)
        if fate is Fate.OVERTURNED:
            self._new_epoch(f"a late sample of '{name}' contradicted the value that was used")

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
        self.observer.rewind(self._start)
        grid = Grid(self.observer.model, origin)
        self.history = history = History(self.observer, self.timing, grid, self._offsets)
        for sample in self._early:
            self._store(history, sample)
        if self._origin is not None:
            self._early.clear()
        history.set_clock(self.now)
        return history
