"""The slopes of the signed distance to a region, over boxes."""

from __future__ import annotations

from ...interval.compiler.jit import Floats, Ints, inline
from ...interval.lanes import Lanes, Mask, count_true, greater, lesser, splat, sqrt, where
from ...interval.rounding import INF, Interval
from ..external import floats_at, integers_on_stack, operand, put_result
from ..tree import ALONG_X, ALONG_Y, COUNT, HALF_LENGTH, HOLLOW
from .geometry import (
    LARGEST,
    SLACK,
    Box,
    Tree,
    edge_of,
    past_ends,
    seen_from,
    to_edge,
    to_node,
    widened,
)
from .search import LISTED, next_leaf, shortlist


@inline
def _sine(a: Lanes, v: Lanes) -> Lanes:
    """a / |(a, v)|, and 0 at the origin."""
    return where(abs(a) > 0.0, a / sqrt(a * a + v * v), 0.0)


@inline
def _arc(tree: Tree, edge: int, axis: int, past: Interval, v: Interval) -> Interval:
    """One coordinate of the unit vectors (past, v) in an edge's axes, where v is not negative.

    They form an arc. The coordinate is extreme at the arc's ends, or where it lies along the axis.
    """
    tx, ty = tree[edge + ALONG_X], tree[edge + ALONG_Y]
    along, across = (ty, -tx) if axis else (tx, ty)
    first = _sine(past[0], where(past[0] < 0.0, v[0], v[1])) - SLACK
    last = _sine(past[1], where(past[1] > 0.0, v[0], v[1])) + SLACK
    first, last = greater(first, -1.0), lesser(last, 1.0)
    p = first * along + sqrt((1.0 - first) * (1.0 + first)) * across
    q = last * along + sqrt((1.0 - last) * (1.0 + last)) * across
    lower, upper = lesser(p, q) - SLACK, greater(p, q) + SLACK
    if across > 0.0:
        upper = where((first <= along) & (last >= along), 1.0, upper)
    else:
        lower = where((first <= -along) & (last >= -along), -1.0, lower)
    return lower, upper


@inline
def _with_side(
    tree: Tree, edge: int, axis: int, seen: Box, hollow: int, near: Mask, found: Interval
) -> Interval:
    """Adds the slopes on an edge's outer side; with `seen` turned by half, on its inner side.

    Past an end in a `hollow` corner, the next edge is nearer than this one.
    """
    (u, v, ru, rv), half = seen, tree[edge + HALF_LENGTH]
    least, most = -half if hollow & 1 else -INF, half if hollow & 2 else INF
    counts = near & (v + rv >= 0.0) & (u + ru >= least) & (u - ru <= most)
    if not count_true(counts):
        return found
    past = past_ends(greater(u - ru, least), half), past_ends(lesser(u + ru, most), half)
    lower, upper = _arc(tree, edge, axis, past, (greater(v - rv, 0.0), v + rv))
    lower, upper = lesser(lower, found[0]), greater(upper, found[1])
    return where(counts, lower, found[0]), where(counts, upper, found[1])


@inline
def _with_leaf(
    tree: Tree, leaf: int, axis: int, box: Box, limit: Lanes, distance: Interval, found: Interval
) -> Interval:
    """`found`, widened by the slopes at those points for which this edge may be the nearest."""
    edge, near = edge_of(tree, leaf), to_node(tree, leaf, box)[0] <= limit
    if not count_true(near):
        return found
    near = near & (to_edge(tree, edge, box)[0] <= limit)
    (u, v, ru, rv), hollow = seen_from(tree, edge, box), int(tree[edge + HOLLOW])
    outside, inside = near & (distance[1] >= 0.0), near & (distance[0] <= 0.0)
    found = _with_side(tree, edge, axis, (u, v, ru, rv), hollow, outside, found)
    return _with_side(tree, edge, axis, (-u, -v, ru, rv), hollow >> 2, inside, found)


def slopes(line: Ints, registers: Floats, blocks: int, data: int, axis: int) -> None:
    """The slopes of the signed distance along an axis over the box x, y, given that distance.

    Outside the region the gradient points away from the nearest point of the outline, and inside
    towards it. That point lies on an edge that has the box's point on the matching side, and that
    is no further than the largest distance. The result is the hull over all such edges.
    """
    tree, leaves = floats_at(data), integers_on_stack(LISTED)
    if tree[COUNT] == 0:
        for block in range(blocks):
            put_result(line, registers, block, (splat(0.0), splat(0.0)))
        return
    listed, listed_blocks = shortlist(tree, line, registers, blocks, leaves)
    for block in range(blocks):
        x, y = operand(line, registers, 0, block), operand(line, registers, 1, block)
        distance = operand(line, registers, 2, block)
        box, slack, valid = widened(x, y, tree)
        reach = greater(-distance[0], distance[1]) + slack
        valid = valid & (reach < LARGEST)
        limit, found = where(valid, reach * reach, -1.0), (splat(INF), splat(-INF))
        if block < listed_blocks:
            for at in range(listed):
                found = _with_leaf(tree, leaves[at], axis, box, limit, distance, found)
        else:
            leaf, waiting = next_leaf(tree, box, limit, 0, 0)
            while leaf:
                found = _with_leaf(tree, leaf, axis, box, limit, distance, found)
                leaf, waiting = next_leaf(tree, box, limit, leaf, waiting)
        known = valid & (found[0] <= found[1])
        lower = where(known, greater(found[0], -1.0), -1.0)
        put_result(line, registers, block, (lower, where(known, lesser(found[1], 1.0), 1.0)))
