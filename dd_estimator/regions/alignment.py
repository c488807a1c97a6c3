"""Whether two maps show the same place in the same frame, so that a pose on one holds on both."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..interval.compiler.jit import Floats
from .map import Map
from .map_file import OCCUPIED

_MOST_CELLS = 1024  # along a side of the grid on which they are compared
_SHARED = 0.8  # of the walls of the map that has fewer


def misalignment(old: Map, new: Map) -> float | None:
    """By how many metres a point may lie apart on the two; None if their walls do not agree.

    They agree if most walls of one lie on walls of the other, and no shift fits them better.
    """
    walls = [_wall_points(grid) for grid in (old, new)]
    if not all(map(len, walls)):
        return None
    corner = np.minimum(*(points.min(axis=0) for points in walls))
    extent = np.maximum(*(points.max(axis=0) for points in walls)) - corner
    cell = max(old.resolution, new.resolution, float(extent.max()) / (_MOST_CELLS - 4))
    shape = (extent / cell).astype(int) + 4
    first, second = (_raster((points - corner) / cell + 1.5, shape) for points in walls)
    fewer, more = sorted((first, second), key=np.count_nonzero)
    if np.count_nonzero(fewer & _thickened(more)) < _SHARED * np.count_nonzero(fewer):
        return None
    # The overlap at every shift. Walls that a shift wraps around only make it look better.
    overlap = np.fft.irfft2(np.fft.rfft2(first) * np.fft.rfft2(second).conj(), first.shape)
    if overlap[np.ix_((-1, 0, 1), (-1, 0, 1))].max() < overlap.max() - 0.5:
        return None
    return 2 * cell


def _wall_points(grid: Map) -> Floats:
    """The centres of the occupied cells that touch another kind, as rows of x and y."""
    occupied = grid.cells == OCCUPIED
    rows, columns = np.nonzero(occupied & _thickened(~occupied))
    (x, y, yaw), u, v = grid.origin, *((at + 0.5) * grid.resolution for at in (columns, rows))
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.column_stack([x + cos * u - sin * v, y + sin * u + cos * v])


def _raster(points: Floats, shape: NDArray[np.int_]) -> NDArray[np.bool_]:
    cells = np.zeros(tuple(shape), bool)
    cells[tuple(points.astype(int).T)] = True
    return cells


def _thickened(cells: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """With their eight neighbours."""
    padded = np.pad(cells, 1)
    wide = padded[:-2] | padded[1:-1] | padded[2:]
    return wide[:, :-2] | wide[:, 1:-1] | wide[:, 2:]
