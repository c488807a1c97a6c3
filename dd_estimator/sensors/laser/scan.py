"""A laser scan, as the points that it puts around the robot's base."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...interval.compiler.jit import Floats, Ints

RETURNS = 120  # that are used of a scan
MOST_BEAMS = 100_000
_FURTHEST = 1e6  # metres


@dataclass(frozen=True)
class Scan:
    """Up to 120 evenly spaced returns. Two scans with the same returns are equal."""

    content: bytes

    def __post_init__(self) -> None:
        if len(self.content) % 16 or len(self) > RETURNS:
            raise InputError("make a scan with Scan.of_ranges or Scan.of_points")

    @property
    def points(self) -> Floats:
        """A row of x and y per return, in the frame of the base."""
        return np.frombuffer(self.content).reshape(-1, 2)

    def __len__(self) -> int:
        return len(self.content) // 16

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
        return Scan(rows[_chosen(len(rows))].tobytes())

    @staticmethod
    def of_ranges(
        ranges: ArrayLike,
        angle_min: float,
        angle_increment: float,
        range_min: float = 0.0,
        range_max: float = math.inf,
        mounting: ArrayLike | None = None,
    ) -> Scan:
        """From the fields of a `LaserScan`. `mounting` is the laser's 4 by 4 pose in the base.

        Drivers report "no echo" as 0 or as `range_max`, so neither is a return.
        """
        with np.errstate(invalid="ignore"):
            lengths = np.asarray(ranges, np.float64).ravel()
        if len(lengths) > MOST_BEAMS:
            raise InputError(f"a scan of {len(lengths)} beams is over the limit of {MOST_BEAMS}")
        if not math.isfinite(angle_min + angle_increment):
            raise InputError("the scan's angles are not finite")
        furthest = min(range_max or _FURTHEST, _FURTHEST)
        beams = np.flatnonzero((lengths >= range_min) & (lengths > 0) & (lengths < furthest))
        beams = beams[_chosen(len(beams))]
        angles = float(angle_min) + float(angle_increment) * beams
        x, y = lengths[beams] * np.cos(angles), lengths[beams] * np.sin(angles)
        pose = np.eye(4) if mounting is None else np.asarray(mounting, np.float64)
        points = x[:, np.newaxis] * pose[:2, 0] + y[:, np.newaxis] * pose[:2, 1] + pose[:2, 3]
        return Scan(points.tobytes() if np.isfinite(points).all() else b"")


@cache
def _chosen(count: int) -> Ints:
    return np.linspace(0, count - 1, min(count, RETURNS)).round().astype(np.int64)
