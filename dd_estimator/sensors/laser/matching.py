"""How well a log's scans fit the map: at known poses, or at the poses that fit best."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...interval.compiler.jit import Floats
from ..pose import Pose
from .field import extent_of
from .scan import Scan
from .search import Search

if TYPE_CHECKING:
    from .laser import Laser

_NEARBY = np.array([0.5, 0.5, 0.3])  # metres and radians within which a better pose is sought
_BETTER = 1.03  # times the fit: a pose that is not this much better is not looked for
_NEARBY_TESTS = 20_000
_LOST = 0.6  # of the usual fit
_MOST_VAIN_SEARCHES = 20  # of the whole map, each for a scan that fitted nowhere
_LATTICE = np.array([*product((0.0, -1.0, 1.0), repeat=3)])


class Fits(NamedTuple):
    """Of a pose, and the best that was found for any other."""

    own: float
    best: float

    @property
    def margin(self) -> float:
        """The `fit_margin` that keeps the pose."""
        return 1.0 - self.own / self.best if self.best else 0.0


def fit_within(laser: Laser, scan: Scan, pose: ArrayLike, error: Floats) -> Search:
    """A search whose `fit` is the best on a lattice of poses within `error` of that one."""
    search = Search(laser.field, scan, laser.wall_tolerance, 0.0)
    for near in pose + error * _LATTICE[: None if error.any() else 1]:
        search.climb(near, 0.0)
    return search


def fits_at(laser: Laser, scan: Scan, pose: ArrayLike, error: Floats) -> Fits:
    """The best fit is sought near the pose."""
    search = fit_within(laser, scan, pose, error)
    own = search.fit
    search.climb(np.asarray(pose))
    search.divide_and_discard(_around(pose, _NEARBY), _BETTER, laser.resolution, _NEARBY_TESTS)
    return Fits(own, search.fit)


def best_anywhere(laser: Laser, scan: Scan, least: float) -> Search:
    """A search of the whole map for a pose that fits at least that well."""
    search, (x, y) = Search(laser.field, scan, laser.wall_tolerance, least), extent_of(laser.map)
    everywhere = np.array([[*x, *y, -math.pi, math.pi]])
    search.divide_and_discard(everywhere, _BETTER, laser.resolution, laser.max_tests)
    return search


def matching_error(laser: Laser) -> Floats:
    """How far a best-fitting pose is taken to be from the true one: a cell, and a degree."""
    return np.array([laser.map.resolution, laser.map.resolution, math.radians(1.0)])


def matched(
    laser: Laser, scans: Iterable[tuple[Scan, Pose, Floats]], start: Pose | None
) -> Iterator[tuple[Pose | None, float]]:
    """The best-fitting pose for each scan, and its fit. No bound of the model is relied on.

    Each scan comes with the move since the last, and how far that may be off. There is no pose
    for a scan that had to be sought on the whole map, so that nothing is compared across it.
    """
    pose, usual, vain = start, 0.0, 0
    for scan, move, error in scans:
        search = Search(laser.field, scan, laser.wall_tolerance, 0.0)
        if pose:
            search.climb(pose := pose.then(move))
            around = _around(pose, _NEARBY + error)
            search.divide_and_discard(around, _BETTER, laser.resolution, 5 * _NEARBY_TESTS)
        least = max(_LOST * usual, laser.least_fit)
        if search.fit < least and vain < _MOST_VAIN_SEARCHES:
            anywhere = best_anywhere(laser, scan, least)
            if anywhere.fit >= max(least, search.fit / _LOST):
                pose, usual = anywhere.best, anywhere.fit
                yield None, anywhere.fit
                continue
            vain += 1
        if not pose or not search.best:
            yield None, search.fit
            continue
        pose, usual = search.best, search.fit + 0.8 * ((usual or search.fit) - search.fit)
        yield pose, search.fit


def _around(pose: ArrayLike, reach: Floats) -> Floats:
    return np.column_stack([np.subtract(pose, reach), np.add(pose, reach)]).reshape(1, 6)
