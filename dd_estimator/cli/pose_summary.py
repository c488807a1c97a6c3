"""The summary's lines on the number of places, and on the watched localiser."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from ..logs.replay import Row
from ..parameters.settings import Settings
from ..text import listing
from ..timeline.timing import seconds
from ..watch.verdict import PoseCheck, PoseVerdict

_SHOWN = 8


def pose_summaries(settings: Settings) -> Iterator[PlaceSummary | WatchSummary]:
    """Those that apply. Each takes the rows one at a time."""
    if settings.model.pose and settings.model.maps:
        yield PlaceSummary()
    if settings.values["watch"]:
        yield WatchSummary(settings)


class PlaceSummary:
    def __init__(self) -> None:
        self._steps = self._several = self._most = self._last = 0

    def add(self, row: Row) -> None:
        location = row.result.estimate.location
        self._last = location.clusters if location else 1
        self._steps, self._several = self._steps + 1, self._several + (self._last > 1)
        self._most = max(self._most, self._last)

    def lines(self) -> Iterator[str]:
        yield (
            f"Separate places (clusters): {self._last} at the end, {self._most} at most, "
            f"more than one on {self._several} of {self._steps} steps"
        )


class WatchSummary:
    def __init__(self, settings: Settings) -> None:
        self._values = settings.values
        self._verdicts = Counter(dict.fromkeys(PoseVerdict, 0))
        self._spans: list[list[int]] = []  # the first and last stamp of each run of `wrong`
        self._last = self._last_unknown = PoseCheck()
        self._worst_metres = self._worst_radians = 0.0

    def add(self, row: Row) -> None:
        check, stamp = row.check or PoseCheck(), row.result.stamp
        self._verdicts[check.verdict] += 1
        if check.verdict is PoseVerdict.UNKNOWN:
            self._last_unknown = check
        elif check.verdict is PoseVerdict.WRONG:
            if self._last.verdict is not PoseVerdict.WRONG:
                self._spans.append([stamp, stamp])
            self._spans[-1][1] = stamp
            self._worst_metres = max(self._worst_metres, check.position[0])
            self._worst_radians = max(self._worst_radians, check.heading[0])
        self._last = check

    def lines(self) -> Iterator[str]:
        values, steps = self._values, self._verdicts.total()
        counts = ", ".join(f"{n} {word} ({n / steps:.1%})" for word, n in self._verdicts.items())
        yield (
            f"Watched {values['watch']}, with {values['watch_metres']:g} m and "
            f"{values['watch_radians']:g} rad tolerated: {counts}"
        )
        if self._spans:
            spans = (f"{seconds(first)} to {seconds(last)}" for first, last in self._spans)
            yield (
                f"  wrong at the times {listing(spans, _SHOWN)}; at worst by at least "
                f"{self._worst_metres:.2f} m and {self._worst_radians:.2f} rad"
            )
        if self._last_unknown.detail:
            yield f"  last unknown because {self._last_unknown.detail}"
