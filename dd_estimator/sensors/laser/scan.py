"""A laser scan, as the points that it puts around the robot's base."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...interval.compiler.jit import Floats, Ints, entry_point

RETURNS = 240  # that are used of a scan
MOST_BEAMS = 100_000
LONGEST_SWEEP = 1.0  # seconds
_SPACING = 0.04  # metres
_FURTHEST = 1e6  # metres
_ROW = 3 * 8  # bytes: a return's x, y and age


@dataclass(frozen=True)
class Scan:
    """Up to 240 returns, at least 4 cm apart, so that a thing counts by its size, not its angle.

    Two scans with the same returns are equal.
    """

    content: bytes
    origin: tuple[float, float] = (0.0, 0.0)  # of the beams, in the frame of the base
    duration: float = 0.0  # of the sweep, in seconds. The scan counts as taken at its end

    def __post_init__(self) -> None:
        if len(self.content) % _ROW or len(self) > RETURNS:
            raise InputError("make a scan with Scan.of_ranges or Scan.of_points")

    @property
    def points(self) -> Floats:
        """A row of x and y per return, in the frame that the base had when it was measured."""
        return np.frombuffer(self.content).reshape(-1, 3)[:, :2].copy()

    @property
    def ages(self) -> Floats:
        """How many seconds before the end of the sweep each return was measured."""
        return np.frombuffer(self.content)[2::3]

    def moved(self, bases: Floats) -> Scan:
        """As if taken in an instant, given the base's pose at each return, seen from its last."""
        (x, y), (cos, sin) = self.points.T, (np.cos(bases[:, 2]), np.sin(bases[:, 2]))
        rows = np.zeros((len(self), 3))
        rows[:, 0], rows[:, 1] = bases[:, 0] + cos * x - sin * y, bases[:, 1] + sin * x + cos * y
        return Scan(rows.tobytes(), self.origin)

    def __len__(self) -> int:
        return len(self.content) // _ROW

    def __repr__(self) -> str:
        return f"Scan({len(self)} returns)"

    @staticmethod
    def of_points(points: ArrayLike) -> Scan:
        """From a row of x and y per return, in the frame of the base and the order of the sweep."""
        rows = np.asarray(points, np.float64)
        if rows.size and (rows.ndim != 2 or rows.shape[1] != 2):
            raise InputError(f"a scan's points are rows of x and y, not of shape {rows.shape}")
        rows = rows.reshape(-1, 2)
        rows = rows[(np.abs(rows) < _FURTHEST).all(axis=1)]
        return Scan(_thinned(np.column_stack([rows, np.zeros(len(rows))])))

    @staticmethod
    def of_ranges(
        ranges: ArrayLike,
        angle_min: float,
        angle_increment: float,
        range_min: float = 0.0,
        range_max: float = math.inf,
        mounting: ArrayLike | None = None,
        time_increment: float = 0.0,
    ) -> Scan:
        """From the fields of a `LaserScan`. `mounting` is the laser's 4 by 4 pose in the base.

        Drivers report "no echo" as 0 or as `range_max`, so neither is a return. A negative
        `time_increment` says that the last of the ranges was measured first.
        """
        with np.errstate(invalid="ignore"):
            lengths = np.asarray(ranges, np.float64).ravel()
        if len(lengths) > MOST_BEAMS:
            raise InputError(f"a scan of {len(lengths)} beams is over the limit of {MOST_BEAMS}")
        if not math.isfinite(angle_min + angle_increment):
            raise InputError("the scan's angles are not finite")
        last, increment = max(len(lengths) - 1, 0), float(time_increment)
        if not (duration := abs(increment) * last) <= LONGEST_SWEEP:
            raise InputError(
                f"time_increment makes the sweep take {duration:g} s, "
                f"which is over the limit of {LONGEST_SWEEP:g} s"
            )
        furthest = min(range_max or _FURTHEST, _FURTHEST)
        beams = np.flatnonzero((lengths >= range_min) & (lengths > 0) & (lengths < furthest))
        angles = float(angle_min) + float(angle_increment) * beams
        x, y = lengths[beams] * np.cos(angles), lengths[beams] * np.sin(angles)
        pose = np.eye(4) if mounting is None else np.asarray(mounting, np.float64)
        if not (np.abs(pose[:2]) < _FURTHEST).all():
            return Scan(b"")
        rows = np.empty((len(beams), 3))
        rows[:, :2] = x[:, np.newaxis] * pose[:2, 0] + y[:, np.newaxis] * pose[:2, 1] + pose[:2, 3]
        rows[:, 2] = abs(increment) * (beams if increment < 0 else last - beams)
        return Scan(_thinned(rows), (float(pose[0, 3]), float(pose[1, 3])), duration)


def _thinned(rows: Floats) -> bytes:
    chosen = np.empty(len(rows), np.int64)
    return rows.take(chosen[: kernel()(rows, chosen)], axis=0).tobytes()


@cache
def kernel() -> Callable[..., int]:
    return entry_point(_choose, np.zeros((1, 3)), np.zeros(1, np.int64))


def _choose(rows: Floats, chosen: Ints) -> int:
    """Keep each return that is far enough from the last one kept. Returns how many that is.

    The spacing grows until few enough are left. Clutter, whose returns jump to and fro, would
    outlast the walls at any spacing, so from half a metre on, beams are skipped as well.
    """
    spacing, stride = _SPACING, 1
    while True:
        count, x, y = 0, math.inf, math.inf
        for at in range(0, len(rows), stride):
            dx, dy = rows[at, 0] - x, rows[at, 1] - y
            if dx * dx + dy * dy >= spacing * spacing:
                chosen[count], x, y = at, rows[at, 0], rows[at, 1]
                count += 1
        if count <= RETURNS:
            return count
        if spacing < 0.5:
            spacing *= 1.1
        else:
            stride += 1 + stride // 8
