"""The exact Euclidean distance transform, in integers (Meijster, Roerdink and Hesselink, 2000)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..interval.compiler.jit import Ints, entry_point, kernel

NO_SEED = 2**31 - 1
_LONGEST_SIDE = 2**15  # two squares of a smaller number still add up to less than NO_SEED


def squared_distances(seeds: NDArray[np.bool_]) -> NDArray[np.int32]:
    """The squared distance from each node of a grid to the nearest seed, in grid units.

    It is NO_SEED everywhere if there is no seed. The time is linear in the number of nodes, and
    the result is the only large array that is made.
    """
    seeds = np.require(seeds, np.bool_, ["C", "W"])
    if seeds.ndim != 2 or max(seeds.shape) > _LONGEST_SIDE:
        raise ValueError(f"expected a grid of at most {_LONGEST_SIDE} a side, not {seeds.shape}")
    result = np.empty(seeds.shape, np.int32)
    arguments = (seeds, result, np.empty((3, seeds.shape[1]), np.int64))
    if seeds.size:
        entry_point(_transform, *arguments)(*arguments)
    return result


def _transform(seeds: NDArray[np.bool_], result: NDArray[np.int32], scratch: Ints) -> None:
    """seeds, result: (rows, columns). scratch: (3, columns)."""
    rows, columns = seeds.shape
    for column in range(columns):
        result[0, column] = 0 if seeds[0, column] else _LONGEST_SIDE
    for row in range(1, rows):
        for column in range(columns):
            further = min(result[row - 1, column] + 1, _LONGEST_SIDE)
            result[row, column] = 0 if seeds[row, column] else further
    for row in range(rows - 2, -1, -1):
        for column in range(columns):
            result[row, column] = min(result[row, column], result[row + 1, column] + 1)
    for row in range(rows):
        _along_row(result[row], scratch[0], scratch[1], scratch[2])


@kernel
def _along_row(row: NDArray[np.int32], apexes: Ints, heights: Ints, starts: Ints) -> None:
    """Replace g, the distances within each column, by min over i of (x - i)^2 + g[i]^2.

    That is the lower envelope of one parabola for each column. Parabola k of the envelope has its
    apex at (apexes[k], heights[k]), and is the lowest from x = starts[k] on.
    """
    last = -1
    for column in range(len(row)):
        if row[column] >= _LONGEST_SIDE:
            continue
        height = np.int64(row[column]) * row[column]
        start = 0
        while last >= 0:
            # The new parabola is the lower one where x * slope > level.
            level = column * column - apexes[last] * apexes[last] + height - heights[last]
            slope = 2 * (column - apexes[last])
            if starts[last] * slope <= level:
                start = level // slope + 1
                break
            last -= 1
        if start < len(row):
            last += 1
            apexes[last], heights[last], starts[last] = column, height, start
    end = len(row)
    for k in range(last, -1, -1):
        for column in range(starts[k], end):
            row[column] = (column - apexes[k]) * (column - apexes[k]) + heights[k]
        end = starts[k]
    for column in range(end):
        row[column] = NO_SEED
