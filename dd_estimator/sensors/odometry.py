"""How a pose can move: by the increments that odometry reports, or else by its greatest speed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .pose import ORIGIN, Pose
from .protocol import PoseSignal

_ROUNDING = 2.0**-44  # of the numbers involved: hundreds of times the error of what is done here
_STAMP_JITTER = 0.1  # seconds
_SHARP = 2.0  # radians between two samples, beyond which their chord says little of the way
_BRIEF = 0.375  # seconds. Within them, it is assumed to report at most
_EXAGGERATION = 4.0  # this many times `max_turn_rate`, even if its errors allow more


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
    """A reported pose, whose errors are bounded as rates, and so do not depend on its samples.

    While it reports the speed v and the turn rate w, the base's velocity in its own frame is off by
    at most metres_per_metre |v| + metres_per_radian |w| + metres_per_second, and its turn rate by
    at most radians_per_metre |v| + radians_per_radian |w| + radians_per_second.
    """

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

    def errors(self, way: float, turned: float, seconds: float) -> tuple[float, float]:
        """What the position and the heading gain while it reports that way and that turning."""
        radius = self.metres_per_metre * way + self.metres_per_radian * turned
        angle = self.radians_per_metre * way + self.radians_per_radian * turned
        return radius + self.metres_per_second * seconds, angle + self.radians_per_second * seconds

    def motion(self, before: Pose, after: Pose, seconds: float, *, lossy: bool) -> Motion | None:
        """From one sample to the next; None if the robot cannot have moved so far.

        Unless they are `lossy`, neither the drive nor the turn has reversed between the two.
        """
        move, limit, far = before.to(after), self.speeds.within(seconds), self.across_jump(seconds)
        length, turn = math.hypot(move.x, move.y), abs(move.yaw)
        if length > far.radius + limit.radius or turn > far.angle + limit.angle:
            return None  # however large its error may be, this is no motion
        most_turned = self._reported.max_turn_rate
        if seconds <= _BRIEF:
            most_turned = min(most_turned, _EXAGGERATION * self.speeds.max_turn_rate)
        # A reported pose shows its turn only modulo 2π.
        hides = lossy or turn > _SHARP or most_turned * seconds >= math.tau - turn
        errors = (self._of_any_way if hides else self._of_a_bend)(length, turn, seconds)
        radius, angle = _padded(*errors, sum(map(abs, (*before, *after))))
        if length - radius > limit.radius or turn - angle > limit.angle:
            return None
        if hides and not radius < far.radius:  # the speeds alone say more
            move, radius = Pose(0.0, 0.0, move.yaw), far.radius
        if hides and not angle < far.angle:
            move, angle = move._replace(yaw=0.0), far.angle
        return Motion(move, radius, angle)

    def _of_a_bend(self, length: float, turn: float, seconds: float) -> tuple[float, float]:
        """The errors over a way that turns to one side only, and is little longer than its chord.

        The heading's error swings the way that follows it. At worst, all that the turn and the
        time cause comes first.
        """
        way = length / math.cos(0.5 * turn)
        radius, angle = self.errors(way, turn, seconds)
        return radius + way * min(angle - 0.5 * self.radians_per_metre * way, 2.0), angle

    def _of_any_way(self, length: float, turn: float, seconds: float) -> tuple[float, float]:
        """The errors if it has reported all that it can, all the time. They then grow evenly."""
        if math.isinf((most := self._reported).max_speed):
            return math.inf, math.inf
        way, turned = max(length, most.max_speed * seconds), max(turn, most.max_turn_rate * seconds)
        radius, angle = self.errors(way, turned, seconds)
        return radius + self.speeds.max_speed * seconds * min(0.5 * angle, 2.0), angle

    @cached_property
    def _reported(self) -> Speeds:
        """The most that it can report: the true limits, plus the errors at what it reports.

        That is two linear equations. With errors as large as the report, there is no limit.
        """
        speed = self.speeds.max_speed + self.metres_per_second
        rate = self.speeds.max_turn_rate + self.radians_per_second
        of_speed, of_rate = 1.0 - self.metres_per_metre, 1.0 - self.radians_per_radian
        determinant = of_speed * of_rate - self.metres_per_radian * self.radians_per_metre
        if min(of_speed, determinant) < 0.01:
            return Speeds(math.inf, math.inf)
        scale = (1.0 + 1e-9) / determinant  # far more than the rounding, at such a determinant
        return Speeds(
            scale * (speed * of_rate + rate * self.metres_per_radian),
            scale * (rate * of_speed + speed * self.radians_per_metre),
        )

    def across_jump(self, seconds: float) -> Motion:
        """The stamps may be to blame for a jump, so they are trusted less."""
        return self.speeds.within(seconds + _STAMP_JITTER)


def _padded(radius: float, angle: float, size: float) -> tuple[float, float]:
    return radius + (radius + size) * _ROUNDING, angle + (angle + size + math.tau) * _ROUNDING
