"""Following a log's scans across the map, without relying on any bound of the odometry."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...interval.compiler.jit import Floats
from ..pose import BOUNDS, LOWER, UPPER, Pose
from .rivals import View
from .scan import Scan
from .search import Search
from .sweep_order import BothOrders, SweepOrder

if TYPE_CHECKING:
    from .laser import Laser

_SLIP = np.array([0.2, 0.2, 0.2])  # metres and radians by which any move may be off, as well
_AFRESH = np.array([0.7, 0.7, 0.4])  # the reach around a guess that nothing vouches for
_WIDEST = np.array([1.5, 1.5, 0.8])  # a reach beyond which the set is given up
_TESTS = 6000
_LOST = 0.6  # of the usual fit
_PATIENCE = 10  # poor scans in a row before the map is searched; it doubles with each vain search
_MOST_SEARCHES = 12


class Seen(NamedTuple):
    """A scan, and how the map explains it."""

    scan: Scan
    returns: int  # those outside the robot
    view: View | None  # from the pose that fits best
    reason: str  # why it cuts nothing, if so

    @property
    def fit(self) -> float:
        return self.view.explained / self.returns if self.view else 0.0

    @staticmethod
    def by(scan: Scan, search: Search | None) -> Seen:
        if not search:
            return Seen(scan, 0, None, "it has no return outside the robot")
        view = search.rival or search.best
        reason = search.rule.objection(view) if view else "no place on the map was found for it"
        return Seen(scan, search.rule.count, view, reason)


class Matcher:
    """Keeps one box around all poses that the rule leaves of each scan in turn.

    Between scans the box grows by far more than any odometry errs. So it holds the true pose if it
    did at first, and how it moves is evidence against the odometry. A jump of the best fit within
    it is none.
    """

    def __init__(self, laser: Laser, start: Pose | None) -> None:
        self._laser, self._order = laser, SweepOrder(laser)
        self._best, self._usual = start, 0.0
        # It follows the odometry as far as the scans allow, so it does not slide along a corridor.
        self._steady = start
        self._reach: Floats | None = None  # of the box around the best pose, while there is one
        self._poor = self._searches = self._vain = self._count = 0
        self.found_anew: list[int] = []  # the scans at which a guess was given up for another place

    def add(
        self, reading: Scan | BothOrders, move: Pose, error: Floats
    ) -> tuple[Seen, Floats | None, bool]:
        """`move` is a guess of that since the last scan, and `error` how far it may be off.

        Returns the scan; how far the box reaches from its best pose, if the scan has cut it; and
        whether the box was begun afresh, so that it cannot be compared with earlier ones.
        """
        self._count += 1
        reach, is_afresh = self._grown(move, error)
        self._steady = self._steady and self._steady.then(move)
        guess = self._steady if is_afresh else self._best and self._best.then(move)
        scan = self._order.scan_of(reading, guess)
        self._best, self._reach = guess, reach
        if not (search := search_of(self._laser, scan, searching=False)):
            return Seen.by(scan, None), None, is_afresh
        if guess:
            search.climb(guess)
            search.seek(around(guess, reach), _TESTS)
        if found := self._elsewhere(scan, search):
            self.found_anew += [self._count - 1] * bool(guess)
            self._best = self._steady = found.rival and found.rival.pose
            self._reach = None
            return Seen.by(scan, found), None, True
        if not (guess and search.rival):
            return Seen.by(scan, search), None, is_afresh
        kept = search.cut(around(guess, reach), _TESTS)
        seen, self._best = Seen.by(scan, search), search.rival.pose
        self._usual = seen.fit + 0.8 * ((self._usual or seen.fit) - seen.fit)
        if not len(kept):
            self._steady, self._reach = self._best, None
            return seen, None, True
        self._steady = _nearest_in(kept, self._steady or guess)
        self._reach = _reach_from(self._best, kept)
        return seen, self._reach, is_afresh

    def _grown(self, move: Pose, error: Floats) -> tuple[Floats, bool]:
        if self._reach is not None:
            swing = math.hypot(move.x, move.y) * self._reach[2] * np.array([1.0, 1.0, 0.0])
            if (self._reach + swing <= _WIDEST).all():
                return self._reach + swing + error + _SLIP, False
        return _AFRESH + error, True

    def _elsewhere(self, scan: Scan, near: Search) -> Search | None:
        """A search of the whole map that has found a far better pose, once the scans fit badly."""
        fit = Seen.by(scan, near).fit
        self._poor = 0 if near.rival and fit >= _LOST * self._usual else self._poor + 1
        patience = _PATIENCE * 2**self._vain if self._best else 2**self._vain
        if self._poor < patience or self._searches >= _MOST_SEARCHES:
            return None
        laser, self._poor, self._searches = self._laser, 0, self._searches + 1
        if (least := fit / _LOST) < 1.0 and (far := search_of(laser, scan, searching=True)):
            far.seek(laser.everywhere, laser.max_tests, least * far.rule.count, self._vain)
            if far.rival and far.rival.in_sight >= least * far.rule.count:
                self._vain = 0
                return far
        self._vain += 1
        return None


def search_of(laser: Laser, scan: Scan, *, searching: bool) -> Search | None:
    """None if the scan has no return outside the robot."""
    points = laser.points_of(scan)
    return laser.search(points, scan.origin, searching=searching) if len(points) else None


def around(pose: ArrayLike, reach: Floats) -> Floats:
    """One box of poses."""
    return np.column_stack([np.subtract(pose, reach), np.add(pose, reach)]).reshape(1, BOUNDS)


def _nearest_in(boxes: Floats, pose: Pose) -> Pose:
    """A radian counts as a metre."""
    middle = float(boxes[0, 4])
    point = np.array([pose.x, pose.y, middle + math.remainder(pose.yaw - middle, math.tau)])
    nearest = point.clip(boxes[:, LOWER], boxes[:, UPPER])
    return Pose(*nearest[np.square(nearest - point).sum(axis=1).argmin()].tolist())


def _reach_from(pose: Pose, boxes: Floats) -> Floats:
    lower, upper = boxes[:, LOWER].min(axis=0), boxes[:, UPPER].max(axis=0)
    off = 0.5 * (lower + upper) - pose
    off[2] = math.remainder(off[2], math.tau)
    return np.asarray(np.abs(off) + 0.5 * (upper - lower))
