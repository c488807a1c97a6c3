"""Everything that a set passes through under given inputs, by the method that suits the model."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..interval.compiler.jit import Floats
from ..model.model import Model
from ..observer.arguments import Stretch
from ..observer.estimate import BoxGroup, Estimate, Status
from .cascade import Cascade
from .clusters import condensed
from .look_ahead import LookAhead

InputSteps = Sequence[Sequence[Stretch]]


class StepBoxes(NamedTuple):
    """A set at one step. Here and below, boxes are arrays of (2 sides, states, boxes)."""

    boxes: Floats
    step: int
    estimate: Estimate | None = None  # an observer's form of it


class Passage(NamedTuple):
    """`tubes` hold the whole way, step by step. They end early, with no `end`, outside the ranges.

    A difference equation goes in a straight line from each step to the next.
    """

    tubes: list[Floats]
    end: StepBoxes | None


class Follower(Protocol):
    """Follows sets as seen on some states, which include all that act on them."""

    def start(self, groups: Sequence[BoxGroup], step: int) -> StepBoxes:
        """Raises InputError if the groups do not bound the model's states."""
        ...

    def follow(self, start: StepBoxes, courses: InputSteps) -> Passage: ...


def sweep_of(
    model: Model, names: Sequence[str], detailed: Collection[str], most: int, *, clip: bool = False
) -> Follower:
    """With at most `most` boxes a step, spent on resolving the `detailed` states.

    With `clip`, a cascade too takes the states' ranges for granted.
    """
    if cascade := Cascade.of(model, names, clip=clip):
        return CascadeSweep(cascade, names, detailed, most)
    return _ObserverSweep(LookAhead(model, most), names, detailed, most)


def as_array(group: BoxGroup) -> Floats:
    return np.stack([group.lower.T, group.upper.T])


def as_group(names: Sequence[str], boxes: Floats) -> BoxGroup:
    return BoxGroup(tuple(names), boxes[0].T, boxes[1].T)


class CascadeSweep(NamedTuple):
    """For a model without loops. Each box keeps its column from step to step."""

    cascade: Cascade
    names: Sequence[str]
    detailed: Collection[str]
    most: int

    def start(self, groups: Sequence[BoxGroup], step: int) -> StepBoxes:
        return StepBoxes(as_array(condensed(groups, self.names, self.detailed, self.most)), step)

    def follow(self, start: StepBoxes, courses: InputSteps) -> Passage:
        tubes, end = self.cascade.follow(start.boxes, start.step, courses)
        return Passage(tubes, StepBoxes(end, start.step + len(courses)))


class _ObserverSweep(NamedTuple):
    """For any model, with the estimator's own prediction. It is several times slower."""

    ahead: LookAhead
    names: Sequence[str]
    detailed: Collection[str]
    most: int

    def start(self, groups: Sequence[BoxGroup], step: int) -> StepBoxes:
        return self._snapshot(self.ahead.start(groups, step))

    def follow(self, start: StepBoxes, courses: InputSteps) -> Passage:
        assert start.estimate
        sets, last = self.ahead.follow(start.estimate, courses)
        end = self._snapshot(last) if last.status is Status.OK else None
        return Passage(list(map(self._seen, sets)), end)

    def _snapshot(self, estimate: Estimate) -> StepBoxes:
        return StepBoxes(self._seen(estimate.groups), estimate.step, estimate)

    def _seen(self, groups: Sequence[BoxGroup]) -> Floats:
        return as_array(condensed(groups, self.names, self.detailed, self.most**2))
