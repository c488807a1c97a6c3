"""Testing boxes of poses against a rival: lower bounds on their losses, and the limits on those.

With b the rival's loss of a return and l a pose's, P sums what l exceeds b by, and C what it falls
short by. Then P - C is the sum of l - b, and P - 3 C that of l + 2 min(l, b) - 3 b. So each of the
rule's two conditions limits a sum that rises with every distance: that of the losses, and that of
the costs l + 2 min(l, b).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.compiler.references import reference
from ...interval.lanes import floor, sqrt
from ...interval.rounding import down, up
from .field import STEPS, DistanceField
from .losses import (
    BEND,
    CHUNK,
    DISTANCE,
    DU,
    DV,
    FU,
    FV,
    PLACE,
    RANGE,
    RIVAL,
    SLACK,
    SQUARE,
    USED,
    WHOLE,
    Placed,
    Returns,
    at_least,
    at_most,
    look_up,
    placed,
    rounding,
    single,
    unpacked,
    whole,
)

# The columns of a box's scores: a lower bound on its loss; the loss of its centre, blurred to its
# size; its widest side, in nodes; and 1 if its centre seems to pass, or else 0.
LEAST_LOSS, PROMISE, SIZE, PASSES = range(4)
_SINGLE = 1.0 + 2.0**-19  # covers sixteen roundings in float32, in any rounding mode
_PER_RETURN = 2.0**-12  # covers four roundings to whole numbers, and 200 in float32 of a cost
_INTERPOLATION = 1.5  # nodes: twice the most that a distance differs from the Euclidean one
SAME_PLACE = 0.05  # metres


class Limits(NamedTuple):
    """What a pose may not exceed. A radian between it and the rival counts as a metre."""

    loss: float
    cost: float
    cost_per_metre: float
    x: float  # the rival
    y: float
    yaw: float
    on_floor: bool  # whether only poses on the map's floor count


def examine(
    field: DistanceField, returns: Returns, limits: Limits, boxes: Floats, scores: Floats
) -> int:
    """Move the boxes that may hold a pose within the limits to the front, and shrink them.

    `boxes` is laid out as in `pose.py`, and `scores` is (boxes, 4). Returns how many stay.
    """
    return _examine(reference(field), reference(returns), reference(limits), boxes, scores)


@kernel
def _examine(
    field: DistanceField, returns: Returns, limits: Limits, boxes: Floats, scores: Floats
) -> int:
    kept = 0
    for box in boxes:
        if may_pass(field, returns, limits, box, scores[kept]):
            for column in range(len(box)):
                boxes[kept, column] = box[column]
            kept += 1
    return kept


@kernel
def may_pass(
    field: DistanceField, returns: Returns, limits: Limits, box: Floats, score: Floats
) -> bool:
    """Test one box. If it stays, it may have shrunk, and `score` is filled in."""
    x, y, heading = 0.5 * (box[0] + box[1]), 0.5 * (box[2] + box[3]), 0.5 * (box[4] + box[5])
    rx, ry, turn = 0.5 * (box[1] - box[0]), 0.5 * (box[3] - box[2]), 0.5 * (box[5] - box[4])
    if not abs(heading) < 100.0:  # too far out to take the sine of, so any heading stands in
        heading, turn = 0.0, math.pi
    pose = placed(field, returns, x, y, heading)
    error, cos, sin = rounding(field, returns, pose), abs(field.cos), abs(field.sin)
    ru, rv = (rx * cos + ry * sin) * field.per_metre, (rx * sin + ry * cos) * field.per_metre
    if limits.on_floor and not _touches_floor(field, pose, ru + error, rv + error):
        return False
    turned = abs(heading - limits.yaw)
    turned = abs(turned - math.tau * floor(turned / math.tau + 0.5))
    apart = abs(x - limits.x), abs(y - limits.y), turned
    most_cost = _cost_limit(limits, apart[0] + rx, apart[1] + ry, apart[2] + turn)
    slack = ru + rv + error, sqrt(rx * rx + ry * ry) * field.per_metre + error, turn
    loss, cost, rough = _by_slope(field, returns, pose, slack, (limits.loss, most_cost))
    if loss > limits.loss or cost > most_cost:
        return False
    centre_loss, centre_cost = _at_centre(field, returns)
    passes = centre_loss <= limits.loss and centre_cost <= _cost_limit(limits, *apart)
    if max(ru, rv) < 1.25 and turn < 0.125 and not passes:
        by_cost = centre_cost - most_cost > centre_loss - limits.loss  # the one that fails by more
        plane = _by_planes(field, returns, pose, (ru, rv, turn), error, 2.0 if by_cost else 0.0)
        if not _shrink(box, plane, most_cost if by_cost else limits.loss):
            return False
    score[LEAST_LOSS], score[PROMISE], score[PASSES] = loss, rough, 1.0 if passes else 0.0
    widest = max(box[1] - box[0], box[3] - box[2]) * field.per_metre
    score[SIZE] = max(widest, (box[5] - box[4]) * returns.lever)
    return True


@inline
def _cost_limit(limits: Limits, x: float, y: float, turn: float) -> float:
    """The allowance of `_PER_RETURN` has room for the rounding here."""
    beyond = sqrt(x * x + y * y + turn * turn) * _SINGLE - SAME_PLACE
    return limits.cost + limits.cost_per_metre * beyond if beyond > 0.0 else limits.cost


@inline
def _touches_floor(field: DistanceField, pose: Placed, ru: float, rv: float) -> bool:
    below, u, v = field.floor_below, pose[0] - field.border, pose[1] - field.border
    left, right = _blocks(u - ru, u + ru, field.block, below.shape[1] - 1.0)
    bottom, top = _blocks(v - rv, v + rv, field.block, below.shape[0] - 1.0)
    return bool(below[top, right] - below[top, left] - below[bottom, right] + below[bottom, left])


@inline
def _blocks(lower: float, upper: float, side: float, count: float) -> tuple[int, int]:
    first, end = floor(lower / side), floor(upper / side) + 1.0
    return int(min(first, count) if first > 0.0 else 0.0), int(
        max(end, 0.0) if end < count else count
    )


@kernel
def _by_slope(
    field: DistanceField,
    returns: Returns,
    pose: Placed,
    slack: tuple[float, float, float],
    most: tuple[float, float],
) -> tuple[float, float, float]:
    """Lower bounds on the loss and the cost in a box, and its promise. It ends once past `most`.

    A distance changes by no more than a return's moves along u and v together, and by no more than
    its straight move plus `_INTERPOLATION`. `slack` has those two for the base, and the half turn.
    """
    table, turn = returns.table, slack[2]
    blur = max(field.tolerance, 1.5 * (slack[1] + turn * returns.lever))
    sharp, blurred = single(1.0 / field.tolerance), single(1.0 / blur)
    by_axes, swing = single(slack[0] * _SINGLE), single((turn + 0.5 * turn * turn) * _SINGLE)
    straight, arc = single((slack[1] + _INTERPOLATION) * _SINGLE), single(min(turn, 2.0) * _SINGLE)
    loss, cost, rough, zero = np.int32(0), np.int32(0), np.int32(0), single(0.0)
    spare = returns.used * _PER_RETURN
    for first in range(np.uint64(0), np.uint64(returns.used), CHUNK):
        look_up(field, returns, pose, first)
        for step in range(CHUNK):
            at = first + step
            change = by_axes + swing * (abs(table[DU + at]) + abs(table[DV + at]))
            table[SLACK + at] = change = at_most(change, straight + arc * table[RANGE + at])
            distance, used = table[DISTANCE + at], table[USED + at]
            least = at_most(at_least((distance - change) * sharp, zero), used)
            loss = np.int32(loss + whole(least))
            cost = np.int32(cost + whole(_cost(least, table[RIVAL + at], 2.0)))
            rough = np.int32(rough + whole(at_most(distance * blurred, used)))
        if loss / WHOLE - spare > most[0] or cost / WHOLE - spare > most[1]:
            break
    return loss / WHOLE - spare, cost / WHOLE - spare, rough / WHOLE


@inline
def _cost(loss: np.float32, rival: np.float32, weight: float) -> np.float32:
    return loss + single(weight) * at_most(loss, rival)


@kernel
def _at_centre(field: DistanceField, returns: Returns) -> tuple[float, float]:
    """The loss and the cost of the pose that was last looked up. They are no bounds."""
    table, sharp, loss, cost = (
        returns.table,
        single(1.0 / field.tolerance),
        np.int32(0),
        np.int32(0),
    )
    for first in range(np.uint64(0), np.uint64(returns.used), CHUNK):
        for step in range(CHUNK):
            at = first + step
            here = at_most(table[DISTANCE + at] * sharp, table[USED + at])
            loss = np.int32(loss + whole(here))
            cost = np.int32(cost + whole(_cost(here, table[RIVAL + at], 2.0)))
    return loss / WHOLE, cost / WHOLE


@kernel
def _by_planes(
    field: DistanceField,
    returns: Returns,
    pose: Placed,
    radii: tuple[float, float, float],
    error: float,
    weight: float,
) -> tuple[float, float, float, float]:
    """After `_by_slope`: a plane below the cost in a small box, as its value and slopes in x, y, θ.

    With a `weight` of 0 in place of 2, it lies below the loss.

    A return that stays within the neighbouring squares has a distance above its tangent plane, less
    what the field bends. Its cost is concave in the distance, and so above its chord. In the sum,
    the slopes of opposite walls cancel, which bounds taken return by return cannot do.
    """
    table, words, bends = returns.table, returns.words, field.bends[0]
    ru, rv = single((radii[0] + error) * _SINGLE), single((radii[1] + error) * _SINGLE)
    turn, sharp, off = single(radii[2] * _SINGLE), single(1.0 / field.tolerance), single(error)
    zero, one, step_size = single(0.0), single(1.0), single(1 / STEPS)
    span = at_least(ru, rv)  # slopes are summed as rises over this, which are at most a cost
    value, rise_u, rise_v, rise_turn = np.int32(0), np.int32(0), np.int32(0), np.int32(0)
    for first in range(np.uint64(0), np.uint64(returns.used), CHUNK):
        for step in range(CHUNK):
            words[BEND + first + step] = bends[words[PLACE + first + step]]
        for step in range(CHUNK):
            at = first + step
            _, along_u, along_v, twist = unpacked(words[SQUARE + at])
            du, dv, fu, fv = table[DU + at], table[DV + at], table[FU + at], table[FV + at]
            gu, gv = (along_u + fv * twist) * step_size, (along_v + fu * twist) * step_size
            bow = (
                single(0.5) * turn * turn * table[RANGE + at]
            )  # an arc's distance from its tangent
            move_u, move_v = ru + turn * abs(dv) + bow, rv + turn * abs(du) + bow
            out_u, out_v = move_u - at_most(fu, one - fu), move_v - at_most(fv, one - fv)
            fall = single(np.int32(words[BEND + at] >> 8)) - one
            twisted = single(np.int32(words[BEND + at] & 255)) * move_u * move_v
            bent = (fall * (at_least(out_u, zero) + at_least(out_v, zero)) + twisted) * step_size
            distance, slack, used = table[DISTANCE + at], table[SLACK + at], table[USED + at]
            low, high = at_least(distance - slack, zero), distance + slack
            gain = distance - (bent + single(1.5) * bow + off) - low
            base = _cost(at_most(low * sharp, used), table[RIVAL + at], weight)
            chord = (_cost(at_most(high * sharp, used), table[RIVAL + at], weight) - base) / (
                high - low
            )
            helps = (fall >= zero) & (at_least(out_u, out_v) < single(0.999)) & (gain > zero)
            chord = chord if helps else zero
            value = np.int32(value + whole(base + chord * gain))
            rise_u = np.int32(rise_u + whole(chord * gu * span))
            rise_v = np.int32(rise_v + whole(chord * gv * span))
            rise_turn = np.int32(rise_turn + whole(chord * (gv * du - gu * dv) * turn))
    scale = field.per_metre / (WHOLE * span)
    along_x = (rise_u * field.cos - rise_v * field.sin) * scale
    along_y = (rise_u * field.sin + rise_v * field.cos) * scale
    along_turn = rise_turn / (WHOLE * turn) if turn > zero else 0.0
    least = value / WHOLE - returns.used * _PER_RETURN
    return float(least), float(along_x), float(along_y), float(along_turn)


@inline
def _shrink(box: Floats, plane: tuple[float, float, float, float], limit: float) -> bool:
    """Keep the part of the box where a plane about its centre may be within the limit."""
    room = limit - plane[0]
    for side in range(3):
        room += abs(plane[side + 1]) * 0.5 * (box[2 * side + 1] - box[2 * side])
    if room < 0.0:
        return False
    for side in range(3):
        slope = plane[side + 1]
        if slope > 0.0:
            box[2 * side + 1] = min(box[2 * side + 1], up(box[2 * side] + room / slope))
        elif slope < 0.0:
            box[2 * side] = max(box[2 * side], down(box[2 * side + 1] + room / slope))
    return True
