"""The region inside a polygon, convex or not."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ModelError
from ..interval.compiler.jit import Floats, Ints
from ..interval.lanes import count_true, splat, where
from ..interval.machine import External
from .external import external, floats_at, operand, put_result


class Polygon:
    """Its points may go round either way, and the last may repeat the first. None make it empty."""

    def __init__(self, points: ArrayLike) -> None:
        corners = np.asarray(points, np.float64).reshape(-1, 2)
        edges = np.hstack([corners, np.roll(corners, -1, axis=0)])
        edges = edges[np.abs(edges[:, :2] - edges[:, 2:]).max(axis=1, initial=0) > 1e-100]
        _refuse_crossing(edges)
        area = _left_of(edges, corners[:1]).sum() if len(edges) else 0.0
        if len(corners) and not abs(area) > 1e-18:
            raise ModelError("the polygon has no area; give a line some width")
        self._edges: Floats = edges if area > 0 else edges[::-1][:, [2, 3, 0, 1]]

    def edges(self) -> Floats:
        return self._edges

    def side(self) -> External:
        return external(_side, self._edges.flatten(), len(self._edges))

    def depths(self, points: Floats) -> Floats:
        """How far inside each point (a row) is; negative outside. Not rounded outward."""
        (x, y), squares, inside = points.T, np.inf, np.zeros(len(points), bool)
        for x0, y0, x1, y1 in self._edges.tolist():
            dx, dy, run, rise = x - x0, y - y0, x1 - x0, y1 - y0
            share = np.clip((dx * run + dy * rise) / (run * run + rise * rise), 0.0, 1.0)
            squares = np.minimum(squares, (dx - share * run) ** 2 + (dy - share * rise) ** 2)
            inside ^= ((y < y0) != (y < y1)) & ((run * dy - rise * dx) * rise > 0)
        return np.asarray(np.where(inside, 1.0, -1.0) * np.sqrt(squares))


def _left_of(edges: Floats, points: Floats) -> Floats:
    """For each edge (a row) and point (a column): twice their triangle's area, if it is left."""
    x0, y0, x1, y1 = edges.T[:, :, np.newaxis]
    return np.asarray((x1 - x0) * (points[:, 1] - y0) - (y1 - y0) * (points[:, 0] - x0))


def _refuse_crossing(edges: Floats) -> None:
    """A polygon that crosses itself has no clear inside, and is nearly always a mistake."""
    first, last = edges[:, :2], edges[:, 2:]
    straddles = _left_of(edges, first) * _left_of(edges, last) <= 0
    reaches = (np.minimum(first, last)[:, np.newaxis] <= np.maximum(first, last)).all(axis=2)
    meets = np.triu(straddles & straddles.T & reaches & reaches.T, 2)
    meets[:1, -1:] = False  # the last edge ends where the first begins
    for a, b in np.argwhere(meets)[:1]:
        raise ModelError(
            f"the polygon's edges from {first[a].tolist()} and from {first[b].tolist()} cross or "
            "touch; list its points in order around it"
        )


def _side(line: Ints, registers: Floats, blocks: int, data: int, count: int) -> None:
    """A ray from a point inside, to the right, crosses an odd number of edges."""
    edges = floats_at(data)
    for block in range(blocks):
        x, y = operand(line, registers, 0, block)[0], operand(line, registers, 1, block)[0]
        side = splat(1.0)
        for at in range(0, 4 * count, 4):
            x0, y0, x1, y1 = edges[at], edges[at + 1], edges[at + 2], edges[at + 3]
            level = (y >= min(y0, y1)) & (y < max(y0, y1))
            if count_true(level):
                side = where(level & (x - x0 < (y - y0) * ((x1 - x0) / (y1 - y0))), -side, side)
        put_result(line, registers, block, (side, side))
