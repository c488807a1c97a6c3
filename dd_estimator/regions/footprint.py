"""The outline of a robot."""

from __future__ import annotations

from dataclasses import dataclass

Points = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Footprint:
    """A polygon of `points` in the robot's frame or, without points, a disc of `radius`.

    `pose` names the states x, y and heading. A disc may leave out the heading.
    """

    pose: tuple[str, ...]
    radius: float = 0.0
    points: Points = ()
