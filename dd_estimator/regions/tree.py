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
MIDDLE_X, MIDDLE_Y, ALONG_X, ALONG_Y, HALF_LENGTH, EDGE = range(6)  # ALONG is a unit vector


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
    rows[:, :ALONG_X], rows[:, HALF_LENGTH:] = 0.5 * (first + last), 0.5 * length
    rows[:, ALONG_X:HALF_LENGTH] = run / length
    return tree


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
