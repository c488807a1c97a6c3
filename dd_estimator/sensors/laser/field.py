"""A map, prepared for testing scans against it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...regions.distances import squared_distances
from ...regions.map import Map
from ...regions.map_file import FREE, OCCUPIED

NODES_PER_CELL = 2
_ROWS_AT_ONCE = 64


class Field(NamedTuple):
    """Lengths within it are counted in nodes, which lie half a cell apart."""

    distances: NDArray[np.float32]  # (2 rows + 1, 2 columns + 1): to the nearest occupied cell
    cells: NDArray[np.int8]  # (rows, columns)
    free_below: NDArray[np.int32]  # (rows + 1, columns + 1): free cells below and left of a corner
    x: float  # the map's origin
    y: float
    yaw: float
    cos: float
    sin: float
    per_metre: float


def field_of(grid: Map) -> Field:
    """The point of a cell that is nearest to a node is a node itself, so distances are exact."""
    cells = np.array(grid.cells, np.int8, order="C")
    rows, columns = cells.shape
    seeds, occupied = np.zeros((2 * rows + 1, 2 * columns + 1), bool), cells == OCCUPIED
    for row in range(3):
        for column in range(3):
            seeds[row : row + 2 * rows : 2, column : column + 2 * columns : 2] |= occupied
    squares = squared_distances(seeds)
    del seeds
    distances = squares.view(np.float32)  # in place, since a large map takes hundreds of MB
    for first in range(0, len(squares), _ROWS_AT_ONCE):
        distances[first : first + _ROWS_AT_ONCE] = np.sqrt(squares[first : first + _ROWS_AT_ONCE])
    free = np.zeros((rows + 1, columns + 1), np.int32)
    np.cumsum(cells == FREE, axis=1, dtype=np.int32, out=free[1:, 1:])
    np.cumsum(free, axis=0, dtype=np.int32, out=free)
    x, y, yaw = map(float, grid.origin)
    yaw, per_metre = math.remainder(yaw, math.tau), NODES_PER_CELL / grid.resolution
    return Field(distances, cells, free, x, y, yaw, math.cos(yaw), math.sin(yaw), per_metre)


def extent_of(grid: Map) -> tuple[tuple[float, float], tuple[float, float]]:
    """Bounds on x and on y that hold every free cell, with a cell to spare."""
    free = grid.cells == FREE
    rows, columns = (np.flatnonzero(free.any(axis=axis))[[0, -1]] + (-1, 2) for axis in (1, 0))
    along, across = (side.ravel() * grid.resolution for side in np.meshgrid(columns, rows))
    cos, sin = math.cos(grid.origin[2]), math.sin(grid.origin[2])
    x, y = grid.origin[0] + cos * along - sin * across, grid.origin[1] + sin * along + cos * across
    return (float(x.min()), float(x.max())), (float(y.min()), float(y.max()))
