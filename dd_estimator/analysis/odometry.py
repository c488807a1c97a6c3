"""What a log shows of the odometry's errors, and of the robot's speeds.

The odometry is compared with known poses over windows of many lengths. A short window shows a
sudden slip, and a long one a drift that is smaller than the known poses' own error.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..interval.compiler.jit import Floats
from ..model.evaluator import wrapped
from ..sensors.audit import Path, helpful_shift
from ..sensors.odometry import Speeds

_LONGEST = 10.0  # seconds, of a window
_LONG = 2.0  # seconds, from which a window's error is mostly the odometry's
_JUMP = 0.3  # metres or radians, in one sample, beyond three times the robot's own speed
_TESTED = (1.0, 0.7, 5.0)  # metres, radians and seconds in one window, which put a rate to the test
_NOISE = 0.003  # metres, below which one error is as good as another
_GRID = np.append(0.0, np.geomspace(0.002, 1.0, 20))


def moves(before: Floats, after: Floats) -> Floats:
    """`Pose.to` for each row."""
    (x, y, turn), cos, sin = (after - before).T, np.cos(before[:, 2]), np.sin(before[:, 2])
    return np.column_stack([cos * x + sin * y, cos * y - sin * x, wrapped(turn, True)])


def windows(known: Path) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first and last row of each: 1, 2, 4 and more rows apart, with every pose known."""
    gaps = np.cumsum(np.isnan(known.poses).any(axis=1))
    rows, ends = np.flatnonzero(np.isfinite(known.poses).all(axis=1)), [np.zeros((2, 0), int)]
    for length in 2 ** np.arange(12):
        first = rows[rows + length < len(gaps)][:: max(length // 4, 1)]
        last = first + length
        seconds = known.times[last] - known.times[first]
        usable = (
            (gaps[first] == gaps[last]) & (seconds > 0) & ((seconds <= _LONGEST) | (length == 1))
        )
        ends.append(np.array([first[usable], last[usable]]))
    first, last = np.concatenate(ends, axis=1)
    return first, last


def speeds(known: Path) -> tuple[float, float]:
    """The speed and the turn rate that the robot has certainly reached."""
    first, last = windows(known)
    move = np.abs(known.poses[last] - known.poses[first])
    move[:, 2] = np.abs(wrapped(move[:, 2], True))
    move = np.maximum(move - known.error[first] - known.error[last], 0.0)
    move /= (known.times[last] - known.times[first])[:, np.newaxis]
    return float(np.hypot(*move.T[:2]).max(initial=0.0)), float(move[:, 2].max(initial=0.0))


def odometry_shift(odometry: Path, known: Path) -> float:
    """Of the odometry's stamps, if it then agrees clearly better with the known poses; else 0.

    It is judged over about a second at a time, where the poses are known best. A radian counts as
    two metres. A jump counts as little more than any other error, since no shift mends it.
    """
    first, last = windows(known)
    seconds, slack = known.times[last] - known.times[first], known.error[:, :2].sum(axis=1)
    if not len(seconds):
        return 0.0
    slack = slack[first] + slack[last]
    short = seconds <= max(1.0, 1.5 * seconds.min())
    chosen = short & (slack <= 2.0 * np.median(slack[short]))
    first, last = first[chosen], last[chosen]
    true = moves(known.poses[first], known.poses[last])

    def errors(shift: float) -> Floats:
        reported = odometry.at(known.times - shift)
        x, y, turn = (moves(reported[first], reported[last]) - true).T
        return np.asarray(np.hypot(np.hypot(x, y), 2.0 * wrapped(turn, True)).clip(_NOISE, 1.0))

    return helpful_shift(errors)


class OdometryErrors:
    """The odometry's error over each window, beside the way, the turn and the time that it reports.

    Three rates, by those three, bound an error. Windows with a jump of the odometry are left out.
    """

    def __init__(self, odometry: Path, known: Path, limits: Speeds) -> None:
        steps, seconds = moves(odometry.poses[:-1], odometry.poses[1:]), np.diff(odometry.times)
        parts = np.array([np.hypot(*steps.T[:2]), np.abs(steps[:, 2]), seconds])
        fastest = np.maximum(speeds(known), (limits.max_speed, limits.max_turn_rate))
        jumps = (parts[:2] > _JUMP + 3.0 * np.outer(fastest, seconds)).any(axis=0)
        self.jumps, self._odometry = int(jumps.sum()), odometry
        rates = parts[:2, ~jumps] / np.maximum(seconds[~jumps], np.median(seconds))
        self.speeds = rates.max(axis=1, initial=0.0)  # as reported
        self._ways, self._sums = parts[0], np.pad(parts.cumsum(axis=1), ((0, 0), (1, 0)))
        reported, (first, last) = odometry.at(known.times), windows(known)
        errors = moves(known.poses[first], known.poses[last])
        errors -= moves(reported[first], reported[last])
        self._ends = known.times[first], known.times[last]
        usable = np.isfinite(errors).all(axis=1) & (self._over(np.append(0, jumps.cumsum())) == 0)
        first, last, errors = first[usable], last[usable], errors[usable]
        self._ends, self.windows = (known.times[first], known.times[last]), len(first)
        self._amounts = np.array([self._over(sums) for sums in self._sums])
        self._off, self._turned = np.hypot(*errors.T[:2]), np.abs(wrapped(errors[:, 2], True))
        slack = known.error[first] + known.error[last]
        self._off_slack = np.hypot(*slack.T[:2]) + self._amounts[0] * known.error[first, 2]
        self._turned_slack = slack[:, 2]

    def excess(self, metres: Floats, radians: Floats) -> tuple[float, float]:
        """The largest errors in position and heading that are beyond these rates' bounds."""
        off = self._off - self._off_slack - self._swing(radians) - metres @ self._amounts
        turned = self._turned - self._turned_slack - radians @ self._amounts
        return float(off.max(initial=0.0)), float(turned.max(initial=0.0))

    def rates(self, trust: tuple[float, float]) -> tuple[Floats, Floats]:
        """For the position and the heading. The known poses' own error excuses the odometry.

        In long windows, `trust` metres and radians of it do not. With none, the rates are lower
        bounds.
        """
        long = self._amounts[2] >= _LONG
        off_slack = np.where(long, np.maximum(self._off_slack - trust[0], 0.0), self._off_slack)
        turned_slack = np.maximum(self._turned_slack - np.where(long, trust[1], 0.0), 0.0)
        radians = _cover(self._turned - turned_slack, self._amounts)
        swing = np.minimum(self._swing(radians), self._amounts[0] * self._turned)
        return _cover(self._off - swing - off_slack, self._amounts), radians

    def tests(self) -> list[bool]:
        """Whether the robot drove, turned and ran for long enough to show each rate."""
        return [bool(most) for most in self._amounts.max(axis=1) >= _TESTED]

    def _over(self, sums: Floats) -> Floats:
        """How much a sum over the odometry's samples grows in each window."""
        start, end = (np.interp(ends, self._odometry.times, sums) for ends in self._ends)
        return end - start

    def _swing(self, radians: Floats) -> Floats:
        """The error in position that a heading within its bound causes on the way."""
        angles = radians @ self._sums
        start = np.interp(self._ends[0], self._odometry.times, angles)
        swept = self._over(np.append(0.0, np.cumsum(self._ways * angles[:-1])))
        return np.asarray(np.maximum(swept - start * self._amounts[0], 0.0))


def _cover(errors: Floats, amounts: Floats) -> Floats:
    """Rates whose bound covers each error, with the least sum of squares of their mean parts.

    Squares share an error between causes that the log cannot tell apart.
    """
    means, (way, turn, seconds) = amounts.mean(axis=1), amounts[:, errors > 0]
    if not len(errors := errors[errors > 0]):
        return np.zeros(3)
    most = float((errors / seconds).max()) * means[2] / np.maximum(means[:2], 1e-9)
    candidates = [
        (a, b, ((errors - a * way - b * turn) / seconds).max(initial=0.0))
        for a in most[0] * _GRID
        for b in most[1] * _GRID
    ]
    return np.array(candidates[int(np.square(candidates * means).sum(axis=1).argmin())])
