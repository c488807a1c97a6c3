"""What one scan does to the set of poses: cut it, leave it, or add places to it.

The **track** is the oldest part of the set. A search of the map may add places beside it, but those
never rule it out by fitting better, since whatever blocks the view can look like some other place.
The track goes only on evidence that blocking cannot fake: while another place fits, its own beams
pass through walls, or it stays far behind over a drive on mapped floor.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...interval.compiler.jit import Floats
from ..pose import BOUNDS, GENERATION, LOWER, UPPER, Pose
from ..protocol import Match
from ..rays import is_free
from .losses import GOLDEN
from .rivals import View
from .rule import CLEAR, FEWEST_EXPLAINED
from .search import Search

if TYPE_CHECKING:
    from .laser import Laser

_WIDE = 5.0  # metres: a larger set is searched, and not tracked
_NEARBY_TESTS, _TRACKING_TESTS = 8000, 60_000
_PROGRESS = 0.98  # of its last volume: an unfinished search that leaves more has stalled
_DROP = 0.8  # of the usual fit, or of another place's: below it, the track is in doubt
_KEEP = 0.8  # of the usual fit, from one scan to the next
_LOST, _LEVEL = 0.75, 0.9  # of an added place's fit: the track may go below one, and is level above
_CLEARED = 30  # clear scans in a row, after which the places beside a level track go
_SUDDEN = 0.7  # of the usual fit
_DRIVE = 1.5  # metres on free cells over which the track may stay behind
_LONGEST_PAUSE, _LONGEST_PAUSE_ON_TRACK = 4, 32  # scans after vain searches
# Places within a box, spread evenly, from which a set's view of a scan is judged.
_SPREAD = (0.5 + np.arange(32)[:, np.newaxis] * (0.8191725134, 0.6710436067, 0.5497004779)) % 1.0
ELSEWHERE = "another place fits it better, so the robot may have been carried there"
_THROUGH_WALLS = "its beams pass through walls, so the robot has been moved, or the map is wrong"


class Memory(NamedTuple):
    """From one scan to the next."""

    on_floor: bool  # whether a search is under way, which looks only on the map's floor
    usual_fit: float = 1.0
    vain: int = 0  # recent searches of the map that found no rival
    pause: int = 0  # scans until the next search
    volume: float = math.inf  # of what the last scan has left, if it ran out of tests
    rest: int = 0  # scans that a stalled search skips
    clear: int = 0  # scans in a row that the track has explained clearly, beside added places
    was_sudden: bool = False  # whether the track's fit fell at once, when places were added
    driven: complex = 0j  # x + iy by odometry, while the track has been behind an added place
    pose: Pose | None = None  # the track's best at the last scan, beside added places
    reversed_by: float = 0.0  # how much more the sweeps have explained in the reverse order

    def after_vain_search(self) -> Memory:
        longest = _LONGEST_PAUSE if self.on_floor else _LONGEST_PAUSE_ON_TRACK
        return self._replace(vain=self.vain + 1, pause=min(2 ** min(self.vain, 6) - 1, longest))

    def after_cut(self, unfinished: Floats | None) -> Memory:
        if unfinished is None:
            return self._replace(volume=math.inf)
        volume = float((unfinished[:, UPPER] - unfinished[:, LOWER]).prod(axis=1).sum())
        return self._replace(
            volume=volume, rest=_LONGEST_PAUSE * (volume > _PROGRESS * self.volume)
        )

    def afresh(self, *, on_floor: bool) -> Memory:
        return Memory(on_floor, reversed_by=self.reversed_by)

    def waited(self) -> Memory:
        return self._replace(pause=max(self.pause - 1, 0))


class ScanVerdict:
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
        if memory.rest and search.rule.searching:
            return boxes, memory._replace(rest=memory.rest - 1)
        tests = min(self._laser.max_tests, math.inf if search.rule.searching else _TRACKING_TESTS)
        kept = search.cut(boxes, int(tests), memory.vain, on_floor=memory.on_floor)
        if not search.rival:
            return boxes, memory.after_vain_search() if memory.on_floor else memory._replace(rest=2)
        memory = memory.after_cut(None if search.is_complete else kept)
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
        return Match(kept, self._steady(search, rival, kept), fit, memory)

    def _steady(self, search: Search, rival: View, kept: Floats) -> Pose:
        """Among poses that fit about equally, the one to publish is that nearest to the last."""
        near = search.first if self._guess else None
        if not near or near.explained < rival.explained - search.rule.allowance:
            return rival.pose
        is_kept = (kept[:, 0:4:2] <= near.pose[:2]) & (kept[:, 1:4:2] >= near.pose[:2])
        return near.pose if is_kept.all(axis=1).any() else rival.pose

    def _is_poor(self, search: Search, memory: Memory) -> bool:
        if not (rival := search.rival):
            return True
        has_dropped = rival.explained < _DROP * memory.usual_fit * len(self._points)
        return has_dropped and not search.rule.is_clear(rival)

    def _doubt(self, search: Search, boxes: Floats, match: Match) -> Match:
        """The set explains the scan poorly. The view is blocked, or the robot is elsewhere."""
        least, memory = search.best.explained / _DROP if search.best else 0.0, match.memory
        if not len(match.boxes):  # a rival beside the set rules out all of it
            reason = "it fits best at a pose that the odometry rules out"
            least, match = 0.0, Match(boxes, None, match.fit, memory, reason)
        if not is_wide(boxes) and all(map(search.rule.refutes, self._views(search, boxes))):
            return self._add(self._search(self._guess, searching=True), match, _THROUGH_WALLS)
        if memory.pause or least > len(self._points):
            return match._replace(memory=memory.waited())
        other = self._search(self._guess, searching=True)
        other.seek(self._laser.everywhere, self._laser.max_tests, least, memory.vain)
        if other.rival and other.rival.in_sight >= least:
            return self._add(other, match, ELSEWHERE)
        return match._replace(memory=memory.after_vain_search())

    def _add(self, other: Search, match: Match, reason: str) -> Match:
        """Put the whole map beside the set, and cut that by the scan."""
        added = np.zeros((1, match.boxes.shape[1]))
        added[:, :BOUNDS] = self._laser.everywhere
        added[:, GENERATION] = match.boxes[:, GENERATION].max() + 1
        usual, memory = match.memory.usual_fit, match.memory.afresh(on_floor=True)
        memory = memory._replace(was_sudden=usual >= CLEAR and match.fit < _SUDDEN * usual)
        added, memory = self._cut(other, added, memory)
        return Match(np.vstack([match.boxes, added]), None, match.fit, memory, reason, True)

    def _with_added(self, search: Search, track: Floats, added: Floats, memory: Memory) -> Match:
        """The track's rival cuts both parts, and that of the added places only those."""
        kept, _ = self._cut(search, track, Memory(on_floor=False))
        other = self._search(search.rival and search.rival.pose, searching=True)
        added, memory = self._cut(other, added, memory)
        rival = other.rival if len(added) else None
        is_clear = bool(len(kept) and search.rival and search.rule.is_clear(search.rival))
        share = (search.best.explained if search.best else 0.0) / rival.in_sight if rival else 1.0
        is_level = is_clear and (share > _LEVEL or memory.on_floor)
        is_outdone = rival and share < _DROP and search.rule.is_close_fit(rival)
        driven = self._driven(memory) if is_outdone else 0j
        memory = memory._replace(clear=(memory.clear + 1) * is_level, driven=driven)
        if memory.clear >= _CLEARED:
            return self._match(search, kept, memory.afresh(on_floor=False))
        if rival and share < _LOST and self._loses(search, track, rival, memory):
            return self._match(other, added, memory.afresh(on_floor=memory.on_floor))
        both = np.vstack([kept if len(kept) else track, added])
        match = self._match(search, both, memory)
        match = match._replace(memory=match.memory._replace(pose=match.best or self._guess))
        if not (rival or search.rival or memory.on_floor):
            return self._doubt(search, both, match)
        return match._replace(reason=ELSEWHERE) if share < _DROP else match

    def _driven(self, memory: Memory) -> complex:
        """It starts anew off the free cells, where the map's gaps excuse a poor fit."""
        if not (memory.pose and self._guess and is_free(self._laser.map, self._guess)):
            return 0j
        return memory.driven + complex(*self._guess[:2]) - complex(*memory.pose[:2])

    def _loses(self, search: Search, track: Floats, rival: View, memory: Memory) -> bool:
        views, rule, sudden = self._views(search, track), search.rule, memory.was_sudden
        if abs(memory.driven) > _DRIVE:
            return True
        return not is_wide(track) and all(rule.loses_to(v, rival, suddenly=sudden) for v in views)

    def _views(self, search: Search, boxes: Floats) -> Iterator[View]:
        """From the poses that stand for a set: the best, the one by odometry, and many more."""
        yield from filter(None, [search.best, self._guess and search.view(self._guess)])
        yield from map(search.view, _spread_over(boxes))


def is_wide(boxes: Floats) -> bool:
    return bool(max(np.ptp(boxes[:, :2]), np.ptp(boxes[:, 2:4])) > _WIDE)


def _spread_over(boxes: Floats) -> Iterator[Pose]:
    """Poses from all over the set. The first is the centre of a box."""
    for turn, shares in enumerate(_SPREAD):
        box = boxes[int((0.5 + turn * GOLDEN) % 1.0 * len(boxes))]
        yield Pose(*(box[LOWER] + shares * (box[UPPER] - box[LOWER])).tolist())
