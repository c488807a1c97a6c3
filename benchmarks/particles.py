"""A particle filter in Numba, with the models and the default parameters of Nav2's AMCL.

That is the differential motion model with every alpha at 0.2, the likelihood field on 60 beams,
KLD sampling from 500 to 2,000 particles, and an update after every 0.25 m or 0.2 rad. Unlike AMCL,
it looks each return's likelihood up in a table, which makes it several times faster.
"""

from __future__ import annotations

import math

import numpy as np
from numba import njit

from dd_estimator import Map, Pose, Scan
from dd_estimator.interval.compiler.jit import Floats
from dd_estimator.regions.distances import squared_distances

_ALPHA, _BEAMS, _LEAST_WAY, _LEAST_TURN = 0.2, 60, 0.25, 0.2
_Z_HIT, _Z_RAND, _SIGMA, _FURTHEST, _RANGE = 0.5, 0.5, 0.2, 2.0, 100.0
_MOST, _KLD_ERROR, _KLD_Z = 2000, 0.05, 0.99
_BIN, _BIN_ANGLE, _SLOTS = 0.5, math.radians(10), 2**14


class ParticleFilter:
    """It starts around a pose with RViz's default spread, or else anywhere on the map."""

    def __init__(self, grid: Map, start: Pose | None, seed: int = 0, fewest: int = 500) -> None:
        self._origin, self._cell, self._fewest = Pose(*grid.origin), grid.resolution, fewest
        distances = np.sqrt(squared_distances(grid.cells == 100)) * grid.resolution
        hit = np.exp(-0.5 * (np.minimum(distances, _FURTHEST) / _SIGMA) ** 2)
        self._table = ((_Z_HIT * hit + _Z_RAND / _RANGE) ** 3).astype(np.float32)
        random = np.random.default_rng(seed)
        if start:
            poses = random.normal(self._origin.to(start), (0.5, 0.5, math.pi / 12), (_MOST, 3))
        else:
            cells = random.choice(np.argwhere(grid.cells == 0), _MOST)[:, ::-1]
            headings = random.uniform(-math.pi, math.pi, _MOST)
            poses = np.column_stack([(cells + 0.5) * grid.resolution, headings])
        self._poses: Floats = np.ascontiguousarray(poses)  # in the frame of the map's corner
        self._odometry: Pose | None = None
        self._best = start or self._origin
        _seed(seed)

    def __len__(self) -> int:
        return len(self._poses)

    def update(self, odometry: Pose, scan: Scan) -> bool:
        """Returns whether the robot had moved far enough for the scan to be used."""
        if self._odometry:
            move = self._odometry.to(odometry)
            if max(abs(move.x), abs(move.y)) <= _LEAST_WAY and abs(move.yaw) <= _LEAST_TURN:
                return False
            _move(self._poses, *move)
        points = scan.points[:: max(len(scan) // _BEAMS, 1)][:_BEAMS] / self._cell
        weights = _weigh(self._poses, points, self._table, 1.0 / self._cell)
        self._poses, mean = _resample(self._poses, weights, self._fewest)
        self._odometry, self._best = odometry, self._origin.then(Pose(*mean))
        return True

    def pose(self, odometry: Pose) -> Pose:
        return self._best.then((self._odometry or odometry).to(odometry))


@njit
def _seed(seed: int) -> None:
    np.random.seed(seed)


@njit
def _move(poses: Floats, x: float, y: float, turn: float) -> None:
    way = math.hypot(x, y)
    first = math.atan2(y, x) if way >= 0.01 else 0.0
    second = (turn - first + math.pi) % math.tau - math.pi
    a, b = min(abs(first), math.pi - abs(first)), min(abs(second), math.pi - abs(second))
    before, after = math.sqrt(_ALPHA * (a * a + way**2)), math.sqrt(_ALPHA * (b * b + way**2))
    along = math.sqrt(_ALPHA * (way**2 + a * a + b * b))
    noise = np.random.standard_normal(poses.shape)
    for at in range(len(poses)):
        heading, length = poses[at, 2] + first + before * noise[at, 0], way + along * noise[at, 1]
        poses[at, 0] += length * math.cos(heading)
        poses[at, 1] += length * math.sin(heading)
        poses[at, 2] = (heading + second + after * noise[at, 2] + math.pi) % math.tau - math.pi


@njit
def _weigh(poses: Floats, points: Floats, table: Floats, per_metre: float) -> Floats:
    weights, (rows, columns) = np.ones(len(poses)), table.shape
    for at in range(len(poses)):
        u, v = poses[at, 0] * per_metre, poses[at, 1] * per_metre
        cos, sin, total = math.cos(poses[at, 2]), math.sin(poses[at, 2]), 1.0
        for beam in range(len(points)):
            x, y = points[beam, 0], points[beam, 1]
            column, row = u + cos * x - sin * y, v + sin * x + cos * y
            if 0 <= row < rows and 0 <= column < columns:
                total += table[int(row), int(column)]
        weights[at] = total
    return weights


@njit
def _resample(poses: Floats, weights: Floats, fewest: int) -> tuple[Floats, Floats]:
    """As many particles as the occupied bins call for, and the mean around the fullest bin."""
    sums, drawn, counts = np.cumsum(weights), np.empty((_MOST, 3)), np.zeros(_SLOTS, np.int32)
    count = bins = fullest = most = 0
    needed = float(_MOST)
    while count < min(max(needed, fewest), _MOST):
        chosen = np.searchsorted(sums, np.random.random() * sums[-1])
        x, y, heading = poses[chosen, 0], poses[chosen, 1], poses[chosen, 2]
        drawn[count, 0], drawn[count, 1], drawn[count, 2] = x, y, heading
        i, j, k = math.floor(x / _BIN), math.floor(y / _BIN), math.floor(heading / _BIN_ANGLE)
        slot = (i * 73856093 + j * 19349663 + k * 83492791) % _SLOTS
        counts[slot] += 1
        if counts[slot] > most:
            fullest, most = count, counts[slot]
        if counts[slot] == 1 and (bins := bins + 1) > 1:
            part = 2.0 / (9.0 * (bins - 1))
            needed = (bins - 1) / (2 * _KLD_ERROR) * (1.0 - part + math.sqrt(part) * _KLD_Z) ** 3
        count += 1
    total, near = np.zeros(3), 0
    for at in range(count):
        x, y = drawn[at, 0] - drawn[fullest, 0], drawn[at, 1] - drawn[fullest, 1]
        if x * x + y * y < 4.0:
            total[0], total[1], near = total[0] + x, total[1] + y, near + 1
            total[2] += (drawn[at, 2] - drawn[fullest, 2] + math.pi) % math.tau - math.pi
    return drawn[:count], drawn[fullest] + total / near
