"""Noticing that this process has not run for a while."""

from __future__ import annotations

import time

from ...model.model import Model
from ...timeline.timeline import Timeline

_STALL = 0.1  # seconds
_GRACE = 0.25  # for the middleware to hand over what came meanwhile
_LOSSY = 1.0  # after a stall this long its buffers may have overflowed


class Stalls:
    """Time that this thread spent working is no stall: the middleware's threads ran beside it."""

    def __init__(self, model: Model | None = None) -> None:
        """On a busy machine each search of a map looks like a short stall, and a pause after it
        would only add to the delay. Without inputs, a step that runs early is sound all the same.
        """
        may_hurry = model and model.pose_sensors and not model.inputs
        self._shortest = _LOSSY if may_hurry else _STALL
        self.count, self.longest = 0, 0.0
        self._idle = time.monotonic() - time.thread_time()
        self._clock: int | None = None
        self._resume = 0.0
        self._deaf_since: int | None = None

    def in_grace(self, sleep: float) -> bool:
        """Whether messages from a stall may be under way. The node meant to wait up to `sleep`."""
        steady = time.monotonic()
        before, self._idle = self._idle, steady - time.thread_time()
        if (stall := self._idle - before - sleep) > self._shortest:
            if not self._resume or stall > _LOSSY:
                self._resume = steady + _GRACE
            if stall > _LOSSY:
                self.count, self.longest = self.count + 1, max(self.longest, stall)
                self._deaf_since = self._deaf_since or self._clock
        return steady < self._resume

    def may_step(self, timeline: Timeline, sleep: float) -> bool:
        """Call it whenever the timeline has been given the clock, before any step."""
        waits, self._clock = self.in_grace(sleep), timeline.now
        if waits:
            return False
        if self._deaf_since is not None:
            timeline.mark_samples_lost(self._deaf_since)
        self._resume, self._deaf_since = 0.0, None
        return True
