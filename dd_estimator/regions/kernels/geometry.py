"""Distances from eight boxes at once to one node or one edge of a region's tree.

Rounding: each number here takes a few dozen operations on lengths no larger than the coordinates
of the box and of the region. A `slack` of 2**-42 of their sum covers those errors many times over,
in any rounding mode, and also the rounding of the region's own coordinates.
"""

from __future__ import annotations

from typing import Any

from ...interval.compiler.jit import inline
from ...interval.lanes import Lanes, Mask, greater, lesser, where
from ...interval.operations.centres import midpoint
from ...interval.rounding import Interval
from ..tree import (
    ALONG_X,
    ALONG_Y,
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

SLACK = 2.0**-42
LARGEST = 1e100  # a box that reaches further counts as unbounded, so that no square overflows

Tree = Any  # the numbers that `tree.py` lays out
Squares = tuple[Lanes, Lanes, Lanes]  # see `to_edge`
Box = tuple[Lanes, Lanes, Lanes, Lanes]  # a centre's two coordinates, then the two half-widths


@inline
def widened(x: Interval, y: Interval, tree: Tree) -> tuple[Box, Lanes, Mask]:
    """The box widened by its slack, that slack, and whether the box is bounded and not empty."""
    cx, cy = midpoint(x)[0], midpoint(y)[0]
    size = abs(x[0]) + abs(x[1]) + abs(y[0]) + abs(y[1])
    slack = (size + (tree[SIZE] + 1.0)) * SLACK
    rx, ry = greater(x[1] - cx, cx - x[0]) + slack, greater(y[1] - cy, cy - y[0]) + slack
    return (cx, cy, rx, ry), slack, (size < LARGEST) & (x[0] <= x[1]) & (y[0] <= y[1])


@inline
def _squared(a: Lanes, b: Lanes) -> Lanes:
    """The squared length of (a, b), where a negative part counts as 0."""
    a, b = greater(a, 0.0), greater(b, 0.0)
    return a * a + b * b


@inline
def to_node(tree: Tree, node: int, box: Box) -> tuple[Lanes, Lanes]:
    """The squared distances to a node's box: from the box, and from its centre."""
    at = node * NODE
    dx = greater(tree[at + LOWER_X] - box[0], box[0] - tree[at + UPPER_X])
    dy = greater(tree[at + LOWER_Y] - box[1], box[1] - tree[at + UPPER_Y])
    return _squared(dx - box[2], dy - box[3]), _squared(dx, dy)


@inline
def edge_of(tree: Tree, node: int) -> int:
    leaves = int(tree[LEAVES])
    return 2 * leaves * NODE + (node - leaves) * EDGE


@inline
def seen_from(tree: Tree, edge: int, box: Box) -> Box:
    """A box around this one, with axes from the edge's middle: along it, and out of the region."""
    dx, dy = box[0] - tree[edge + MIDDLE_X], box[1] - tree[edge + MIDDLE_Y]
    tx, ty = tree[edge + ALONG_X], tree[edge + ALONG_Y]
    ru, rv = box[2] * abs(tx) + box[3] * abs(ty), box[2] * abs(ty) + box[3] * abs(tx)
    return dx * tx + dy * ty, dx * ty - dy * tx, ru, rv


@inline
def past_ends(u: Lanes, half: float) -> Lanes:
    return u - lesser(greater(u, -half), half)


@inline
def to_edge(tree: Tree, edge: int, box: Box) -> Squares:
    """Squared distances to an edge: at least from the box, from its centre, at most from the box.

    The distance to an edge is convex, so it also stays above its tangent plane at the centre. That
    is the better bound near the end of a slanted edge.
    """
    u, v, ru, rv = seen_from(tree, edge, box)
    half, tx, ty = tree[edge + HALF_LENGTH], tree[edge + ALONG_X], tree[edge + ALONG_Y]
    past = past_ends(u, half)
    centre = past * past + v * v
    gap = centre - box[2] * abs(past * tx + v * ty) - box[3] * abs(past * ty - v * tx)
    tangent = where(gap > 0.0, gap * gap / centre, 0.0)
    least = greater(_squared(abs(u) - ru - half, abs(v) - rv), tangent)
    return least, centre, _squared(abs(u) + ru - half, abs(v) + rv)
