"""Finding the edges that matter to some boxes.

Eight boxes walk the tree together, and enter a node if any of them needs to. The boxes of one call
are usually close together. Then a single walk for their hull lists the few edges that matter.
"""

from __future__ import annotations

from typing import Any

from ...interval.compiler.jit import Floats, Ints, inline, kernel
from ...interval.lanes import (
    WIDTH,
    Lanes,
    Mask,
    count_true,
    greater,
    greatest,
    least,
    lesser,
    splat,
    where,
)
from ...interval.machine import CHUNK
from ...interval.rounding import INF
from ..external import operand
from ..tree import LEAVES
from .geometry import Box, Squares, Tree, edge_of, to_edge, to_node, widened

LISTED = 64  # with more edges than this, walking the tree is quicker than going through a list
_FEWEST_BLOCKS = 3  # that are worth making a list for


@inline
def _right_is_nearer(tree: Tree, node: int, box: Box, wanted: Mask) -> bool:
    """Whether most of the wanted lanes are nearer to the node's second child."""
    nearer = to_node(tree, 2 * node + 1, box)[1] < to_node(tree, 2 * node, box)[1]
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
def with_leaf(tree: Tree, leaf: int, box: Box, best: Squares) -> Squares:
    """`best`, with one more edge. Its last part is that of the edge nearest to the box's centre.

    No bound is let below that of the leaf's box, so a walk that skips the leaf changes no bit.
    """
    from_box, from_centre = to_node(tree, leaf, box)
    nearest, centre, most = to_edge(tree, edge_of(tree, leaf), box)
    nearest, centre = greater(nearest, from_box), greater(centre, from_centre)
    most = where(centre < best[1], most, where(centre > best[1], best[2], lesser(most, best[2])))
    return lesser(nearest, best[0]), lesser(centre, best[1]), most


@inline
def search(tree: Tree, box: Box, valid: Mask) -> Squares:
    """As `to_edge`, for the whole outline."""
    start = where(valid, INF, -1.0)
    best, node, waiting, leaves = (start, start, start), 1, 0, int(tree[LEAVES])
    while node:
        from_box, from_centre = to_node(tree, node, box)
        wanted = (from_box < best[0]) | ((from_centre <= best[1]) & (from_centre < INF))
        if count_true(wanted):
            if node < leaves:
                node = 2 * node + (1 if _right_is_nearer(tree, node, box, wanted) else 0)
                waiting = 2 * waiting + 1
                continue
            best = with_leaf(tree, node, box, best)
        node, waiting = _backtrack(node, waiting)
    return best


@inline
def next_leaf(tree: Tree, box: Box, limit: Lanes, leaf: int, waiting: int) -> tuple[int, int]:
    """The leaf after `leaf` within a squared distance of `limit`. A walk starts and ends at 0."""
    node, waiting = _backtrack(leaf, waiting) if leaf else (1, 0)
    while node:
        if not count_true(to_node(tree, node, box)[0] <= limit):
            node, waiting = _backtrack(node, waiting)
        elif node < tree[LEAVES]:
            node, waiting = 2 * node, 2 * waiting + 1
        else:
            break
    return node, waiting


@kernel
def shortlist(
    tree: Tree, line: Ints, registers: Floats, blocks: int, leaves: Any
) -> tuple[int, int]:
    """Fill `leaves` with all that can hold the nearest edge to a point of the first few blocks.

    Returns how many leaves and how many blocks; no blocks if the list would not pay. The last
    block of a short chunk is left out, since its spare lanes hold anything.
    """
    blocks = blocks - 1 if blocks * WIDTH < CHUNK else blocks
    if blocks < _FEWEST_BLOCKS:
        return 0, 0
    left, bottom, right, top = splat(INF), splat(INF), splat(-INF), splat(-INF)
    for block in range(blocks):
        x, y = operand(line, registers, 0, block), operand(line, registers, 1, block)
        left, right = lesser(x[0], left), greater(x[1], right)
        bottom, top = lesser(y[0], bottom), greater(y[1], top)
    x = splat(least(left)), splat(greatest(right))
    hull, slack, valid = widened(x, (splat(least(bottom)), splat(greatest(top))), tree)
    if not count_true(valid):
        return 0, 0
    hull = hull[0], hull[1], hull[2] + 4.0 * slack, hull[3] + 4.0 * slack  # holds each widened box
    limit = search(tree, hull, valid)[2]  # no point of the hull is further from the outline
    leaf = waiting = 0
    for count in range(LISTED):
        leaf, waiting = next_leaf(tree, hull, limit, leaf, waiting)
        if not leaf:
            return count, blocks
        leaves[count] = leaf
    return 0, 0
