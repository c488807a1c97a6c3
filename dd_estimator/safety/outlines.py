"""Outlines for drawing, as arrays of (segments, 2 ends, x and y). No proof uses them."""

from __future__ import annotations

import numpy as np

from ..interval.compiler.jit import Floats
from ..observer.estimate import BoxGroup
from ..regions.footprint import Footprint, Points
from ..regions.map import Map
from ..regions.map_file import OCCUPIED
from .clusters import clusters

_DIRECTIONS, _HEADINGS, _MOST_CLUSTERS = 24, 9, 8


def zone_outline(zone: Map | Points) -> Floats:
    if not isinstance(zone, Map):
        return _closed(np.reshape(zone, (-1, 2)))
    inside = np.pad(zone.cells == OCCUPIED, 1)
    along_x = _runs(inside[1:, 1:-1] != inside[:-1, 1:-1])
    along_y = _runs((inside[1:-1, 1:] != inside[1:-1, :-1]).T)[:, :, ::-1]
    x, y, yaw = zone.origin
    turn = np.array([[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]])
    return np.asarray(np.vstack([along_x, along_y]) * zone.resolution @ turn + (x, y))


def _runs(edges: np.typing.NDArray[np.bool_]) -> Floats:
    """Each run of True in a row, from (first column, row) to (last column + 1, row)."""
    rows, columns = np.nonzero(np.diff(np.pad(edges, ((0, 0), (1, 1))), axis=1))
    return np.column_stack([columns, rows]).reshape(-1, 2, 2).astype(float)


def swept_outline(swept: BoxGroup, footprint: Footprint) -> Floats:
    """A convex outline around the footprint at every pose, for each cluster."""
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    normals, outlines = np.column_stack([np.cos(angles), np.sin(angles)]), [np.zeros((0, 2, 2))]
    for part in clusters(swept, footprint.pose[:2], _MOST_CLUSTERS):
        columns = [part.states.index(name) for name in footprint.pose[:2]]
        reach = part.upper[:, columns] @ np.maximum(normals, 0).T
        reach += part.lower[:, columns] @ np.minimum(normals, 0).T
        reach = (reach + _extent(part, footprint, angles)).max(axis=0)
        # Each corner is where the lines of two neighbouring directions meet.
        pairs = np.stack([normals, np.roll(normals, -1, axis=0)], axis=1)
        sides = np.column_stack([reach, np.roll(reach, -1)])[:, :, np.newaxis]
        outlines.append(_closed(np.linalg.solve(pairs, sides)[:, :, 0]))
    return np.vstack(outlines)


def _extent(part: BoxGroup, footprint: Footprint, angles: Floats) -> Floats | float:
    """How far the footprint reaches from the pose in each direction, for each box."""
    if not footprint.points:
        return footprint.radius
    column, (x, y) = part.states.index(footprint.pose[2]), np.transpose(footprint.points)
    headings = np.linspace(part.lower[:, column], part.upper[:, column], _HEADINGS)
    # The extent at one degree after another serves as a table.
    table = (np.hypot(x, y) * np.cos(np.radians(np.arange(360))[:, None] - np.arctan2(y, x))).max(1)
    degrees = np.round(np.degrees(angles - headings[:, :, np.newaxis])).astype(int) % 360
    return np.asarray(table[degrees].max(axis=0))


def _closed(corners: Floats) -> Floats:
    return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1).astype(float)
