"""A region's edges in a binary tree of bounding boxes, so that a search visits few of them.

The tree is one array of numbers. Node k has the children 2k and 2k + 1, node 1 is the root, and
the nodes from LEAVES on hold one edge each. Each node takes NODE numbers, its box. The header
takes the place of node 0. After the nodes come EDGE numbers for each edge.
"""

from __future__ import annotations

import numpy as np

from ..interval.compiler.jit import Floats, Ints

LEAVES, SIZE, COUNT = range(3)  # the header: a power of two, the largest coordinate, the edges
LOWER_X, LOWER_Y, UPPER_X, UPPER_Y, NODE = range(5)
# ALONG is a unit vector. HOLLOW has a bit for each end that lies in a hollow corner: the first and
# the last as seen from outside, then the last and the first as seen from inside.
MIDDLE_X, MIDDLE_Y, ALONG_X, ALONG_Y, HALF_LENGTH, HOLLOW, EDGE = range(7)
_STRAIGHT = 1e-6  # the sine of a turn that is too slight to be sure of


def edge_tree(edges: Floats) -> Floats:
    """`edges` has rows (x0, y0, x1, y1). Leaves without an edge have an empty box."""
    count = len(edges)
    leaves = 1 << max(count - 1, 1).bit_length()
    edges = edges[_order(0.5 * (edges[:, :2] + edges[:, 2:]), leaves)]
    first, last = edges[:, :2], edges[:, 2:]
    tree = np.empty(2 * leaves * NODE + count * EDGE)
    nodes, rows = tree[: 2 * leaves * NODE].reshape(-1, NODE), tree[2 * leaves * NODE :]
    lower, upper = nodes[:, :UPPER_X], nodes[:, UPPER_X:]
    lower[:], upper[:] = np.inf, -np.inf
    lower[leaves : leaves + count] = np.minimum(first, last)
    upper[leaves : leaves + count] = np.maximum(first, last)
    level = leaves
    while (level := level // 2) > 0:
        left, right = slice(2 * level, 4 * level, 2), slice(2 * level + 1, 4 * level, 2)
        lower[level : 2 * level] = np.minimum(lower[left], lower[right])
        upper[level : 2 * level] = np.maximum(upper[left], upper[right])
    tree[LEAVES], tree[SIZE], tree[COUNT] = leaves, np.abs(edges).max(initial=0.0), count
    rows, run = rows.reshape(-1, EDGE), last - first
    length = np.hypot(run[:, :1], run[:, 1:])
    rows[:, :ALONG_X], rows[:, HALF_LENGTH:HOLLOW] = 0.5 * (first + last), 0.5 * length
    rows[:, ALONG_X:HALF_LENGTH] = along = run / length
    before, after = -_turns(first, last, along), _turns(last, first, along)
    hollows = np.array([-before, -after, after, before]) > _STRAIGHT
    rows[:, HOLLOW] = np.array([1, 2, 4, 8]) @ hollows.any(axis=1)
    return tree


def _turns(ends: Floats, other_ends: Floats, along: Floats) -> Floats:
    """The sines of the left turns from each edge into the two that may meet it at `ends`, or 0.

    Two meet it where cells touch by their corners.
    """
    wanted, offered = (points[:, 0] + 1j * points[:, 1] for points in (ends, other_ends))
    order = np.argsort(offered)
    sorted_ends = offered[order]
    places = np.searchsorted(sorted_ends, wanted), np.searchsorted(sorted_ends, wanted, "right") - 1
    met = order[np.clip(places, 0, len(order) - 1)]
    sines = along[:, 0] * along[met, 1] - along[:, 1] * along[met, 0]
    return np.where(offered[met] == wanted, sines, 0.0)


def _order(middles: Floats, leaves: int) -> Ints:
    """The edges in the order of the leaves. Each node is halved across its longer side.

    The spare leaves are NaN, which sorts last, so they stay behind all edges.
    """
    points = np.full((2, leaves), np.nan, np.float32)
    if len(middles):
        points[:, : len(middles)] = (middles - middles[0]).T
    order, size = np.arange(leaves), leaves
    while size > 1:
        x, y = points.reshape(2, -1, size)
        width, height = (np.fmax.reduce(z, axis=1) - np.fmin.reduce(z, axis=1) for z in (x, y))
        ranks = np.argsort(np.where((width > height)[:, np.newaxis], x, y), axis=1, kind="stable")
        moved = (ranks + np.arange(0, leaves, size)[:, np.newaxis]).ravel()
        points, order, size = points[:, moved], order[moved], size // 2
    return order[: len(middles)]
