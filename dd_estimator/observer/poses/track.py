"""What is known of the pose after a step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...interval import numeric
from ...interval.compiler.jit import Floats
from ...sensors.pose import Pose
from ...sensors.protocol import Match
from ..box_group import BoxGroup
from .clusters import count_clusters
from .sweeps import Reports


class Fix(NamedTuple):
    """The pose was in these boxes at some time within a span, in nanoseconds since step 0."""

    boxes: Floats
    earliest: int
    latest: int

    def distance(self, earliest: int, latest: int) -> int:
        """The most time that can lie between this span and that one."""
        return max(latest - self.earliest, self.latest - earliest)


@dataclass
class Track:
    """What the set of poses carries from step to step. A step works on a copy of it.

    Only the anchor goes on from step to step. It is at the time of an odometry sample, so that
    the doubt about the motion between two samples does not pile up.
    """

    anchor: Fix
    reported: Pose | None = None  # by the odometry, at the anchor
    recent: Fix | None = None  # what the last reading has left
    detour: int = 0  # how far that was from the anchor, in time
    interval: int | None = None  # the shortest time that has been seen between odometry samples
    best: Pose | None = None  # at the anchor
    matches: Mapping[str, Match] = field(default_factory=dict)  # each sensor's last, without boxes
    jumps: int = 0
    last_jump: str = ""
    reports: Reports = ()  # the odometry's last samples, for undoing a sweep
    is_doubted: bool = False  # whether a reading of this step has added places to the set


@dataclass(frozen=True, eq=False)
class Location:
    """The set of poses at a step. Only `boxes` is guaranteed."""

    boxes: BoxGroup  # over x, y and the heading
    best: Pose | None  # the pose that fitted the last scan best, moved on by odometry
    odometry: Pose | None  # what the odometry reports for the same time
    fits: Mapping[str, float]  # by sensor: the best fit of its last reading, from 0 to 1
    jumps: int  # of the odometry, since the track began
    last_jump: str
    reasons: Mapping[str, str] = field(default_factory=dict)  # why a last reading cut nothing

    def holds(self, x: float, y: float, heading: float) -> bool:
        """A NaN stands for any value."""
        lower, upper = self.boxes.lower, self.boxes.upper
        outside = ((lower[:, :2] > (x, y)) | (upper[:, :2] < (x, y))).any(axis=1)
        return bool(numeric.holds_angle(lower[~outside, 2], upper[~outside, 2], heading).any())

    @cached_property
    def clusters(self) -> int:
        """How many separate places the robot may be in."""
        return count_clusters(self.boxes.lower, self.boxes.upper)
