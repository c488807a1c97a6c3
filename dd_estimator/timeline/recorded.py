"""The timeline for a recording, whose samples and steps can be taken many at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

from ..interval.rounding import HUGE
from ..model.model import Bound
from . import timeline
from .samples import Result, Sample

_NOTHING = (math.inf, -math.inf)


class RecordedTimeline(timeline.Timeline):
    """It has no rule of its own, and only skips checks that a sample in time cannot fail.

    That needs a `start_time`, a clock that never goes back, and no limit on the backlog.
    """

    def add_all(self, samples: Sequence[Sample]) -> None:
        """Take samples in order of stamp, each as if it came at that very time."""
        history, measurements, plain_values = self.history, self._measurements, self._plain_values
        if history and history.queued + len(samples) >= timeline.MAX_QUEUE:
            history = None
        for sample in samples:
            stamp, name, value, source = sample
            lower, upper = plain_values.get(name, _NOTHING)
            if history and type(sample) is Sample and lower <= upper and lower <= value <= upper:
                self.tallies[source].received += 1
                if name in measurements:
                    fate = history.add_reading(measurements[name], stamp, value)
                else:
                    fate = history.add_input(self._inputs[name], stamp, value)
                if fate:
                    self.set_clock(stamp)
                    self._settle(sample, fate)
            else:
                self.set_clock(stamp)
                if not self.history:
                    self._begin()
                self.add(sample)

    def catch_up(self) -> Iterator[Result]:
        """Run all overdue steps. Take every result before giving it more samples."""
        history = self.history or self._begin()
        while history and history.backlog():
            for estimate in history.run_overdue():
                yield self._result(history, estimate)

    @cached_property
    def _plain_values(self) -> dict[str, Bound]:
        """Those about which there is nothing to note."""
        values = dict.fromkeys(self.observer.model.measurement_names, (-HUGE, HUGE))
        for signal in self.observer.model.inputs:
            values[signal.name] = max(signal.range[0], -HUGE), min(signal.range[1], HUGE)
        return values
