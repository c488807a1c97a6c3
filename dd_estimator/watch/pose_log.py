"""Poses by their stamps, and carrying a pose from one time to another by odometry."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque

from ..sensors.odometry import Motion, Speeds
from ..sensors.pose import Pose
from ..timeline.timing import SECOND

DENSE = SECOND // 4  # between two poses at most this far apart, the robot moves evenly, as in tf2
_KEPT = 20_000


class PoseSeries:
    """The latest poses from one source, in order of stamp."""

    def __init__(self) -> None:
        self._stamps: deque[int] = deque(maxlen=_KEPT)
        self._poses: deque[Pose] = deque(maxlen=_KEPT)

    def add(self, stamp: int, pose: Pose) -> None:
        """It replaces any pose with the same stamp or a later one."""
        while self._stamps and self._stamps[-1] >= stamp:
            self._stamps.pop()
            self._poses.pop()
        self._stamps.append(stamp)
        self._poses.append(pose)

    def at(self, stamp: int) -> tuple[Pose, float] | None:
        """The pose at that time and 0, or else the nearest pose and the seconds to it."""
        stamps, after = self._stamps, bisect_left(self._stamps, stamp)
        near = [index for index in (after - 1, after) if 0 <= index < len(stamps)]
        if len(near) == 2 and (gap := stamps[after] - stamps[after - 1]) <= DENSE:
            first, last = self._poses[after - 1], self._poses[after]
            back = (stamps[after] - stamp) / gap
            x, y = last.x + back * (first.x - last.x), last.y + back * (first.y - last.y)
            return Pose(x, y, last.yaw + back * math.remainder(first.yaw - last.yaw, math.tau)), 0.0
        if not near:
            return None
        nearest = min(near, key=lambda index: abs(stamps[index] - stamp))
        return self._poses[nearest], abs(stamps[nearest] - stamp) / SECOND


def reported_move(start: tuple[Pose, float], end: tuple[Pose, float], speeds: Speeds) -> Motion:
    """What the odometry reports between two answers of `PoseSeries.at`.

    Where it has no sample for the time, the robot may have moved as fast as it can.
    """
    move = Motion(start[0].to(end[0]))
    return speeds.within(start[1]).then(move).then(speeds.within(end[1]))
