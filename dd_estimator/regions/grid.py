"""The region that some cells of a map cover."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import ModelError
from ..interval.compiler.jit import Floats, Ints
from ..interval.lanes import WIDTH
from ..interval.machine import External
from .external import bytes_at, external, floats_at, operand_at, result_at
from .map import Map
from .map_file import FREE, OCCUPIED

# The data of `_side`: these numbers, then a bit for each cell.
_X, _Y, _COS, _SIN, _COLUMNS, _ROWS, _BEYOND, _HEADER = range(8)


class MapRegion:
    """Of a map, every cell that is not free, and the outside. Of a mask, the occupied cells."""

    def __init__(self, grid: Map, *, is_mask: bool) -> None:
        self._map, self._is_mask = grid, is_mask

    def _inside(self) -> NDArray[np.bool_]:
        cells = self._map.cells
        return np.asarray(cells == OCCUPIED if self._is_mask else cells != FREE)

    def _turn(self, scale: float) -> tuple[float, float]:
        return scale * math.cos(self._map.origin[2]), scale * math.sin(self._map.origin[2])

    def edges(self) -> Floats:
        """Sides of cells in a straight run are one edge."""
        inside = np.pad(self._inside(), 1, constant_values=not self._is_mask)
        parts, count = [], 0
        for changes, is_level, forwards in _runs(inside):
            if (count := count + int(np.count_nonzero(changes)) // 2) > limits.REGION_EDGES:
                raise ModelError(
                    f"{self._map.source}: its outline has more than the limit of "
                    f"{limits.REGION_EDGES:,} straight pieces; remove speckle from the image"
                )
            lines, places = (found.reshape(-1, 2) for found in np.nonzero(changes))
            ends = np.stack([places, lines] if is_level else [lines, places], axis=2)
            parts.append(ends if forwards else ends[:, ::-1])
        (x, y, _), (cos, sin) = self._map.origin, self._turn(self._map.resolution)
        corners = np.concatenate(parts).astype(np.float64)
        u, v = corners[..., 0], corners[..., 1]
        return np.stack([x + (cos * u - sin * v), y + (sin * u + cos * v)], axis=2).reshape(-1, 4)

    def side(self) -> External:
        rows, columns = self._map.cells.shape
        bits = np.packbits(self._inside(), bitorder="little")
        data = np.zeros(_HEADER + len(bits) // 8 + 1)
        turn, beyond = self._turn(1 / self._map.resolution), 1.0 if self._is_mask else -1.0
        data[:_HEADER] = *self._map.origin[:2], *turn, columns, rows, beyond
        data[_HEADER:].view(np.uint8)[: len(bits)] = bits
        return external(_side, data)


def _runs(inside: NDArray[np.bool_]) -> Iterator[tuple[NDArray[np.bool_], bool, bool]]:
    """For the edges of each of four directions: where one starts or ends, along each grid line.

    With it come whether the lines are level, and whether the edges run towards higher coordinates.
    """
    for is_level, cells in ((True, inside), (False, inside.T)):
        before, after = cells[:-1], cells[1:]
        for region_is_after, sides in ((True, after > before), (False, before > after)):
            yield sides[:, 1:] != sides[:, :-1], is_level, region_is_after == is_level


def _side(line: Ints, registers: Floats, blocks: int, data: int, _option: int) -> None:
    grid, bits = floats_at(data), bytes_at(data + 8 * _HEADER)
    for block in range(blocks):
        x, y, to = operand_at(line, 0, block), operand_at(line, 1, block), result_at(line, block)
        for lane in range(WIDTH):
            dx, dy = registers[x + lane] - grid[_X], registers[y + lane] - grid[_Y]
            column, row = grid[_COS] * dx + grid[_SIN] * dy, grid[_COS] * dy - grid[_SIN] * dx
            side = grid[_BEYOND]
            if 0.0 <= column < grid[_COLUMNS] and 0.0 <= row < grid[_ROWS]:
                cell = int(row) * int(grid[_COLUMNS]) + int(column)
                side = -1.0 if (bits[cell >> 3] >> (cell & 7)) & 1 else 1.0
            registers[to + lane] = registers[to + WIDTH + lane] = side
