"""How much of the laser's assumption one scan uses, given the true pose."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...interval.compiler.jit import Floats
from .bounds import SAME_PLACE, Limits
from .losses import RIVAL, Returns, returns_of
from .matching import around, search_of
from .rivals import View
from .rule import Rule
from .scan import Scan
from .search import Search, kernels

if TYPE_CHECKING:
    from .laser import Laser

_NEARBY = np.array([0.5, 0.5, 0.3])  # metres and radians within which a rival is sought
_NEARBY_TESTS = 4000
_REFINEMENTS = (1.0, 0.5, 0.25, 0.12, 0.06)  # of the error: ever finer lattices about the best
_WORTH_REFINING = 0.15  # a margin
_LATTICE = np.array([*product((0.0, -1.0, 1.0), repeat=3)])


def needed_margin(
    laser: Laser, scan: Scan, pose: ArrayLike, error: ArrayLike, *, anywhere: bool = False
) -> float:
    """The least `fit_margin` at which the scan keeps a pose within `error` of the true one.

    The rivals are those that the rule admits near that pose, and with `anywhere` also those of a
    search of the whole map. Without any it is 0. A rival that was not found may need more.
    """
    search = search_near(laser, scan, pose)
    return margin_in(laser, scan, search, pose, error, anywhere=anywhere) if search else 0.0


def search_near(laser: Laser, scan: Scan, pose: ArrayLike) -> Search | None:
    """The search that has found the best rival near a pose; None if the scan is empty."""
    if search := search_of(laser, scan, searching=False):
        search.climb(np.asarray(pose, float))
        search.seek(around(pose, _NEARBY), _NEARBY_TESTS)
    return search


def margin_in(
    laser: Laser, scan: Scan, near: Search, pose: ArrayLike, error: ArrayLike, *, anywhere: bool
) -> float:
    """`needed_margin`, for a scan whose `search_near` is at hand."""
    pose, error, searches = np.asarray(pose, float), np.asarray(error, float), [near]
    if anywhere and (far := search_of(laser, scan, searching=True)):
        far.climb(pose)
        far.seek(laser.everywhere, laser.max_tests)
        searches.append(far)
    returns = returns_of(laser.field, laser.points_of(scan), scan.origin)
    margins = [
        _against(laser, returns, search.rule, search.rival, pose, error)
        for search in searches
        if search.rival
    ]
    return max(margins, default=0.0)


def _against(
    laser: Laser, returns: Returns, rule: Rule, rival: View, pose: Floats, error: Floats
) -> float:
    """Both of the rule's limits are linear in the margin, so two margins give them for all."""
    at_rival = _losses(laser, returns, np.array(rival.pose))
    none, whole = (
        replace(rule, margin=margin, share=0.0).limits(rival, float(at_rival.sum()), on_floor=False)
        for margin in (0.0, 1.0)
    )

    def margin_at(offset: Floats) -> float:
        losses = _losses(laser, returns, near := pose + offset)
        sums = np.array([losses.sum(), (losses + 2.0 * np.minimum(losses, at_rival)).sum()])
        apart = float(np.linalg.norm(_offset(near, np.array(rival.pose))))
        lowest, highest = _limits_at(none, apart), _limits_at(whole, apart)
        return float(((sums - lowest) / (highest - lowest)).max())

    best = _offset(pose, np.array(rival.pose)).clip(-error, error)
    least, centre = margin_at(best), np.zeros(3)
    for share in _REFINEMENTS if error.any() else ():
        if least <= (0.0 if share == 1.0 else _WORTH_REFINING):
            break
        for offset in (centre + share * error * _LATTICE).clip(-error, error):
            if (margin := margin_at(offset)) < least:
                least, best = margin, offset
        centre = best
    return max(least, 0.0)


def _limits_at(limits: Limits, apart: float) -> Floats:
    further = max(apart - SAME_PLACE, 0.0)
    return np.array([limits.loss, limits.cost + limits.cost_per_metre * further])


def _offset(start: Floats, end: Floats) -> Floats:
    x, y, turn = (end - start).tolist()
    return np.array([x, y, math.remainder(turn, math.tau)])


def _losses(laser: Laser, returns: Returns, pose: Floats) -> Floats:
    kernels().adopt(laser.field, returns, pose)
    return returns.table[int(RIVAL) :][: returns.used].astype(float)
