"""The signed distance to a region, over boxes."""

from __future__ import annotations

from ...interval.compiler.jit import Floats, Ints
from ...interval.lanes import greater, lesser, splat, sqrt, where
from ...interval.rounding import INF
from ..external import floats_at, integers_on_stack, operand, put_result
from ..tree import COUNT
from .geometry import widened
from .search import LISTED, search, shortlist, with_leaf

FAR = 1e9  # the distance to a region that is empty


def distances(line: Ints, registers: Floats, blocks: int, data: int, _option: int) -> None:
    """The signed distance over the box x, y, given the side of the outline that its centre is on.

    A box that is clear of the outline lies wholly on that side. Any box also stays within its
    half-diagonal of the distance at its centre, since a distance changes no faster than the point.
    """
    tree, leaves = floats_at(data), integers_on_stack(LISTED)
    if tree[COUNT] == 0:
        for block in range(blocks):
            put_result(line, registers, block, (splat(FAR), splat(FAR)))
        return
    listed, listed_blocks = shortlist(tree, line, registers, blocks, leaves)
    for block in range(blocks):
        x, y = operand(line, registers, 0, block), operand(line, registers, 1, block)
        outside = operand(line, registers, 2, block)[0] > 0.0
        box, slack, valid = widened(x, y, tree)
        if block < listed_blocks:
            squares = splat(INF), splat(INF), splat(INF)
            for at in range(listed):
                squares = with_leaf(tree, leaves[at], box, squares)
        else:
            squares = search(tree, box, valid)
        least, centre, most = sqrt(squares[0]), sqrt(squares[1]), sqrt(squares[2])
        reach = sqrt(box[2] * box[2] + box[3] * box[3])
        near = greater(where(least > slack, least, -most), centre - reach) - slack
        far = lesser(most, centre + reach) + slack
        lower, upper = where(outside, near, -far), where(outside, far, -near)
        put_result(line, registers, block, (where(valid, lower, -INF), where(valid, upper, INF)))
