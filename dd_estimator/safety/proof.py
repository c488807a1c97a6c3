"""Whether a set keeps the constraints under given inputs, all the way until it is at rest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..model.model import Bound, Model
from ..model.parts import hulls
from ..observer.estimate import BoxGroup
from .clusters import clusters
from .constraints import Constraints
from .escape import Escape, Lately
from .look_ahead import Sets
from .motion import Motion
from .options import GuardOptions
from .rest import Rest
from .sweep import Courses, Position, as_group, sweep_of

_STILL_MOVING = "look_ahead (it ends before the robot is at rest)"
_OUT_OF_RANGE = "the model's ranges"


class Trial(NamedTuple):
    """`risks` names what could not be proven. `swept` holds every state on the way."""

    risks: list[str]
    swept: BoxGroup | None = None


class Proof:
    def __init__(
        self,
        model: Model,
        conditions: Mapping[str, str],
        commanded: Sequence[str],
        stop: Sequence[Bound],
        options: GuardOptions,
    ) -> None:
        self._constraints = Constraints(model, conditions)
        self.constrained = self._constraints.states
        motion = Motion(model, self.constrained, commanded)
        self._names, self._most = motion.names, options.guard_boxes
        self._places = [s.name for s in motion.states if s.name in self.constrained and not s.angle]
        self.sweep = sweep_of(model, motion.names, self.constrained, options.guard_boxes)
        self._rest = Rest(motion, stop, options.rest_speed, options.look_ahead)
        self._escapes = {
            name: Escape(model, text, commanded, options.rest_speed)
            for name, text in conditions.items()
            if options.escape
        }

    def touched(self, present: Position) -> list[str]:
        return self._constraints.at_risk(self._names, present.boxes)

    def trial(self, present: Position, courses: Courses) -> Trial:
        """The courses must end with the stop."""
        if not (followed := self.sweep.follow(present, courses)):
            return Trial([_OUT_OF_RANGE])
        tubes, end = followed
        if risks := self._constraints.at_risk(self._names, tubes):
            return Trial(risks)
        if (afterwards := self._rest.afterwards(end.boxes)) is None:
            return Trial([_STILL_MOVING])
        swept = as_group(self._names, np.concatenate([tubes, afterwards], axis=2))
        return Trial(self._constraints.at_risk(self._names, afterwards), swept)

    def escape(self, present: Position, courses: Courses, lately: Lately) -> BoxGroup | None:
        """What is swept, if the courses lose no margin of any constraint that is at risk."""
        followed = self.sweep.follow(present, courses)
        if not followed or (afterwards := self._rest.afterwards(followed[1].boxes)) is None:
            return None
        boxes = np.concatenate([followed[0], afterwards], axis=2)
        swept, risks = as_group(self._names, boxes), self._constraints.at_risk(self._names, boxes)
        sets: Sets = [[as_group(self._names, present.boxes)], [swept]]
        inputs = hulls(stretch.inputs for course in courses for stretch in course)
        proven = all(self._escapes[name].is_proven(sets, inputs, lately) for name in risks)
        return swept if proven else None

    def doubt(self, position: Position) -> str:
        """What to add to a reason if the set lies in several places."""
        count = len(clusters(as_group(self._names, position.boxes), self._places, self._most))
        return f"; not localised: it must be safe in each of {count} clusters" * (count > 1)
