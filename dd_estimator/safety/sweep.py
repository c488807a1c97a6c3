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

Courses = Sequence[Sequence[Stretch]]


class Position(NamedTuple):
    """A set at one step. Here and below, boxes are arrays of (2 sides, states, boxes)."""

    boxes: Floats
    step: int
    estimate: Estimate | None = None  # an observer's own form of it


class Sweep(Protocol):
    """Follows sets as seen on some states, which include all that act on them."""

    def start(self, groups: Sequence[BoxGroup], step: int) -> Position:
        """Raises InputError if the groups do not bound the model's states."""
        ...

    def follow(self, start: Position, courses: Courses) -> tuple[Floats, Position] | None:
        """Boxes that hold the whole way, and its end. None if it leaves the model's ranges.

        A difference equation goes in a straight line from each step to the next.
        """
        ...


def sweep_of(model: Model, names: Sequence[str], detailed: Collection[str], most: int) -> Sweep:
    """With at most `most` boxes a step, spent on resolving the `detailed` states."""
    if cascade := Cascade.of(model, names):
        return _CascadeSweep(cascade, names, detailed, most)
    return _ObserverSweep(LookAhead(model, most), names, detailed, most)


def as_array(group: BoxGroup) -> Floats:
    return np.stack([group.lower.T, group.upper.T])


def as_group(names: Sequence[str], boxes: Floats) -> BoxGroup:
    return BoxGroup(tuple(names), boxes[0].T, boxes[1].T)


class _CascadeSweep(NamedTuple):
    cascade: Cascade
    names: Sequence[str]
    detailed: Collection[str]
    most: int

    def start(self, groups: Sequence[BoxGroup], step: int) -> Position:
        return Position(as_array(condensed(groups, self.names, self.detailed, self.most)), step)

    def follow(self, start: Position, courses: Courses) -> tuple[Floats, Position] | None:
        tubes, end = self.cascade.follow(start.boxes, start.step, courses)
        return tubes, Position(end, start.step + len(courses))


class _ObserverSweep(NamedTuple):
    """For any model, with the estimator's own prediction. It is several times slower."""

    ahead: LookAhead
    names: Sequence[str]
    detailed: Collection[str]
    most: int

    def start(self, groups: Sequence[BoxGroup], step: int) -> Position:
        return self._position(self.ahead.start(groups, step))

    def follow(self, start: Position, courses: Courses) -> tuple[Floats, Position] | None:
        assert start.estimate
        sets, last = self.ahead.follow(start.estimate, courses)
        if last.status is not Status.OK:
            return None
        tubes = [start.boxes[:, :, :0], *map(self._seen, sets)]
        return np.concatenate(tubes, axis=2), self._position(last)

    def _position(self, estimate: Estimate) -> Position:
        return Position(self._seen(estimate.groups), estimate.step, estimate)

    def _seen(self, groups: Sequence[BoxGroup]) -> Floats:
        return as_array(condensed(groups, self.names, self.detailed, self.most**2))
