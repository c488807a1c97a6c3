"""Divide and discard for one scan. The work is counted, never timed, so a replay is exact."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...interval.compiler.jit import Floats, Ints, entry_point
from ...interval.numeric import below
from ..halving import halves
from ..pose import LOWER, UPPER, Pose
from .field import Field
from .fit import AT_CENTRE, AT_MOST, SIZE, examine, polish, returns_of
from .scan import Scan

_BOXES_PER_CLIMB, _MOST_CLIMBS = 1000, 48
_SWEEP = 1500  # boxes that are divided at a time while the tests are short
_COARSE = 4.0  # times the resolution
_WIDE, _END = 6.0, 0.02  # times the tolerance, and a share of the width
_FEW = 48  # boxes, which are not worth a round of their own
_HALVES_KEEP = 0.55  # about this share of the gap between a box's bound and the fit of its centre
_DOUBTED = 0.125  # of the resolution: how far to divide while no pose at all is seen to fit


class Search:
    """`fit` is a lower bound on the best fit of any pose. It only ever rises."""

    def __init__(self, field: Field, scan: Scan, tolerance: float, least_fit: float) -> None:
        self._field, self._least_fit = field, least_fit
        self._returns = returns_of(field, scan.points[_scattered(len(scan))], tolerance)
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
            x, y, heading = pose.tolist()
            self.fit, self.best = fit, Pose(x, y, math.remainder(heading, math.tau))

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
            alive = scores[:, AT_MOST] >= self.least(share)
            boxes, scores = boxes.compress(alive, axis=0), scores.compress(alive, axis=0)
            undecided = self._undecided(scores, share, resolution)
            if len(boxes) and not undecided.any():
                wide = _WIDE * self._returns.tolerance / self._field.per_metre
                undecided = _outermost(boxes, wide) & self._undecided(scores, share, resolution / 4)
            coarse = scores[:, SIZE] > _COARSE * resolution
            if not len(chosen := _next_to_divide(undecided.nonzero()[0], boxes, coarse, tests)):
                return boxes, scores
            parts, scores[chosen, AT_MOST] = halves(boxes.take(chosen, axis=0), lever), -1.0
            tests -= len(parts)
            parts, their_scores = self._tested(parts, share)
            boxes, scores = np.concatenate([boxes, parts]), np.concatenate([scores, their_scores])

    def _undecided(self, scores: Floats, share: float, resolution: float) -> NDArray[np.bool_]:
        """Which boxes are worth dividing. Any choice is sound."""
        most, centre, size = scores.T
        if self.fit < self._least_fit:
            return np.asarray(size > _DOUBTED * resolution)
        likely_stays = centre + _HALVES_KEEP * (most - centre) >= self.least(share)
        return np.asarray(size > np.where(likely_stays, 2.0 * resolution, resolution))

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


def _outermost(boxes: Floats, wide: float) -> NDArray[np.bool_]:
    """The ends of each stretch that is at least that wide. There, a little slack keeps a long way.

    Small clusters that lie far apart are no such stretch.
    """
    found = np.zeros(len(boxes), bool)
    for column in (0, 2):
        if np.ptp(places := boxes[:, column]) <= wide:
            continue
        ordered = np.sort(places)
        for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > wide) + 1):
            if (span := (last := run[-1]) - (first := run[0])) > wide:
                near_end = (places < first + _END * span) | (places > last - _END * span)
                found |= near_end & (first <= places) & (places <= last)
    return found


def _next_to_divide(undecided: Ints, boxes: Floats, coarse: NDArray[np.bool_], tests: int) -> Ints:
    """All, while the tests suffice. Otherwise sweep along x, and follow boxes to their end.

    Boxes that are only half decided run together again before the next scan. A part of the map
    that is cleared stays clear, so a large map is searched over several scans.
    """
    if 8 * len(undecided) <= tests // 3:
        return undecided
    if coarse[undecided].any():
        undecided = undecided[coarse[undecided]]
    return undecided[_smallest(boxes[undecided, 0], min(_SWEEP, tests // 8))]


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
    table, field = np.zeros((1, 1)), Field(*grids, *[1.0] * 6)
    returns = returns_of(field, np.zeros((1, 2)), 1.0)
    return (
        entry_point(examine, field, returns, table, 0.0, table),
        entry_point(polish, field, returns, np.zeros(3), 0.0),
    )
