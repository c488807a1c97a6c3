"""Noticing that a map's `resolution` is wrong, by fitting scans that are enlarged or shrunk."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .matching import Seen
from .rivals import View
from .search import Search

if TYPE_CHECKING:
    from .laser import Laser

_SLIGHT = 1.01 ** np.arange(-12, 13)
_GROSS = sorted(1.04 ** np.arange(-24, 25), key=lambda factor: abs(np.log(factor)))
_SCANS, _TESTS = 7, 40_000
_GOOD = 0.75  # of a scan
_GAIN = 0.1  # of a scan, that another scale must explain in addition


class Scale(NamedTuple):
    factor: float  # by which the map is too large
    fit: float  # of the usual scan, once that is put right


def scale_of(laser: Laser, seen: Sequence[Seen]) -> Scale | None:
    """None unless scans from all over the log fit clearly better at one other scale."""
    usual = np.median([scan.returns for scan in seen])
    rich = [scan for scan in seen if scan.returns >= max(usual, 1)]
    if not (scans := rich[:: max(len(rich) // _SCANS, 1)][:_SCANS]):
        return None
    fit = float(np.median([_clear(scan.view, scan) for scan in scans]))
    best = _refined(laser, scans, [scan.view for scan in scans], 1.0)
    if best.fit < _GOOD and (factor := _gross(laser, scans[len(scans) // 2])):
        views = [_anywhere(laser, scan, factor, 0.5, 3 * _TESTS) for scan in scans]
        best = max(best, _refined(laser, scans, views, factor), key=lambda scale: scale.fit)
    is_other = abs(best.factor - 1.0) > 0.015
    return best if is_other and best.fit >= max(fit + _GAIN, _GOOD) else None


def _refined(
    laser: Laser, scans: Sequence[Seen], views: Sequence[View | None], factor: float
) -> Scale:
    """The best factor near that one, from poses near those. Of equals, it is the middle one."""

    def fit(scan: Seen, start: View | None, factor: float) -> float:
        if not start:
            return 0.0
        search = _search(laser, scan, factor)
        search.climb(start.pose, 2.0 * laser.field.tolerance)
        return _clear(search.best, scan)

    factors, pairs = factor * _SLIGHT, list(zip(scans, views, strict=True))
    fits = np.array([np.median([fit(*pair, near) for pair in pairs]) for near in factors])
    return Scale(float(np.median(factors[fits >= fits.max() - 0.01])), float(fits.max()))


def _gross(laser: Laser, scan: Seen) -> float | None:
    """The factor at which the scan fits best anywhere on the map, if it fits well at any."""
    least, best = _GOOD - _GAIN, None
    for factor in _GROSS:
        if (fit := _clear(_anywhere(laser, scan, factor, least, _TESTS), scan)) > least:
            least, best = fit, float(factor)
    return best


def _anywhere(laser: Laser, scan: Seen, factor: float, least: float, tests: int) -> View | None:
    search = _search(laser, scan, factor)
    search.seek(laser.everywhere, tests, least * scan.returns)
    return search.rival


def _search(laser: Laser, seen: Seen, factor: float) -> Search:
    x, y = seen.scan.origin
    points = factor * laser.points_of(seen.scan)
    return laser.search(points, (factor * x, factor * y), searching=True)


def _clear(view: View | None, scan: Seen) -> float:
    """The share of a scan that is explained in plain sight."""
    return view.in_sight / scan.returns if view else 0.0
