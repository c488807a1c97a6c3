"""The kernels that enclose the signed distance to a region over boxes, and its slopes.

Eight boxes walk the tree of edges together, and enter a node if any of them needs to. What a box
gets does not depend on the other seven.

Rounding: each number here takes a few dozen operations on lengths no larger than the coordinates
of the box and of the region. A `slack` of 2**-42 of their sum covers those errors many times over,
in any rounding mode, and also the rounding of the region's own coordinates.
"""

from __future__ import annotations

from typing import Any

from ..interval.compiler.jit import Floats, Ints, inline
from ..interval.lanes import Lanes, Mask, count_true, greater, lesser, splat, sqrt, where
from ..interval.operations.centres import midpoint
from ..interval.rounding import INF, Interval
from .external import floats_at, operand, put_result
from .tree import (
    ALONG_X,
    ALONG_Y,
    COUNT,
    EDGE,
    HALF_LENGTH,
    LEAVES,
    LOWER_X,
    LOWER_Y,
    MIDDLE_X,
    MIDDLE_Y,
    NODE,
    SIZE,
    UPPER_X,
    UPPER_Y,
)

FAR = 1e9  # the distance to a region that is empty
_SLACK = 2.0**-42
_LARGEST = 1e100  # a box that reaches further counts as unbounded, so that no square overflows

Tree = Any  # the numbers that `tree.py` lays out
Box = tuple[Lanes, Lanes, Lanes, Lanes]  # a centre's two coordinates, then the two half-widths


@inline
def _box(x: Interval, y: Interval, tree: Tree) -> tuple[Box, Lanes, Mask]:
    """The box widened by its slack, that slack, and whether the box is bounded and not empty."""
    cx, cy = midpoint(x)[0], midpoint(y)[0]
    size = abs(x[0]) + abs(x[1]) + abs(y[0]) + abs(y[1])
    slack = (size + (tree[SIZE] + 1.0)) * _SLACK
    rx, ry = greater(x[1] - cx, cx - x[0]) + slack, greater(y[1] - cy, cy - y[0]) + slack
    return (cx, cy, rx, ry), slack, (size < _LARGEST) & (x[0] <= x[1]) & (y[0] <= y[1])


@inline
def _squared(a: Lanes, b: Lanes) -> Lanes:
    """The squared length of (a, b), where a negative part counts as 0."""
    a, b = greater(a, 0.0), greater(b, 0.0)
    return a * a + b * b


@inline
def _to_node(tree: Tree, node: int, box: Box) -> tuple[Lanes, Lanes]:
    """The squared distances to a node's box: from the box, and from its centre."""
    at = node * NODE
    dx = greater(tree[at + LOWER_X] - box[0], box[0] - tree[at + UPPER_X])
    dy = greater(tree[at + LOWER_Y] - box[1], box[1] - tree[at + UPPER_Y])
    return _squared(dx - box[2], dy - box[3]), _squared(dx, dy)


@inline
def _edge_of(tree: Tree, node: int) -> int:
    leaves = int(tree[LEAVES])
    return 2 * leaves * NODE + (node - leaves) * EDGE


@inline
def _seen_from(tree: Tree, edge: int, box: Box) -> Box:
    """A box around this one, with axes from the edge's middle: along it, and out of the region."""
    dx, dy = box[0] - tree[edge + MIDDLE_X], box[1] - tree[edge + MIDDLE_Y]
    tx, ty = tree[edge + ALONG_X], tree[edge + ALONG_Y]
    ru, rv = box[2] * abs(tx) + box[3] * abs(ty), box[2] * abs(ty) + box[3] * abs(tx)
    return dx * tx + dy * ty, dx * ty - dy * tx, ru, rv


@inline
def _past_ends(u: Lanes, half: float) -> Lanes:
    return u - lesser(greater(u, -half), half)


@inline
def _to_edge(tree: Tree, edge: int, box: Box) -> tuple[Lanes, Lanes, Lanes]:
    """Squared distances to an edge: at least from the box, from its centre, at most from the box.

    The distance to an edge is convex, so it also stays above its tangent plane at the centre. That
    is the better bound near the end of a slanted edge.
    """
    u, v, ru, rv = _seen_from(tree, edge, box)
    half, tx, ty = tree[edge + HALF_LENGTH], tree[edge + ALONG_X], tree[edge + ALONG_Y]
    past = _past_ends(u, half)
    centre = past * past + v * v
    gap = centre - box[2] * abs(past * tx + v * ty) - box[3] * abs(past * ty - v * tx)
    tangent = where(gap > 0.0, gap * gap / centre, 0.0)
    least = greater(_squared(abs(u) - ru - half, abs(v) - rv), tangent)
    return least, centre, _squared(abs(u) + ru - half, abs(v) + rv)


@inline
def _right_is_nearer(tree: Tree, node: int, box: Box, wanted: Mask) -> bool:
    """Whether most of the wanted lanes are nearer to the node's second child."""
    nearer = _to_node(tree, 2 * node + 1, box)[1] < _to_node(tree, 2 * node, box)[1]
    return 2 * count_true(nearer & wanted) > count_true(wanted)  # type: ignore[no-any-return]


@inline
def _backtrack(node: int, waiting: int) -> tuple[int, int]:
    """The next node to visit, or 0. Bit k of `waiting` is for the sibling of the kth ancestor."""
    if waiting == 0:
        return 0, 0
    while waiting & 1 == 0:
        node, waiting = node >> 1, waiting >> 1
    return node ^ 1, waiting ^ 1


@inline
def _search(tree: Tree, box: Box, valid: Mask) -> tuple[Lanes, Lanes, Lanes]:
    """As `_to_edge`, for the whole outline. The last is that of the edge nearest the centre."""
    least = centre = most = where(valid, INF, -1.0)
    node, waiting, leaves = 1, 0, int(tree[LEAVES])
    while node:
        from_box, from_centre = _to_node(tree, node, box)
        wanted = (from_box < least) | ((from_centre <= centre) & (from_centre < INF))
        if count_true(wanted):
            if node < leaves:
                node = 2 * node + (1 if _right_is_nearer(tree, node, box, wanted) else 0)
                waiting = 2 * waiting + 1
                continue
            own_least, own_centre, own_most = _to_edge(tree, _edge_of(tree, node), box)
            own_centre = greater(own_centre, from_centre)  # equal but for rounding
            least = lesser(greater(own_least, from_box), least)
            most = where(own_centre < centre, INF, most)
            most = where(own_centre <= centre, lesser(own_most, most), most)
            centre = lesser(own_centre, centre)
        node, waiting = _backtrack(node, waiting)
    return least, centre, most


def distances(line: Ints, registers: Floats, blocks: int, data: int, _option: int) -> None:
    """The signed distance over the box x, y, given the side of the outline that its centre is on.

    A box that is clear of the outline lies wholly on that side. Any box also stays within its
    half-diagonal of the distance at its centre, since a distance changes no faster than the point.
    """
    tree = floats_at(data)
    for block in range(blocks):
        if tree[COUNT] == 0:
            put_result(line, registers, block, (splat(FAR), splat(FAR)))
            continue
        x, y = operand(line, registers, 0, block), operand(line, registers, 1, block)
        outside = operand(line, registers, 2, block)[0] > 0.0
        box, slack, valid = _box(x, y, tree)
        squares = _search(tree, box, valid)
        least, centre, most = sqrt(squares[0]), sqrt(squares[1]), sqrt(squares[2])
        reach = sqrt(box[2] * box[2] + box[3] * box[3])
        near = greater(where(least > slack, least, -most), centre - reach) - slack
        far = lesser(most, centre + reach) + slack
        lower, upper = where(outside, near, -far), where(outside, far, -near)
        put_result(line, registers, block, (where(valid, lower, -INF), where(valid, upper, INF)))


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
    first = _sine(past[0], where(past[0] < 0.0, v[0], v[1])) - _SLACK
    last = _sine(past[1], where(past[1] > 0.0, v[0], v[1])) + _SLACK
    first, last = greater(first, -1.0), lesser(last, 1.0)
    p = first * along + sqrt((1.0 - first) * (1.0 + first)) * across
    q = last * along + sqrt((1.0 - last) * (1.0 + last)) * across
    lower, upper = lesser(p, q) - _SLACK, greater(p, q) + _SLACK
    if across > 0.0:
        upper = where((first <= along) & (last >= along), 1.0, upper)
    else:
        lower = where((first <= -along) & (last >= -along), -1.0, lower)
    return lower, upper


def slopes(line: Ints, registers: Floats, blocks: int, data: int, axis: int) -> None:
    """The slopes of the signed distance along an axis over the box x, y, given that distance.

    Outside the region the gradient points away from the nearest point of the outline, and inside
    towards it. That point lies on an edge that has the box's point on the matching side, and that
    is no further than the largest distance. The result is the hull over all such edges.
    """
    tree = floats_at(data)
    leaves = int(tree[LEAVES])
    for block in range(blocks):
        x, y = operand(line, registers, 0, block), operand(line, registers, 1, block)
        distance = operand(line, registers, 2, block)
        box, slack, valid = _box(x, y, tree)
        reach = greater(-distance[0], distance[1]) + slack
        valid = valid & (reach < _LARGEST)
        limit = where(valid, reach * reach, -1.0)
        lower, upper, node, waiting = splat(INF), splat(-INF), 1, 0
        while node:
            wanted = _to_node(tree, node, box)[0] <= limit
            if count_true(wanted):
                if node < leaves:
                    node, waiting = 2 * node, 2 * waiting + 1
                    continue
                edge = _edge_of(tree, node)
                wanted = wanted & (_to_edge(tree, edge, box)[0] <= limit)
                u, v, ru, rv = _seen_from(tree, edge, box)
                half, depth = tree[edge + HALF_LENGTH], distance[1]
                for _ in range(2):  # outside; then inside, which is its mirror image
                    past = _past_ends(u - ru, half), _past_ends(u + ru, half)
                    arc = _arc(tree, edge, axis, past, (greater(v - rv, 0.0), v + rv))
                    counts = wanted & (depth >= 0.0) & (v + rv >= 0.0)
                    lower = where(counts, lesser(arc[0], lower), lower)
                    upper = where(counts, greater(arc[1], upper), upper)
                    u, v, depth = -u, -v, -distance[0]
            node, waiting = _backtrack(node, waiting)
        known, steepest = valid & (lower <= upper), 1.0 if tree[COUNT] else 0.0
        lower = where(known, greater(lower, -1.0), -steepest)
        put_result(line, registers, block, (lower, where(known, lesser(upper, 1.0), steepest)))
