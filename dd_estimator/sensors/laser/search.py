"""Divide and discard for one scan. The work is counted, never timed, so a replay is exact."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ...interval.compiler.jit import Floats, Ints, entry_point
from ...interval.lanes import WIDTH
from ...interval.numeric import below
from ..halving import halves
from ..pose import LOWER, UPPER, Pose
from .field import Field
from .fit import AT_CENTRE, AT_MOST, SIZE, Returns, examine, polish
from .scan import Scan

_ROUNDING = 2.0**-40  # of all lengths involved: a hundred times the error of placing a return
_SINGLE = 2.0**-23  # of a distance, which the field stores as a float32
_BOXES_PER_CLIMB, _MOST_CLIMBS = 1000, 48
_SMALL_ROUND = 8000  # boxes
_FEW = 48  # boxes, which are not worth a round of their own
_HALVES_KEEP = 0.55  # about this share of the gap between a box's bound and the fit of its centre
_DOUBTED = 0.125  # of the resolution: how far to divide while no pose at all is seen to fit


class Search:
    """`fit` is a lower bound on the best fit of any pose. It only ever rises."""

    def __init__(self, field: Field, scan: Scan, tolerance: float, least_fit: float) -> None:
        self._field, self._least_fit = field, least_fit
        points = scan.points[_scattered(len(scan))] * field.per_metre
        ranges, tolerance = np.hypot(*points.T), tolerance * field.per_metre
        size = (abs(field.x) + abs(field.y)) * field.per_metre + 4 * sum(field.distances.shape)
        self._returns = Returns(
            np.column_stack([points, ranges]),
            max(float(ranges.mean()), tolerance),
            tolerance,
            (size + 10 * float(ranges.max()) + tolerance) * _ROUNDING
            + sum(field.distances.shape) * _SINGLE,
            np.zeros(4 * WIDTH),
        )
        self._examine, self._polish = kernels()
        self.best: Pose | None = None
        self.fit = 0.0

    def least(self, share: float) -> float:
        """What a pose must reach: `least_fit`, and that share of the best fit."""
        return max(self._least_fit, below(share * self.fit))

    def climb(self, start: Pose | Floats, stride: float | None = None) -> None:
        pose = np.array(start, np.float64)
        stride = 0.5 * self._returns.tolerance if stride is None else stride
        if (fit := self._polish(self._field, self._returns, pose, stride)) > self.fit:
            self.fit, self.best = fit, Pose(pose[0], pose[1], math.remainder(pose[2], math.tau))

    def divide_and_discard(
        self, boxes: Floats, share: float, resolution: float, tests: int
    ) -> tuple[Floats, Floats]:
        """What is left of `boxes` after about that many tests, and the scores of each box."""
        lever = self._returns.lever / self._field.per_metre
        resolution *= self._field.per_metre
        while 0 < len(boxes) < _FEW:
            boxes = halves(boxes, lever)
        tests -= len(boxes)
        boxes, scores = self._tested(boxes.copy(), share)
        while True:
            least, (most, centre, size) = self.least(share), scores.T
            alive = most >= least
            if self.fit < self._least_fit:
                undecided = size > _DOUBTED * resolution
            else:
                likely_stays = centre + _HALVES_KEEP * (most - centre) >= least
                undecided = size > np.where(likely_stays, 2.0 * resolution, resolution)
            chosen = _likeliest_to_go((alive & undecided).nonzero()[0], scores, tests)
            if len(chosen):
                parts, alive[chosen] = halves(boxes.take(chosen, axis=0), lever), False
            boxes, scores = boxes.compress(alive, axis=0), scores.compress(alive, axis=0)
            if not len(chosen):
                return boxes, scores
            tests -= len(parts)
            parts, their_scores = self._tested(parts, share)
            boxes, scores = np.concatenate([boxes, parts]), np.concatenate([scores, their_scores])

    def _tested(self, boxes: Floats, share: float) -> tuple[Floats, Floats]:
        """The boxes that may fit. The most promising are climbed from, to raise the bar."""
        scores = np.empty((len(boxes), 3))
        count = self._examine(self._field, self._returns, boxes, self.least(share), scores)
        boxes, scores = boxes[:count], scores[:count]
        promise = np.where(scores[:, AT_MOST] > self.fit, -scores[:, AT_CENTRE], 0.0)
        for at in _smallest(promise, min(1 + count // _BOXES_PER_CLIMB, _MOST_CLIMBS)):
            if scores[at, AT_CENTRE] > self.fit or count > _BOXES_PER_CLIMB:
                self.climb(0.5 * (boxes[at, LOWER] + boxes[at, UPPER]), 0.5 * scores[at, SIZE])
        return boxes, scores


def _likeliest_to_go(candidates: Ints, scores: Floats, tests: int) -> Ints:
    """All if the tests suffice. Otherwise a part, so that some are followed to their end."""
    most = min(max(tests // 3, _SMALL_ROUND), tests) // 8
    if len(candidates) <= most:
        return candidates
    own = scores[candidates]
    return candidates[_smallest(own[:, AT_MOST] + 0.1 * own[:, AT_CENTRE], most)]


def _smallest(keys: Floats, count: int) -> Ints:
    """Their places. Ties are broken by place, so that every machine chooses alike."""
    if len(keys) <= count or count <= 0:
        return np.arange(min(len(keys), count))
    if count == 1:
        return np.array([keys.argmin()])
    last = np.partition(keys, count - 1)[count - 1]
    return np.append(np.flatnonzero(keys < last), np.flatnonzero(keys == last))[:count]


@cache
def _scattered(count: int) -> Ints:
    """An order that samples the whole sweep early, so that a bad box is given up soon."""
    return np.argsort(np.arange(count) * 0.6180339887 % 1.0)


@cache
def kernels() -> tuple[Callable[..., int], Callable[..., float]]:
    grids: list[Any] = [np.zeros((1, 1), kind) for kind in (np.float32, np.int8, np.int32)]
    table, field = np.zeros((1, 1)), Field(*grids, *[0.0] * 6)  # type: ignore[call-arg, arg-type]
    returns = Returns(table, 0.0, 0.0, 0.0, np.zeros(1))
    return (
        entry_point(examine, field, returns, table, 0.0, table),
        entry_point(polish, field, returns, np.zeros(3), 0.0),
    )
