"""Checking a localiser's pose at each step against the set."""

from __future__ import annotations

from collections import deque

from ..observer.box_group import BoxGroup
from ..observer.estimate import Estimate, Status
from ..observer.projection import project
from ..parameters.settings import Settings
from ..sensors.odometry import Motion
from ..sensors.pose import Pose
from ..timeline.samples import Result, Sample
from ..timeline.timing import SECOND
from .pose_log import PoseSeries, reported_move
from .statements import Statement
from .verdict import PoseCheck, PoseVerdict, Tolerance, judge

_MOST_WAITING = 100_000  # statements
_MOST_BOXES = 4096  # if the pose's states are in several groups
_WIDE = 5.0  # metres; counting a wide set's places would take longer than a step
_NARROW = Tolerance(0.5, 0.5)


class PoseWatch:
    """Give it the localiser's statements and the odometry, and `check` the steps in their order.

    The watched pose is the last that was stated, carried on by odometry as a localiser's own
    transform carries it. A model without odometry takes it between two statements.
    """

    def __init__(self, settings: Settings) -> None:
        model, values = settings.model, settings.values
        self.topic: str = values["watch"]
        self.tolerance = Tolerance(values["watch_metres"], values["watch_radians"])
        self._states = [model.state_names[settings.pose[axis]] for axis in ("x", "y", "yaw")]
        self._odometry = model.odometry
        self.forget()

    def forget(self) -> None:
        """For a clock that has gone back."""
        self._reported, self._stated = PoseSeries(), PoseSeries()
        self._waiting: deque[Statement] = deque(maxlen=_MOST_WAITING)  # until their time comes
        self._current: Statement | None = None
        self._reported_then: tuple[Pose, float] | None = None  # at the current statement's stamp

    def add_sample(self, sample: Sample) -> None:
        """Only the odometry is kept."""
        if self._odometry and sample.name == self._odometry.name and isinstance(sample.value, Pose):
            self._reported.add(sample.stamp, sample.value)

    def add_statement(self, statement: Statement) -> None:
        while self._waiting and self._waiting[-1].stamp >= statement.stamp:
            self._waiting.pop()
        self._waiting.append(statement)
        if statement.pose and not self._odometry:
            self._stated.add(statement.stamp, statement.pose)

    def check(self, result: Result) -> PoseCheck:
        stamp, estimate = result.stamp, result.estimate
        watched, age = self.watched_at(stamp), self._age(stamp)
        if isinstance(watched, str):
            return PoseCheck(age=age, detail=watched)
        if estimate.status is not Status.OK:
            return PoseCheck(pose=watched.move, age=age, detail=f"the set is {estimate.status}")
        boxes = self.poses_of(estimate)
        check = judge(boxes, watched, self.tolerance)._replace(age=age)
        if check.verdict is not PoseVerdict.UNKNOWN:
            return check
        if judge(boxes, Motion(watched.move), self.tolerance).verdict is PoseVerdict.UNKNOWN:
            if (boxes.upper[:, :2].max(axis=0) - boxes.lower[:, :2].min(axis=0)).max() > _WIDE:
                return check._replace(detail="the robot may be in any of several places")
            return check._replace(detail="the set has poses within the tolerance, and beyond it")
        return check._replace(
            detail=f"the last pose on {self.topic} is {age:.3g} s old, and the odometry does not "
            "cover that time"
        )

    def watched_at(self, stamp: int) -> Motion | str:
        """The pose, with the doubt that missing odometry leaves; or why there is none."""
        while self._waiting and self._waiting[0].stamp <= stamp:
            self._current, self._reported_then = self._waiting.popleft(), None
        if not (current := self._current):
            if self._waiting:
                ahead = (self._waiting[0].stamp - stamp) / SECOND
                return f"the first pose on {self.topic} is stamped {ahead:.3g} s later"
            return f"no pose has come on {self.topic}"
        if not current.pose:
            return f"{self.topic}: {current.problem}"
        if stamp > current.expires:
            return f"the transform from the map to the base has ended on {self.topic}"
        if not self._odometry:
            between = self._stated.at(stamp)
            if not between or between[1]:
                return f"{self.topic} has no poses close around the step, and the model no odometry"
            return Motion(between[0])
        if not self._reported_then or self._reported_then[1]:
            self._reported_then = self._reported.at(current.stamp)
        speeds = self._odometry.speeds
        moves = [speeds.within(abs(stamp - current.stamp) / SECOND)]
        if self._reported_then and (reported_now := self._reported.at(stamp)):
            moves.append(reported_move(self._reported_then, reported_now, speeds))
        return Motion(current.pose).then(min(moves, key=lambda move: move.radius))

    def poses_of(self, estimate: Estimate) -> BoxGroup:
        """The set over x, y and the heading."""
        location = estimate.location
        if location and list(location.boxes.states) == self._states:
            return location.boxes
        return project(estimate.groups, self._states, _MOST_BOXES)

    def only_place(self, estimate: Estimate) -> Pose | None:
        """A pose that is certainly near the truth, if the set is one narrow place."""
        boxes, location = self.poses_of(estimate), estimate.location
        if estimate.status is not Status.OK:
            return None
        lower, upper = boxes.lower.min(axis=0).tolist(), boxes.upper.max(axis=0).tolist()
        centre = Pose(*(0.5 * (a + b) for a, b in zip(lower, upper, strict=True)))
        for pose in filter(None, (location.best if location else None, centre)):
            if judge(boxes, Motion(pose), _NARROW).verdict is PoseVerdict.RIGHT:
                return pose
        return None

    def _age(self, stamp: int) -> float:
        return (stamp - self._current.stamp) / SECOND if self._current else PoseCheck().age
