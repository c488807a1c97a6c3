"""What the guard would have made of a recorded drive."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..model.model import Model
from ..observer.estimate import BoxGroup
from ..sensors.pose import Pose
from ..timeline.timing import SECOND
from .base import base_model, keeping_clear
from .guard import Decision, Guard
from .options import STOCK_OPTIONS, GuardOptions

_WINDOW = SECOND // 4  # over which odometry gives a speed, since its samples come unevenly
_STANDING = 0.02  # metres or radians per second


class DriveStep(NamedTuple):
    """An estimate, and the pose that odometry reported at its stamp, if any."""

    stamp: int
    status: str
    groups: Sequence[BoxGroup]
    odometry: Pose | None


def outcome(decision: Decision) -> str:
    """One of passed, slowed, escaping and stopped."""
    if decision.escaping:
        return "escaping"
    if not decision.reason:
        return "passed"
    return "slowed" if decision.fraction else "stopped"


class Rehearsal:
    """Takes the speeds that odometry shows as commands, and asks the guard about each.

    The guard's estimate is a step old, and the robot goes on as recorded whatever it decides.
    `model` is the estimator's, with its maps, zones and footprint. Raises InputError.
    """

    def __init__(
        self,
        model: Model,
        *,
        base: str = "differential",
        constants: Mapping[str, Any] | None = None,
        options: GuardOptions = STOCK_OPTIONS,
    ) -> None:
        guarded = base_model(base, model, constants)
        self._guard = Guard(guarded, keeping_clear(guarded), guarded.input_names, options)
        self._inputs, self._poses = guarded.input_names, deque[tuple[int, Pose]]()
        self._previous: DriveStep | None = None
        self._sent = dict.fromkeys(self._inputs, 0.0)

    def add(self, moment: DriveStep, *, decide: bool = True) -> Decision | None:
        """The decision at this moment. None if the robot stood still, or odometry does not tell.

        Without `decide`, which costs next to nothing, the last decision stands.
        """
        command, guard = self._command(moment.stamp, moment.odometry), self._guard
        previous, self._previous = self._previous, moment
        if not (command and previous):
            self._sent = guard.decide(moment.stamp, None).command
        elif not decide:
            guard.note_sent(moment.stamp, self._sent)
        else:
            guard.observe(previous.stamp, previous.status, previous.groups)
            decision = guard.decide(moment.stamp, command)
            self._sent = decision.command
            return decision
        return None

    def _command(self, stamp: int, pose: Pose | None) -> dict[str, float] | None:
        poses = self._poses
        if poses and stamp <= poses[-1][0]:
            poses.clear()
        if pose is None:
            return None
        poses.append((stamp, pose))
        while len(poses) > 1 and poses[1][0] <= stamp - _WINDOW:
            poses.popleft()
        if not (seconds := (stamp - poses[0][0]) / SECOND):
            return None
        move = poses[0][1].to(pose)
        chord = Pose(0.0, 0.0, move.yaw / 2).to(move)  # as seen from halfway round the turn
        way = {"linear_x": chord.x, "linear_y": chord.y, "angular_z": move.yaw}
        command = {name: way.get(name, 0.0) / seconds for name in self._inputs}
        return command if max(map(abs, command.values())) > _STANDING else None
