"""Casting rays on a map."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..interval.compiler.jit import Floats, entry_point
from ..regions.map import Map
from ..regions.map_file import FREE, OCCUPIED
from .pose import Pose


def cast(grid: Map, pose: Pose, angles: Floats, reach: float, *, walls_only: bool) -> Floats:
    """How far each ray goes, or inf if that is past `reach`. Its angle is from the heading.

    With `walls_only` it ends at an occupied cell, and otherwise wherever the map is not free.
    """
    start, lengths = Pose(*grid.origin).to(pose), np.empty(len(angles))
    u, v, most = (length / grid.resolution for length in (start.x, start.y, reach))
    cos, sin = np.cos(angles + start.yaw), np.sin(angles + start.yaw)
    _kernel()(grid.cells, u, v, cos, sin, most, walls_only, lengths)
    return lengths * grid.resolution


def is_free(grid: Map, pose: Pose) -> bool:
    place, (rows, columns) = Pose(*grid.origin).to(pose), grid.cells.shape
    row, column = place.y / grid.resolution, place.x / grid.resolution
    inside = 0 <= row < rows and 0 <= column < columns
    return inside and grid.cells[int(row), int(column)] == FREE


@cache
def _kernel() -> Any:
    cells, row = Map([[0, 0], [0, 0]], 1.0).cells, np.zeros(1)
    return entry_point(_cast, cells, 0.0, 0.0, row, row, 0.0, True, row)


def _cast(
    cells: NDArray[np.int8],
    u: float,
    v: float,
    cos: Floats,
    sin: Floats,
    reach: float,
    walls_only: bool,
    lengths: Floats,
) -> None:
    """Walk from cell to cell, always across the border that the ray meets first."""
    rows, columns = cells.shape
    for ray in range(len(lengths)):
        column, row, length = math.floor(u), math.floor(v), 0.0
        per_column, per_row = 1.0 / max(abs(cos[ray]), 1e-30), 1.0 / max(abs(sin[ray]), 1e-30)
        next_column = (column + 1 - u if cos[ray] > 0 else u - column) * per_column
        next_row = (row + 1 - v if sin[ray] > 0 else v - row) * per_row
        lengths[ray] = math.inf
        while length < reach:
            inside = 0 <= row < rows and 0 <= column < columns
            cell = cells[row, column] if inside else -1
            if cell == OCCUPIED or (cell != FREE and not walls_only):
                lengths[ray] = length
                break
            if next_column < next_row:
                length, next_column = next_column, next_column + per_column
                column += 1 if cos[ray] > 0 else -1
            else:
                length, next_row = next_row, next_row + per_row
                row += 1 if sin[ray] > 0 else -1
