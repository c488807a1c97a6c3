"""The transform from the map to the odometry frame, as REP 105 has it."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from typing import NamedTuple

_KEPT = 5000


class Placement(NamedTuple):
    x: float
    y: float
    z: float
    yaw: float


class Odometry:
    """Where odometry has placed the base lately."""

    def __init__(self) -> None:
        self._stamps: deque[int] = deque(maxlen=_KEPT)
        self._places: deque[Placement] = deque(maxlen=_KEPT)

    def add(self, stamp: int, place: Placement) -> None:
        while self._stamps and self._stamps[-1] >= stamp:  # the clock went back
            self._stamps.pop()
            self._places.pop()
        self._stamps.append(stamp)
        self._places.append(place)

    def at(self, stamp: int, tolerance: int) -> Placement | None:
        """Between two samples, or the nearest if that is within the tolerance."""
        after = bisect_left(self._stamps, stamp)
        if not 0 < after < len(self._stamps):
            end = -1 if after else 0
            near = self._stamps and abs(self._stamps[end] - stamp) <= tolerance
            return self._places[end] if near else None
        first, last = self._places[after - 1], self._places[after]
        share = (stamp - self._stamps[after - 1]) / (self._stamps[after] - self._stamps[after - 1])
        last = last._replace(yaw=first.yaw + math.remainder(last.yaw - first.yaw, math.tau))
        return Placement(*(a + share * (b - a) for a, b in zip(first, last, strict=True)))


def correction(in_map: Placement, in_odometry: Placement) -> Placement:
    """The odometry frame in the map, given the base in each."""
    yaw = in_map.yaw - in_odometry.yaw
    cos, sin, (x, y, z, _) = math.cos(yaw), math.sin(yaw), in_odometry
    return Placement(in_map.x - cos * x + sin * y, in_map.y - sin * x - cos * y, in_map.z - z, yaw)
