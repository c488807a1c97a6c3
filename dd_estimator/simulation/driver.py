"""A driver that explores, and keeps away from what is not free."""

from __future__ import annotations

import math

import numpy as np

from ..interval.compiler.jit import Floats
from ..sensors.pose import Pose

ANGLES = np.linspace(-math.pi, math.pi, 120, endpoint=False)  # from the heading
SIGHT = 3.0  # metres
_BERTH = 0.15  # metres that it likes to leave beside the robot
_PATCH = 1.0  # metres: it remembers how long it has been in each square of this size
_BETWEEN = ANGLES[np.newaxis, :] - ANGLES[::2, np.newaxis]  # (ways, rays)
_ALONG, _ACROSS = np.cos(_BETWEEN), np.sin(_BETWEEN)
_STRAIGHT = len(_BETWEEN) // 2


class Driver:
    """`speeds` and `accelerations` are the most that it uses, forwards and turning."""

    def __init__(
        self,
        radius: float,
        speeds: tuple[float, float],
        accelerations: tuple[float, float],
        period: float,
    ) -> None:
        self._radius, self._speeds, self._period = radius, speeds, period
        self._accelerations = accelerations
        self._visits: dict[tuple[int, int], float] = {}
        self._course: float | None = None

    def wish(self, pose: Pose, distances: Floats) -> tuple[float, float]:
        """A speed and a turn rate, from how far it is free along each of `ANGLES`."""
        here = _patch(pose.x, pose.y)
        self._visits[here] = self._visits.get(here, 0.0) + self._period
        tight, roomy = (_free_ways(distances, self._radius + gap) for gap in (0.03, _BERTH))
        headings = pose.yaw + ANGLES[::2]
        reach = np.minimum(tight, 1.5 * _PATCH)
        ends = zip(
            pose.x + reach * np.cos(headings), pose.y + reach * np.sin(headings), strict=True
        )
        stale = np.log1p([self._visits.get(_patch(x, y), 0.0) for x, y in ends])
        course = pose.yaw if self._course is None else self._course
        room = np.minimum(roomy, 2.0) + 3.0 * np.minimum(tight, 0.6)
        way = int((room + 0.8 * np.cos(headings - course) - 0.7 * stale).argmax())
        self._course, turn = float(headings[way]), float(ANGLES[2 * way])
        speed = self._able_to_stop(float(tight[_STRAIGHT]), 0) * max(math.cos(1.5 * turn), 0.0)
        rate = math.copysign(self._able_to_stop(abs(turn), 1), turn)
        return speed * (abs(turn) < 1.0), rate

    def _able_to_stop(self, within: float, axis: int) -> float:
        braking = math.sqrt(self._accelerations[axis] * within)
        return min(self._speeds[axis], 0.8 * braking, within / max(3 * self._period, 0.5))


def _patch(x: float, y: float) -> tuple[int, int]:
    return math.floor(x / _PATCH), math.floor(y / _PATCH)


def _free_ways(distances: Floats, radius: float) -> Floats:
    """How far a disc can go in each direction. One that is too near already may move away."""
    radius = min(radius, 0.98 * float(distances.min()))
    seen = np.minimum(distances, 2 * SIGHT)
    along, room = seen * _ALONG, radius**2 - (seen * _ACROSS) ** 2
    stops = np.where((along > 0) & (room > 0), along - np.sqrt(np.maximum(room, 0.0)), SIGHT)
    ways: Floats = stops.min(axis=1).clip(0.0, SIGHT)
    return ways
