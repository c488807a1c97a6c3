"""How far a pose can be from the truth, given a set that holds the truth, and what that means."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..interval.compiler.jit import Floats
from ..interval.numeric import TURN, above, below
from ..interval.rounding import PI_ABOVE, RELATIVE
from ..model.model import Bound
from ..observer.box_group import BoxGroup
from ..sensors.odometry import Motion
from ..sensors.pose import Pose
from ..text import Word


class PoseVerdict(Word):
    RIGHT = "right"
    WRONG = "wrong"
    UNKNOWN = "unknown"


class Tolerance(NamedTuple):
    """The errors that a pose may have and still be right."""

    metres: float
    radians: float


class PoseCheck(NamedTuple):
    """The watched pose at one step, and bounds on its errors. The defaults claim nothing."""

    verdict: PoseVerdict = PoseVerdict.UNKNOWN
    position: Bound = (0.0, math.inf)  # the distance from the true position, in metres
    heading: Bound = (0.0, PI_ABOVE)  # the angle from the true heading, in radians
    pose: Pose | None = None
    age: float = math.inf  # seconds since the localiser stated the pose
    detail: str = ""  # why the verdict is unknown

    def message(self, build: Callable[..., Any], header: Any, step: int, epoch: int) -> Any:
        """`build(type, **fields)` makes a message, for rclpy or rosbags."""
        return build(
            "dd_estimator/msg/PoseCheck",
            header=header,
            step=step,
            epoch=epoch,
            verdict=self.verdict.value,
            position_error_lower=self.position[0],
            position_error_upper=self.position[1],
            heading_error_lower=self.heading[0],
            heading_error_upper=self.heading[1],
            **(self.pose or Pose(math.nan, math.nan, math.nan))._asdict(),
            age=self.age,
            detail=self.detail,
        )


def judge(boxes: BoxGroup, watched: Motion, tolerance: Tolerance) -> PoseCheck:
    """`boxes` hold the true x, y and heading. The watched pose is a motion from the map's origin.

    An error is at least that to the nearest pose of the boxes, and at most that to the farthest.
    """
    pose = watched.move
    position = _widened(_distances(boxes.lower[:, :2], boxes.upper[:, :2], pose), watched.radius)
    least, most = _widened(_angles(boxes.lower[:, 2], boxes.upper[:, 2], pose.yaw), watched.angle)
    heading, verdict = (least, min(most, PI_ABOVE)), PoseVerdict.UNKNOWN
    if position[0] > tolerance.metres or heading[0] > tolerance.radians:
        verdict = PoseVerdict.WRONG
    elif position[1] <= tolerance.metres and heading[1] <= tolerance.radians:
        verdict = PoseVerdict.RIGHT
    return PoseCheck(verdict, position, heading, pose)


def _distances(lower: Floats, upper: Floats, pose: Pose) -> Bound:
    """One `below` or `above` covers the subtractions, and the other the hypotenuse."""
    before, past = lower - pose[:2], pose[:2] - upper
    with np.errstate(over="ignore"):
        nearest = np.hypot(*np.maximum(np.maximum(before, past), 0.0).T).min()
        farthest = np.hypot(*np.minimum(before, past).T).max()
    return below(below(min(float(nearest), 1e300))), above(above(float(farthest)))


def _angles(lower: Floats, upper: Floats, yaw: float) -> Bound:
    """From the angle to each arc's middle, less or plus half the arc.

    The margin is 16 roundings of the largest number involved. There are eight operations, and
    taking whole turns off by the rounded 2π errs by less than one more.
    """
    if not (upper - lower < TURN).all():
        return 0.0, PI_ABOVE
    margin = 4 * RELATIVE * (np.abs(lower) + np.abs(upper) + abs(yaw) + TURN)
    to_middle = np.abs((0.5 * (lower + upper) - yaw + math.pi) % TURN - math.pi)
    half = 0.5 * (upper - lower) + margin
    return float((to_middle - half).min()), float((to_middle + half).max())


def _widened(error: Bound, doubt: float) -> Bound:
    return max(0.0, below(error[0] - doubt)), above(error[1] + doubt)
