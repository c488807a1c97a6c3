"""Binned splitting. Two halves share their cut, so together they are the box they came from."""

from __future__ import annotations

import numpy as np

from ...interval.compiler.jit import Floats, Ints, inline, kernel
from ...interval.operations.centres import midpoint
from .boxes import into_bins, widest
from .layout import Scratch


@inline
def _from_top_bins(keys: Floats, count: int, wanted: int, bins: int, order: Ints) -> None:
    """List `wanted` boxes in row 0 of `order`: whole bins from the top, then in stored order."""
    into_bins(keys, 0, count, bins)
    sizes = order[1]
    for b in range(bins):
        sizes[b] = 0
    for box in range(count):
        sizes[np.uint64(int(keys[0, box]))] += 1
    last, from_last = bins - 1, wanted
    while sizes[last] < from_last:
        from_last -= sizes[last]
        last -= 1
    taken = 0
    for box in range(count):
        b = int(keys[0, box])
        order[0, np.uint64(taken)] = box
        taken += (b > last) | ((b == last) & (from_last > 0))
        from_last -= b == last


@kernel
def refine(
    boxes: Floats, count: int, budget: int, scales: Floats, bins: int, scratch: Scratch
) -> int:
    """Halve boxes along their largest scaled width until there are `budget` of them."""
    keys, order = scratch.keys, scratch.order
    while count < budget:
        widest(boxes, count, scales, keys)
        wanted = min(count, budget - count)
        if wanted < count:
            _from_top_bins(keys, count, wanted, bins, order)
        else:
            for box in range(count):
                order[0, box] = box
        for row in range(boxes.shape[0]):
            for k in range(wanted):
                boxes[row, np.uint64(count + k)] = boxes[row, np.uint64(order[0, k])]
        for k in range(wanted):
            box = order[0, k]
            row = 2 * int(keys[1, box])
            cut = midpoint((boxes[row, box], boxes[row + 1, box]))[0]
            boxes[row + 1, box] = boxes[row, count + k] = cut
        count += wanted
    return count
