"""Divide and discard for one scan. The work is counted, never timed, so a replay is exact."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...interval.compiler.jit import Floats, Ints, entry_point
from ..halving import halves
from ..pose import LOWER, UPPER, Pose
from . import bounds, rivals, shaving
from .bounds import LEAST_LOSS, PASSES, PROMISE, SIZE, Limits
from .field import DistanceField
from .losses import GOLDEN, returns_of
from .rivals import View
from .rule import Rule, only_loss

_BOXES_PER_CLIMB, _MOST_CLIMBS = 1000, 48
_BATCH = 1500  # boxes that are divided at a time while the tests are short
_COARSE = 4.0  # times the resolution
_FEW = 24  # boxes, which are not worth a round of their own
_BETTER = 1.05  # times what the rival explains: a smaller gain is not sought
_SHAVING_TESTS, _PRECISION = 1200, 0.2  # for each side of the hull, and times the resolution


class Kernels(NamedTuple):
    examine: Callable[..., int]
    shave: Callable[..., int]
    climb: Callable[..., float]
    adopt: Callable[..., float]
    view: Callable[..., rivals.Counts]


class Search:
    """`rival` is the best pose so far that the rule admits, and `best` the best of all.

    Boxes are divided down to `resolution` metres, and those at the sides of the hull further.
    """

    def __init__(
        self,
        field: DistanceField,
        points: Floats,
        origin: tuple[float, float],
        rule: Rule,
        resolution: float,
    ) -> None:
        self._field, self._returns = field, returns_of(field, points, origin)
        self.rule, self._resolution = rule, resolution
        self._kernels, self._lever = kernels(), self._returns.lever / field.per_metre
        self.rival: View | None = None
        self.best: View | None = None
        self.first: View | None = None  # where the first climb has led
        self._rival_loss = math.inf
        self.is_complete = False  # whether the last division had tests enough

    def view(self, pose: Pose | Floats) -> View:
        x, y, heading = np.array(pose, np.float64).tolist()
        pose = Pose(x, y, math.remainder(heading, math.tau))
        return View(pose, *self._kernels.view(self._field, self._returns, np.array(pose)))

    def climb(self, start: Pose | Floats, stride: float | None = None) -> None:
        """Try the best pose near that one as the rival. `stride` is in nodes."""
        pose, count = np.array(start, np.float64), self.rule.count
        stride = 0.5 * self._field.tolerance if stride is None else stride
        explained = count - self._kernels.climb(self._field, self._returns, pose, stride)
        if self.best and explained <= min(self.best.explained, self._to_beat()):
            return
        view = self.view(pose)
        self.first = self.first or view
        if not self.best or view.explained > self.best.explained:
            self.best = view
        is_better = not self.rival or self.rule.merit(view) > self.rule.merit(self.rival)
        if is_better and not self.rule.objection(view):
            self.rival = view
            self._rival_loss = self._kernels.adopt(self._field, self._returns, np.array(view.pose))

    def seek(self, boxes: Floats, tests: int, least: float = 0.0, turn: int = 0) -> None:
        """Look in the boxes for a better rival, which explains at least that much."""

        def limits() -> Limits:
            wanted = max(least, self._to_beat() * (_BETTER if self.rival else 1.0))
            return only_loss(self.rule.count - wanted, on_floor=self.rule.searching)

        self._divide(boxes, tests, limits, turn)

    def cut(self, boxes: Floats, tests: int, turn: int = 0, *, on_floor: bool = False) -> Floats:
        """What the rival leaves of the boxes, and any better one that turns up.

        Until there is one, the limit is that of the weakest rival that a search admits. So the
        result counts only if there is a rival in the end.
        """

        def limits() -> Limits:
            if self.rival:
                return self.rule.limits(self.rival, self._rival_loss, on_floor=on_floor)
            return only_loss(self.rule.most_loss(self._to_beat()), on_floor=on_floor)

        boxes = self._divide(boxes, tests, limits, turn)
        if not (self.rival and self.is_complete and len(boxes)):
            return boxes
        rows = len(boxes) + _SHAVING_TESTS
        room = np.empty((rows, 7)), np.empty(rows, np.int64), np.empty(4)
        arguments = self._field, self._returns, limits(), boxes, *room
        return boxes[: self._kernels.shave(*arguments, _PRECISION * self._resolution)]

    def _to_beat(self) -> float:
        return self.rule.merit(self.rival) if self.rival else self.rule.needed

    def _divide(self, boxes: Floats, tests: int, limits: Callable[[], Limits], turn: int) -> Floats:
        """What is left of `boxes` after about that many tests. Each `turn` starts elsewhere."""
        resolution = self._resolution * self._field.per_metre
        while 0 < len(boxes) < _FEW:
            boxes = halves(boxes, self._lever)
        tests -= len(boxes)
        boxes, scores = self._tested(boxes.copy(), limits())
        start = -math.inf
        if turn and len(boxes):
            start = boxes[:, 0].min() + turn * GOLDEN % 1.0 * np.ptp(boxes[:, 0])
        while True:
            alive = scores[:, LEAST_LOSS] <= limits().loss
            boxes, scores = boxes.compress(alive, axis=0), scores.compress(alive, axis=0)
            undecided = (scores[:, SIZE] > resolution * (1.0 + scores[:, PASSES])).nonzero()[0]
            coarse = scores[:, SIZE] > _COARSE * resolution
            if not len(chosen := _next_to_divide(undecided, boxes, coarse, tests, start)):
                self.is_complete = not coarse.any()
                return boxes
            parts = halves(boxes.take(chosen, axis=0), self._lever)
            scores[chosen, LEAST_LOSS], tests = math.inf, tests - len(parts)
            parts, their_scores = self._tested(parts, limits())
            boxes, scores = np.concatenate([boxes, parts]), np.concatenate([scores, their_scores])

    def _tested(self, boxes: Floats, limits: Limits) -> tuple[Floats, Floats]:
        """The boxes that may pass. The most promising are climbed from, to find a better rival."""
        scores = np.empty((len(boxes), 4))
        count = self._kernels.examine(self._field, self._returns, limits, boxes, scores)
        boxes, scores, loss = boxes[:count], scores[:count], self.rule.count - self._to_beat()
        promise = np.where(scores[:, LEAST_LOSS] < loss, scores[:, PROMISE], math.inf)
        for at in _smallest(promise, min(1 + count // _BOXES_PER_CLIMB, _MOST_CLIMBS)):
            centre, size = 0.5 * (boxes[at, LOWER] + boxes[at, UPPER]), scores[at, SIZE]
            if promise[at] < (math.inf if count > _BOXES_PER_CLIMB else loss) and not (
                self._is_at_rival(centre, size) and count <= _BOXES_PER_CLIMB
            ):
                self.climb(centre, 0.5 * size)
        return boxes, scores

    def _is_at_rival(self, pose: Floats, size: float) -> bool:
        if not self.rival:
            return False
        x, y, turn = self.rival.pose.to(Pose(*pose.tolist()))
        return max(abs(x), abs(y), abs(turn) * self._lever) * self._field.per_metre < size


def _next_to_divide(
    undecided: Ints, boxes: Floats, coarse: NDArray[np.bool_], tests: int, start: float
) -> Ints:
    """All, while the tests suffice. Otherwise go along x from `start`, and finish box by box.

    Boxes that are only half decided run together again before the next scan. A part of the map
    that is cleared stays clear, so a large map is searched over several scans.
    """
    if 8 * len(undecided) <= tests // 3:
        return undecided
    if coarse[undecided].any():
        undecided = undecided[coarse[undecided]]
    places = boxes[undecided, 0]
    places = np.where(places < start, places + 1e10, places)
    return undecided[_smallest(places, min(_BATCH, tests // 8))]


def _smallest(keys: Floats, count: int) -> Ints:
    """Their places. Ties are broken by place, so that every machine chooses alike."""
    if len(keys) <= count or count <= 0:
        return np.arange(min(len(keys), count))
    if count == 1:
        return np.array([keys.argmin()])
    last = np.partition(keys, count - 1)[count - 1]
    return np.append(np.flatnonzero(keys < last), np.flatnonzero(keys == last))[:count]


@cache
def kernels() -> Kernels:
    squares, table, row = np.zeros((1, 1), np.int32), np.zeros((1, 1)), np.zeros(3)
    field = DistanceField(squares, np.zeros((1, 1), np.uint16), squares, *[1.0] * 9)
    scan, limits = (
        (field, returns_of(field, np.zeros((1, 2)), (0.0, 0.0))),
        only_loss(0.0, on_floor=True),
    )
    return Kernels(
        entry_point(bounds.examine, *scan, limits, table, table),
        entry_point(shaving.shave, *scan, limits, table, table, np.zeros(1, np.int64), row, 0.0),
        entry_point(rivals.climb, *scan, row, 0.0),
        entry_point(rivals.adopt, *scan, row),
        entry_point(rivals.view, *scan, row),
    )
