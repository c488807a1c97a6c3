"""Skipping scans while the node cannot keep up with them."""

from __future__ import annotations

import math
from typing import Any

from ...timeline.samples import Sample
from ...timeline.timeline import Timeline


class PacedTimeline(Timeline):
    """A search of the whole map takes longer than a scan's period, and off the map it never ends.

    Leaving out a reading is always sound, and keeps the estimate from falling ever further behind.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.skipped_scans = 0
        self._sensors = {sensor.name for sensor in self.observer.model.pose_sensors}
        self._scans: list[Sample] = []
        self._newest = -math.inf  # the stamp of the last scan that was taken

    def add(self, sample: Sample) -> None:
        if sample.name in self._sensors:
            self._scans.append(sample)
        else:
            super().add(sample)

    def take_scans(self, *, overloaded: bool) -> None:
        """Of those added since the last call, all; or if `overloaded`, each laser's newest.

        None is taken then while the steps are still working through older ones.
        """
        scans, self._scans = self._scans, []
        wanted = scans
        if overloaded:
            wanted = [] if self._has_overdue_scans() else [*{s.name: s for s in scans}.values()]
        self.skipped_scans += len(scans) - len(wanted)
        for scan in wanted:
            self._newest = scan.stamp
            super().add(scan)

    def _has_overdue_scans(self) -> bool:
        history = self.history
        if not history or not history.backlog() or self._newest > (self.now or 0):
            return False
        return self._newest > history.grid.stamp(history.newest + 2)
