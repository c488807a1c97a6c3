"""The guard's rule: each constraint holds, or gets no worse, for ever. See docs/safety.md."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..interval.compiler.jit import Floats
from ..model.model import Model
from ..model.parts import hulls
from ..observer.estimate import BoxGroup
from ..text import listing
from .clusters import clusters
from .constraints import Constraints
from .escape import Escape, sums_of
from .motion import Dynamics
from .options import GuardOptions
from .rest import Rest
from .robot_frame import RobotFrame
from .sweep import CascadeSweep, InputSteps, StepBoxes, as_group, sweep_of

_STILL_MOVING = "look_ahead (it ends before the robot is at rest)"
_OUT_OF_RANGE = "the model's ranges"


class Origin(NamedTuple):
    """Where a forecast begins: the estimate's boxes, and the set that is followed for them."""

    estimated: Floats
    followed: StepBoxes


class Attempt(NamedTuple):
    """`swept` holds every state to come if the rule is proved, and is None otherwise.

    `risks` names what may not hold; a proof in spite of them is an escape.
    """

    risks: list[str]
    swept: BoxGroup | None = None
    why_no_escape: str = ""


class Proof:
    def __init__(
        self,
        model: Model,
        conditions: Mapping[str, str],
        commanded: Sequence[str],
        options: GuardOptions,
    ) -> None:
        self._constraints = Constraints(model, conditions)
        self.constrained = self._constraints.states
        self.motion = motion = Dynamics(model, self.constrained, commanded)
        self._names, self._most = motion.names, options.guard_boxes
        self._places = [s.name for s in motion.states if s.name in self.constrained and not s.angle]
        self._sweep = sweep_of(model, motion.names, self.constrained, options.guard_boxes)
        self.rest = Rest(motion)
        frame = RobotFrame.of(motion) if isinstance(self._sweep, CascadeSweep) else None
        # In that frame, which speed goes with which place is lost.
        mixed = frame and self._constraints.mix([motion.names[row] for row in frame.pose])
        self._frame = None if mixed else frame
        self._escapes = {
            name: Escape(model, text, commanded)
            for name, text in conditions.items()
            if options.escape
        }

    def origin(self, groups: Sequence[BoxGroup], step: int) -> Origin:
        """Raises InputError if the groups do not bound the model's states."""
        start = self._sweep.start(groups, step)
        if not self._frame:
            return Origin(start.boxes, start)
        return Origin(start.boxes, StepBoxes(self._frame.origins(start.boxes), step))

    def after(self, origin: Origin, courses: InputSteps) -> Origin | None:
        """The origin so many steps later. None if they lead out of the model's ranges."""
        end = self._sweep.follow(origin.followed, courses).end if courses else origin.followed
        return Origin(origin.estimated, end) if end else None

    def touched(self, origin: Origin) -> list[str]:
        """The constraints that may fail already."""
        boxes = self._placed(origin, [origin.followed.boxes])
        return list(self._constraints.at_risk(self._names, boxes))

    def trial(
        self, origin: Origin, courses: InputSteps, extra: int, *, may_escape: bool
    ) -> Attempt:
        """Try to prove the rule for these courses, and the stop for ever after.

        The last `extra` steps lie past `look_ahead`, since the command may still act. Rest must
        be provable without them too, or a longer delay would lend the brakes more time.
        """
        tubes, end = self._sweep.follow(origin.followed, courses)
        if not end:
            return Attempt([_OUT_OF_RANGE])
        remainder = self.rest.afterwards(end.boxes)
        if not remainder or (extra and not self.rest.afterwards(tubes[-extra])):
            risks = self._constraints.at_risk(self._names, self._placed(origin, tubes))
            return Attempt([*risks] or [self._why_no_rest()])
        boxes = self._placed(origin, [*tubes, remainder.boxes])
        risks, swept = self._constraints.at_risk(self._names, boxes), as_group(self._names, boxes)
        if not risks:
            return Attempt([], swept)
        if not may_escape:
            return Attempt([*risks])
        inputs = hulls(stretch.inputs for course in courses for stretch in course)
        sums = sums_of(self.motion, [*tubes, remainder.sums], inputs)
        for name, failing in risks.items():
            if objection := self._escapes[name].objection(self._names, failing, inputs, sums):
                return Attempt([*risks], None, f"; no escape from {name}: {objection}")
        return Attempt([*risks], swept)

    def doubt(self, origin: Origin) -> str:
        """What to add to a reason if the set lies in several places."""
        count = len(clusters(as_group(self._names, origin.estimated), self._places, self._most))
        return f"; not localised: it must be safe in each of {count} clusters" * (count > 1)

    def _placed(self, origin: Origin, ways: list[Floats]) -> Floats:
        """The states that these boxes of the followed set stand for."""
        if self._frame:
            return self._frame.placed(origin.estimated, ways)
        return np.concatenate(ways, axis=2)

    def _why_no_rest(self) -> str:
        if restless := self.rest.restless:
            return f"look_ahead (a stop never brings {listing(restless)} to rest)"
        return _STILL_MOVING
