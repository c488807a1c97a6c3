"""What one scan does to the set of poses: cut it, leave it, add a place to it, or refute it.

The **track** is the oldest part of the set. A search of the map may add places beside it, but those
never rule it out by fitting better, since whatever blocks the view can look like some other place.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...interval.compiler.jit import Floats
from ..pose import BOUNDS, GENERATION, LOWER, UPPER, Pose
from ..protocol import Match
from .rivals import View
from .rule import FEWEST_EXPLAINED
from .search import Search

if TYPE_CHECKING:
    from .laser import Laser

_WIDE = 5.0  # metres: a larger set is searched, and not tracked
_NEARBY_TESTS = 8000
_DROP = 0.8  # of the usual fit, or of another place's: below it, the track is in doubt
_KEEP = 0.8  # of the usual fit, from one scan to the next
_MORE_THROUGH = 0.15  # of a scan: the track goes if so many more of its beams pass through walls
_DRIVE = 1.5  # metres over which another place must stay ahead, to replace the track without that
_CLEARED = 20  # clear scans in a row, after which an unfinished search beside the track ends
_LONGEST_PAUSE, _LONGEST_PAUSE_ON_TRACK = 4, 32  # scans after vain searches
# Places within a box, spread evenly, from which a set's view of a scan is judged.
_SPREAD = (0.5 + np.arange(32)[:, np.newaxis] * (0.8191725134, 0.6710436067, 0.5497004779)) % 1.0
_ELSEWHERE = "another place fits it better, so the robot may have been carried there"


class Memory(NamedTuple):
    """From one scan to the next."""

    on_floor: bool  # whether a search is under way, which looks only on the map's floor
    usual_fit: float = 1.0
    vain: int = 0  # recent searches of the map that found no rival
    pause: int = 0  # scans until the next search
    ahead_since: Pose | None = None  # where an added place was when it got ahead of the track
    clear: int = 0  # scans in a row that the track has explained clearly, beside added places
    reversed_by: float = 0.0  # how much more the sweeps have explained in the reverse order

    def after_vain_search(self) -> Memory:
        longest = _LONGEST_PAUSE if self.on_floor else _LONGEST_PAUSE_ON_TRACK
        return self._replace(vain=self.vain + 1, pause=min(2 ** min(self.vain, 6) - 1, longest))

    def waited(self) -> Memory:
        return self._replace(pause=max(self.pause - 1, 0))


class Verdict:
    """`points` are the scan's returns outside the footprint. `guess` is a pose by odometry."""

    def __init__(
        self, laser: Laser, points: Floats, origin: tuple[float, float], guess: Pose | None
    ) -> None:
        self._laser, self._points, self._origin, self._guess = laser, points, origin, guess

    def on(self, boxes: Floats, memory: Memory) -> Match:
        if len(self._points) < FEWEST_EXPLAINED:
            reason = f"only {len(self._points)} returns lie outside the robot: it may be covered"
            return Match(boxes, None, 0.0, memory._replace(vain=0, pause=0), reason)
        is_added = boxes[:, GENERATION] > boxes[:, GENERATION].min()
        track = boxes[~is_added]
        search = self._search(self._guess, searching=is_wide(track))
        if is_added.any():
            return self._with_added(search, track, boxes[is_added], memory)
        kept, memory = self._cut(search, track, memory)
        match = self._match(search, kept, memory)
        if not len(kept) or (not memory.on_floor and self._is_poor(search, memory)):
            return self._doubt(search, track, match)
        return match

    def _search(self, start: Pose | None, *, searching: bool) -> Search:
        search = self._laser.search(self._points, self._origin, searching=searching)
        if start:
            search.climb(start)
        return search

    def _cut(self, search: Search, boxes: Floats, memory: Memory) -> tuple[Floats, Memory]:
        """Without a rival, the boxes stay as they are."""
        if not search.rival and not search.rule.searching:
            search.seek(boxes, _NEARBY_TESTS)
        if not search.rival and (memory.pause or not search.rule.searching):
            return boxes, memory.waited() if memory.on_floor else memory
        kept = search.cut(boxes, self._laser.max_tests, memory.vain, on_floor=memory.on_floor)
        if not search.rival:
            return boxes, memory.after_vain_search() if memory.on_floor else memory
        if memory.on_floor:
            memory = memory._replace(on_floor=not search.is_complete, vain=0, pause=0)
        return kept, memory

    def _match(self, search: Search, kept: Floats, memory: Memory) -> Match:
        count, rival, best = len(self._points), search.rival, search.best
        if not rival:
            reason = best and search.rule.objection(best)
            centre = None if self._guess or is_wide(kept) else next(_spread_over(kept))
            fit = best.explained / count if best else 0.0
            return Match(kept, centre, fit, memory, reason or "no place on the map explains it")
        if not self._is_poor(search, memory):
            memory = memory._replace(vain=max(memory.vain - (not memory.pause), 0)).waited()
        fit = rival.explained / count
        memory = memory._replace(usual_fit=fit + _KEEP * (memory.usual_fit - fit))
        return Match(kept, rival.pose, fit, memory)

    def _is_poor(self, search: Search, memory: Memory) -> bool:
        if not (rival := search.rival):
            return True
        has_dropped = rival.explained < _DROP * memory.usual_fit * len(self._points)
        return has_dropped and not search.rule.is_clear(rival)

    def _doubt(self, search: Search, boxes: Floats, match: Match) -> Match:
        """The set explains the scan poorly. The view is blocked, or the robot is elsewhere."""
        if not is_wide(boxes) and all(map(search.rule.refutes, self._views(search, boxes))):
            reason = "its beams pass through walls: the robot has been moved, or the map is wrong"
            return Match(boxes[:0], None, match.fit, None, reason)
        least, memory = search.best.explained / _DROP if search.best else 0.0, match.memory
        if not len(match.boxes):  # a rival beside the set rules out all of it
            reason = "it fits best at a pose that the odometry rules out"
            least, match = 0.0, Match(boxes, None, match.fit, memory, reason)
        if memory.pause or least > len(self._points):
            return match._replace(memory=memory.waited())
        other, everywhere = self._search(self._guess, searching=True), self._laser.everywhere
        other.seek(everywhere, self._laser.max_tests, least, memory.vain)
        if not other.rival or other.rival.in_sight < least:
            return match._replace(memory=memory.after_vain_search())
        added = np.zeros((1, boxes.shape[1]))
        added[:, :BOUNDS], added[:, GENERATION] = everywhere, boxes[:, GENERATION].max() + 1
        added = other.cut(added, self._laser.max_tests, on_floor=True)
        memory = Memory(not other.is_complete, reversed_by=memory.reversed_by)
        memory = memory._replace(ahead_since=other.rival.pose)
        return Match(np.vstack([match.boxes, added]), None, match.fit, memory, _ELSEWHERE, True)

    def _with_added(self, search: Search, track: Floats, added: Floats, memory: Memory) -> Match:
        """The track's rival cuts both parts, and that of the added places only those."""
        kept, _ = self._cut(search, track, Memory(on_floor=False))
        is_clear = bool(len(kept) and search.rival and search.rule.is_clear(search.rival))
        memory = memory._replace(clear=memory.clear + 1 if is_clear else 0)
        if memory.on_floor and memory.clear >= _CLEARED:
            return self._match(search, kept, Memory(False, reversed_by=memory.reversed_by))
        other = self._search(search.rival and search.rival.pose, searching=True)
        added, memory = self._cut(other, added, memory)
        both, rival, best = (
            np.vstack([kept if len(kept) else track, added]),
            other.rival,
            search.best,
        )
        if not (rival and len(added)) or (best and best.explained >= _DROP * rival.in_sight):
            match = self._match(search, both, memory._replace(ahead_since=None))
            is_lost = not (rival or search.rival or memory.on_floor)
            return self._doubt(search, both, match) if is_lost else match
        since = memory.ahead_since or rival.pose
        if self._loses_to(search, track, rival) or _has_driven(since, rival.pose, added):
            return self._match(other, added, memory._replace(ahead_since=None))
        match = self._match(search, both, memory._replace(ahead_since=since))
        return match._replace(reason=_ELSEWHERE)

    def _loses_to(self, search: Search, track: Floats, rival: View) -> bool:
        least = rival.through + max(_MORE_THROUGH * len(self._points), FEWEST_EXPLAINED)
        return not is_wide(track) and all(v.through > least for v in self._views(search, track))

    def _views(self, search: Search, boxes: Floats) -> Iterator[View]:
        """From the poses that stand for a set: the best, the one by odometry, and many more."""
        yield from filter(None, [search.best, self._guess and search.view(self._guess)])
        yield from map(search.view, _spread_over(boxes))


def is_wide(boxes: Floats) -> bool:
    return bool(max(np.ptp(boxes[:, :2]), np.ptp(boxes[:, 2:4])) > _WIDE)


def _spread_over(boxes: Floats) -> Iterator[Pose]:
    """Poses from all over the set. The first is the centre of a box."""
    for turn, shares in enumerate(_SPREAD):
        box = boxes[int((0.5 + turn * 0.6180339887) % 1.0 * len(boxes))]
        yield Pose(*(box[LOWER] + shares * (box[UPPER] - box[LOWER])).tolist())


def _has_driven(since: Pose, now: Pose, added: Floats) -> bool:
    """The best of several places may jump between them, which is no drive."""
    return not is_wide(added) and _DRIVE < math.dist(since[:2], now[:2]) < 2.0 * _DRIVE
