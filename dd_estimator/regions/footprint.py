"""The outline of a robot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Points = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Footprint:
    """A polygon of `points` in the robot's frame or, without points, a disc of `radius`.

    `pose` names the states x, y and heading. A disc may leave out the heading.
    """

    pose: tuple[str, ...]
    radius: float = 0.0
    points: Points = ()

    def covers(self, points: NDArray[np.float64], margin: float) -> NDArray[np.bool_]:
        """Which rows of x and y, in the robot's frame, are within `margin` of it. Not rounded."""
        if not self.points:
            return np.asarray(np.hypot(points[:, 0], points[:, 1]) <= self.radius + margin)
        corners = np.array(self.points) @ (1.0, 1.0j)
        start = corners - (points @ (1.0, 1.0j))[:, np.newaxis]
        edges = np.roll(corners, -1) - corners
        along = -(start * edges.conj()).real / np.maximum(np.abs(edges) ** 2, 1e-300)
        is_near = np.abs(start + along.clip(0.0, 1.0) * edges).min(axis=1) <= margin
        winding = np.angle((start + edges) * start.conj()).sum(axis=1)
        return np.asarray(is_near | (np.abs(winding) > np.pi))
