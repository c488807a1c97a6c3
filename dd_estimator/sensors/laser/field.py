"""A map, prepared for testing scans against it.

The distance to the nearest occupied cell is stored at nodes that lie half a cell apart, to the
nearest sixteenth of that spacing. Between the nodes it is interpolated bilinearly. That is the
definition of a return's distance from the walls, so the interpolation has no error to allow for.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...interval.compiler.jit import entry_point, inline
from ...regions.distances import squared_distances
from ...regions.map import Map
from ...regions.map_file import FREE, OCCUPIED

NODES_PER_CELL = 2
STEPS = 16  # of a stored distance, to a node
_FURTHEST = 1000 * STEPS
_BORDER = 6  # nodes that the table has around the map, beyond the tolerance
_MOST_TOLERANCE = 376  # nodes; with it the largest map still fits `squared_distances`
_BLOCK, _FURNITURE = 0.2, 1.6  # metres


class DistanceField(NamedTuple):
    """Lengths in it are counted in nodes. A square is named by its lower left node."""

    # By square: 14 bits for that node's distance, and then 6 bits each for 32 plus the rise to the
    # right, the upper and the upper right node.
    squares: NDArray[np.int32]
    # By square near a wall, and otherwise 0: in the upper byte, one more than the most that a slope
    # falls on entering a neighbour; in the lower, the greatest twist of it and the two beside it.
    bends: NDArray[np.uint16]
    floor_below: NDArray[np.int32]  # by corner of a block: the blocks of floor below and left of it
    block: float  # the side of a block
    border: float  # from the first node to the map's origin
    tolerance: float
    x: float  # the map's origin, in metres
    y: float
    yaw: float
    cos: float
    sin: float
    per_metre: float


def field_of(grid: Map, tolerance: float) -> DistanceField:
    """The point of a cell that is nearest to a node is a node itself, so distances are exact."""
    per_metre = NODES_PER_CELL / grid.resolution
    tolerance = min(tolerance * per_metre, _MOST_TOLERANCE)
    border, (rows, columns) = math.ceil(tolerance) + _BORDER, grid.cells.shape
    walls = np.zeros((2 * (rows + border) + 1, 2 * (columns + border) + 1), bool)
    occupied = grid.cells == OCCUPIED
    for row in range(border, border + 3):
        for column in range(border, border + 3):
            walls[row : row + 2 * rows : 2, column : column + 2 * columns : 2] |= occupied
    del occupied
    squares = squared_distances(walls)
    del walls  # a large map takes hundreds of MB, so the rest is done in place
    bends = np.zeros(squares.shape, np.uint16)
    kernel()(squares, bends, math.ceil(STEPS * (tolerance + 1.5)))
    cells = max(round(_BLOCK / grid.resolution), 1)
    x, y, yaw = map(float, grid.origin)
    yaw, sizes = math.remainder(yaw, math.tau), (float(NODES_PER_CELL * cells), float(border))
    frame = x, y, yaw, math.cos(yaw), math.sin(yaw), per_metre
    return DistanceField(
        squares, bends, _summed(_floor(grid, cells)), *sizes, float(tolerance), *frame
    )


def extent_of(grid: Map) -> tuple[tuple[float, float], tuple[float, float]]:
    """Bounds on x and on y that hold every free cell, with a cell to spare."""
    free = grid.cells == FREE
    rows, columns = (np.flatnonzero(free.any(axis=axis))[[0, -1]] + (-1, 2) for axis in (1, 0))
    along, across = (side.ravel() * grid.resolution for side in np.meshgrid(columns, rows))
    cos, sin = math.cos(grid.origin[2]), math.sin(grid.origin[2])
    x, y = grid.origin[0] + cos * along - sin * across, grid.origin[1] + sin * along + cos * across
    return (float(x.min()), float(x.max())), (float(y.min()), float(y.max()))


def _floor(grid: Map, cells: int) -> NDArray[np.bool_]:
    """The blocks in which a search looks: free ones, and the furniture that stands among them."""
    free = grid.cells == FREE
    for axis in range(2):
        free = np.logical_or.reduceat(free, np.arange(0, free.shape[axis], cells), axis)
    reach = math.ceil(0.5 * _FURNITURE / (cells * grid.resolution))
    return ~_any_within(~_any_within(np.pad(free, 2 * reach), reach), reach)


def _any_within(marks: NDArray[np.bool_], reach: int) -> NDArray[np.bool_]:
    """For each place that is at least `reach` from the rim: whether a mark is that near."""
    below, side = _summed(marks), 2 * reach + 1
    count = below[side:, side:] - below[:-side, side:] - below[side:, :-side]
    return np.asarray(count + below[:-side, :-side] > 0)


def _summed(marks: NDArray[np.bool_]) -> NDArray[np.int32]:
    below = np.zeros((marks.shape[0] + 1, marks.shape[1] + 1), np.int32)
    np.cumsum(marks, axis=1, dtype=np.int32, out=below[1:, 1:])
    return np.cumsum(below, axis=0, dtype=np.int32, out=below)


@cache
def kernel() -> Callable[..., None]:
    return entry_point(_pack, np.zeros((1, 1), np.int32), np.zeros((1, 1), np.uint16), 0)


def _pack(table: NDArray[np.int32], bends: NDArray[np.uint16], near: int) -> None:
    """Turn squared distances into the packed squares, and fill the bends of those that `near`."""
    rows, columns = table.shape
    for row in range(rows):
        line = table[row]
        for column in range(columns):
            line[column] = int(min(STEPS * math.sqrt(line[column]) + 0.5, _FURTHEST))
    for row in range(1, rows - 2):
        for column in range(1, columns - 2):
            if table[row, column] <= near:
                bends[row, column] = _bend(table, row, column)
    for row in range(rows):
        line, above = table[row], table[min(row + 1, rows - 1)]
        for column in range(columns):
            right, base = min(column + 1, columns - 1), line[column] - 32
            rises = (line[right] - base) << 12 | (above[column] - base) << 6 | (above[right] - base)
            line[column] = (base + 32) << 18 | rises


@inline
def _bend(table: NDArray[np.int32], row: int, column: int) -> int:
    """For a way that goes along x first, and then along y in any of three columns of squares."""
    fall = twist = 0
    for j in range(row, row + 2):
        for i in range(column, column + 2):
            fall = max(fall, 2 * table[j, i] - table[j, i - 1] - table[j, i + 1])
        for i in range(column - 1, column + 3):
            fall = max(fall, 2 * table[j, i] - table[j - 1, i] - table[j + 1, i])
    lower, upper = table[row], table[row + 1]
    for i in range(column - 1, column + 2):
        twist = max(twist, abs(upper[i + 1] - upper[i] - lower[i + 1] + lower[i]))
    return (fall + 1) << 8 | twist
