"""Skipping scans while the node cannot keep up with them, and noticing when they stop."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low
from typing import Any

from ...timeline.samples import Result, Sample
from ...timeline.tally import Fate
from ...timeline.timeline import Timeline
from ...timeline.timing import SECOND

_BACKLOG = 0.3  # seconds of work for which scans may wait in the timeline
_CAUGHT_UP, _CATCHING_UP = 2, 2.0  # overdue steps; the most seconds of work to get there
_SILENCE, _MISSED_SCANS = 0.4, 2.5  # a sensor has stopped after both: seconds, and its intervals
_FIRST_INTERVAL = 1.0  # seconds, until one has been seen
_MISDATED = (Fate.TOO_LATE, Fate.ZERO_STAMP, Fate.FUTURE)


@dataclass
class _Sensor:
    arrived: list[Sample] = field(default_factory=list)  # since scans were last taken
    taken: list[int] = field(default_factory=list)  # the stamps of those whose step has yet to run
    stamps: deque[int] = field(default_factory=lambda: deque(maxlen=6))  # of the latest to arrive
    heard: int | None = None  # the clock when the last one with a credible stamp came
    misdated: bool = False  # whether the last that was taken was dropped for its stamp

    def patience(self) -> float:
        """In nanoseconds."""
        gaps = [after - before for before, after in pairwise(self.stamps) if after > before]
        interval = median_low(gaps or [_FIRST_INTERVAL * SECOND])
        return max(_SILENCE * SECOND, _MISSED_SCANS * interval)


class PacedTimeline(Timeline):
    """A search of the whole map takes longer than a scan's period, and off the map it never ends.

    Leaving out a reading is always sound, and keeps the estimate from falling ever further behind.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.skipped_scans = 0
        self.scan_cost = math.inf  # the seconds of work that the last scans took, each
        self._sensors = {sensor.name: _Sensor() for sensor in self.observer.model.pose_sensors}
        self._work = 0.0  # since the last scan's step

    def set_clock(self, now: int) -> None:
        for sensor in self._sensors.values() if now < (self.now or 0) else ():
            sensor.heard = sensor.heard and min(sensor.heard, now)
        super().set_clock(now)

    def add(self, sample: Sample) -> None:
        if sensor := self._sensors.get(sample.name):
            sensor.arrived.append(sample)
            sensor.stamps.append(sample.stamp)
            if not sensor.misdated:
                sensor.heard = self._arrival(sample)
        else:
            super().add(sample)

    def take_scans(self) -> None:
        """Of those added since the last call, the newest: as many as there is time for, or one.

        After a search the overdue steps run first, so that the next one has a fresh scan.
        """
        if not self.history:  # the next scan may have the whole map to search
            self.scan_cost = math.inf
        room = max(int(_BACKLOG / self.scan_cost / max(len(self._sensors), 1)), 1)
        is_behind = self.history and self.history.backlog() > _CAUGHT_UP
        if room == 1 and is_behind and self._work < min(self.scan_cost, _CATCHING_UP):
            return
        for sensor in self._sensors.values():
            if not self.history:
                sensor.taken.clear()
            if not (scans := sensor.arrived):
                continue
            wanted, sensor.arrived = scans[max(len(scans) - room + len(sensor.taken), 0) :], []
            self.skipped_scans += len(scans) - len(wanted)
            for scan in wanted:
                self._take(sensor, scan)

    def advance(self) -> Iterator[Result]:
        if not self._sensors:
            return super().advance()
        return self._timed(super().advance())

    def silent_sensors(self, stamp: int) -> dict[str, float]:
        """Those that had stopped by then, each with the seconds since its last scan."""
        return {
            name: (stamp - sensor.heard) / SECOND
            for name, sensor in self._sensors.items()
            if sensor.heard is not None and stamp - sensor.heard > sensor.patience()
        }

    def is_blind(self, stamp: int) -> bool:
        """Whether the model has sensors of the pose, and none was running at that time."""
        heard = sum(sensor.heard is not None for sensor in self._sensors.values())
        return bool(self._sensors) and len(self.silent_sensors(stamp)) == heard

    def _arrival(self, scan: Sample) -> int:
        """A simulated clock stands still while the node works, so the stamp may know better."""
        return max(self.now or 0, scan.stamp + self.timing.of(scan.name).shift_nanoseconds[0])

    def _take(self, sensor: _Sensor, scan: Sample) -> None:
        fates = self.tallies[scan.source].fates
        before = [fates[fate] for fate in _MISDATED]
        super().add(scan)
        sensor.misdated = before != [fates[fate] for fate in _MISDATED]
        if not sensor.misdated:
            sensor.heard = self._arrival(scan)
            sensor.taken.append(min(scan.stamp, self.now or 0))

    def _timed(self, results: Iterator[Result]) -> Iterator[Result]:
        """A scan's cost includes the steps since the one before, and what is done with them."""
        half_period, mark = self.observer.model.period * SECOND / 2, time.monotonic()
        for result in results:
            self._work += time.monotonic() - mark
            mark, done = time.monotonic(), 0
            for sensor in self._sensors.values():
                left = [stamp for stamp in sensor.taken if stamp > result.stamp + half_period]
                done, sensor.taken = done + len(sensor.taken) - len(left), left
            if done:
                self.scan_cost, self._work = max(self._work / done, 1e-6), 0.0
            if not result.estimate.location:  # the track is lost, so a search comes next
                self.scan_cost = math.inf
            yield result
