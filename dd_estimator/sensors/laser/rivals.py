"""Finding a pose that explains a scan, and measuring how believable it is as a rival."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.compiler.references import reference
from ...interval.lanes import sqrt
from ..pose import Pose
from .field import STEPS, DistanceField
from .losses import (
    DISTANCE,
    DU,
    DV,
    RANGE,
    RIVAL,
    Placed,
    Returns,
    placed,
    rough_loss,
    rounding,
    single,
)

NEAR = 1.0  # metres within which people, a load or a cover can fill much of a scan
_BEHIND = 0.3  # metres by which a beam must end behind a wall to have passed through it
_BEAM_WIDTH = 0.06  # metres to either side, all of which a wall must block
_MOST_MOVES = 40

Counts = tuple[float, float, float, float, float]


class View(NamedTuple):
    """How a pose explains a scan. Each is a number of returns, weighted by their fit."""

    pose: Pose
    explained: float
    distant: float  # of those, the ones beyond `NEAR`
    in_sight: float  # of those, the ones whose beams pass through no wall
    through: float  # beams that pass through a wall, and are not explained either
    crossed: float  # as many returns as the pieces of wall that those pass through would give


def climb(field: DistanceField, returns: Returns, pose: Floats, stride: float) -> float:
    """Move a pose to a better one nearby, in place, in ever shorter strides. Returns its loss.

    A poor climb costs tightness, never soundness.
    """
    return _climb(reference(field), reference(returns), pose, stride)


@kernel
def _climb(field: DistanceField, returns: Returns, pose: Floats, first_stride: float) -> float:
    stride = first_stride
    best = _loss(field, returns, pose, stride)
    for _ in range(_MOST_MOVES):
        if stride < 0.1:
            break
        before = best
        for side in range(3):
            best = _step(field, returns, pose, side, stride, best)
        if best == before:
            stride *= 0.5
            best = _loss(field, returns, pose, stride)
    return _loss(field, returns, pose, 0.0)


@kernel
def _step(
    field: DistanceField, returns: Returns, pose: Floats, side: int, stride: float, best: float
) -> float:
    """Move one coordinate by the stride, either way, if that beats the best loss. Returns it."""
    start, length = pose[side], stride / (returns.lever if side == 2 else field.per_metre)
    for sign in range(-1, 2, 2):
        pose[side] = start + sign * length
        loss = _loss(field, returns, pose, stride)
        if loss < best:
            return loss
    pose[side] = start
    return best


@kernel
def _loss(field: DistanceField, returns: Returns, pose: Floats, stride: float) -> float:
    here = placed(field, returns, pose[0], pose[1], pose[2])
    return rough_loss(field, returns, here, max(field.tolerance, 1.5 * stride))


def adopt(field: DistanceField, returns: Returns, pose: Floats) -> float:
    """Store a pose's losses as the rival's, and return their sum.

    They are rounded up, which raises C and lowers P, so no pose that passes is lost.
    """
    return _adopt(reference(field), reference(returns), pose)


@kernel
def _adopt(field: DistanceField, returns: Returns, pose: Floats) -> float:
    here, table = placed(field, returns, pose[0], pose[1], pose[2]), returns.table
    error, total = rounding(field, returns, here), 0.0
    rough_loss(field, returns, here, field.tolerance)
    for at in range(np.uint64(returns.used)):
        loss = (table[DISTANCE + at] + error) / field.tolerance + 2.0**-19
        table[RIVAL + at] = single(min(loss, 1.0))
        total += table[RIVAL + at]
    return total


def view(field: DistanceField, returns: Returns, pose: Floats) -> Counts:
    """The numbers of a pose's `View`."""
    return _view(reference(field), reference(returns), pose)


@kernel
def _view(field: DistanceField, returns: Returns, pose: Floats) -> Counts:
    here, table = placed(field, returns, pose[0], pose[1], pose[2]), returns.table
    rough_loss(field, returns, here, field.tolerance)
    explained = distant = in_sight = through = crossed = 0.0
    for at in range(np.uint64(returns.used)):
        loss = min(table[DISTANCE + at] / field.tolerance, 1.0)
        explained += 1.0 - loss
        distant += 1.0 - loss if table[RANGE + at] > NEAR * field.per_metre else 0.0
        share = _share_before_wall(field, returns, here, table[DU + at], table[DV + at])
        if share < 1.0:
            through, crossed = through + loss, crossed + loss * share
        else:
            in_sight += 1.0 - loss
    return explained, distant, in_sight, through, crossed


@inline
def _share_before_wall(
    field: DistanceField, returns: Returns, pose: Placed, du: float, dv: float
) -> float:
    """Of a beam's length; 1 if it passes through no wall.

    Three parallel rays must all be blocked, so that neither a speck nor a grazed wall counts.
    """
    u, v = pose[2] * returns.x - pose[3] * returns.y, pose[3] * returns.x + pose[2] * returns.y
    length = sqrt((du - u) * (du - u) + (dv - v) * (dv - v))
    cos, sin, nearest = (du - u) / length, (dv - v) / length, length
    before_end = length - max(_BEHIND * field.per_metre, 2.0 * field.tolerance)
    for side in range(-1, 2):
        aside = side * _BEAM_WIDTH * field.per_metre
        ray = pose[0] + u - sin * aside, pose[1] + v + cos * aside, cos, sin
        along = _way_to_wall(field, ray, before_end)
        if not along < before_end:
            return 1.0
        nearest = min(nearest, along)
    return float(nearest / length)


@kernel
def _way_to_wall(field: DistanceField, ray: Placed, length: float) -> float:
    """At least `length` if there is none so near. It strides by the distance from the walls."""
    (rows, columns), along = field.squares.shape, 0.0
    while along < length:
        u, v = ray[0] + along * ray[2] + 0.5, ray[1] + along * ray[3] + 0.5
        outside = max(-u, -v, u - columns + 1.0, v - rows + 1.0)
        if not outside <= 0.0:
            along += outside + 1.0
            continue
        distance = (field.squares[int(v), int(u)] >> 18 & 16383) / STEPS
        if distance == 0.0:
            break
        along += max(distance - 0.7, 1.0)
    return along
