"""How a pose can move: by the increments that odometry reports, or else by its greatest speed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from .pose import ORIGIN, Pose
from .protocol import PoseSignal

_ROUNDING = 2.0**-44  # of the numbers involved: hundreds of times the error of what is done here
_STAMP_JITTER = 0.1  # seconds


class Motion(NamedTuple):
    """The true move is within `radius` of this one's position, and within `angle` of its turn."""

    move: Pose = ORIGIN
    radius: float = 0.0
    angle: float = 0.0

    def then(self, other: Motion) -> Motion:
        """An error in the first turn swings the second move by at most that angle."""
        length = math.hypot(other.move.x, other.move.y)
        radius = self.radius + other.radius + length * min(self.angle, 2.0)
        size = length + math.hypot(self.move.x, self.move.y)
        return Motion(self.move.then(other.move), *_padded(radius, self.angle + other.angle, size))


@dataclass(frozen=True)
class Speeds:
    """What always holds, in metres and radians per second."""

    max_speed: float
    max_turn_rate: float

    def within(self, seconds: float) -> Motion:
        """Any motion in that time, forwards or backwards."""
        return Motion(ORIGIN, *_padded(self.max_speed * seconds, self.max_turn_rate * seconds, 0.0))


@dataclass(frozen=True)
class Odometry(PoseSignal):
    """The error that each reported increment may have, by its length, its turn and its time."""

    name: str
    speeds: Speeds
    metres_per_metre: float
    metres_per_radian: float
    metres_per_second: float
    radians_per_metre: float
    radians_per_radian: float
    radians_per_second: float

    kind, message_type = Pose, "nav_msgs/msg/Odometry"

    def describe(self, pose: str) -> str:
        return f"The odometry {self.name} moves {pose}."

    def objection(self, value: Pose) -> str:
        return "" if all(abs(part) < 1e12 for part in value) else "the pose is not finite"

    def motion(self, before: Pose, after: Pose, seconds: float, *, lossy: bool) -> Motion | None:
        """From one sample to the next; None if the robot cannot have moved so far.

        If samples may have been lost between them, the way may have been as long as time allows.
        """
        move, limit = before.to(after), self.speeds.within(seconds)
        length, turn = math.hypot(move.x, move.y), abs(move.yaw)
        way, turned = length, turn
        if lossy:
            way, turned = max(length, limit.radius), max(turn, limit.angle)
        radius = self.metres_per_metre * way + self.metres_per_radian * turned
        angle = self.radians_per_metre * way + self.radians_per_radian * turned
        radius += self.metres_per_second * seconds
        angle += self.radians_per_second * seconds
        if lossy:
            radius += way * min(angle, 2.0)
        radius, angle = _padded(radius, angle, sum(map(abs, (*before, *after))))
        if length - radius > limit.radius or turn - angle > limit.angle:
            return None
        far = self.speeds.within(seconds + _STAMP_JITTER)
        if length > far.radius + limit.radius or turn > far.angle + limit.angle:
            return None  # however large its error may be, this is no motion
        return Motion(move, radius, angle)

    def across_jump(self, seconds: float) -> Motion:
        """The stamps may be to blame for a jump, so they are trusted less."""
        return self.speeds.within(seconds + _STAMP_JITTER)


def _padded(radius: float, angle: float, size: float) -> tuple[float, float]:
    return radius + (radius + size) * _ROUNDING, angle + (angle + size + math.tau) * _ROUNDING
