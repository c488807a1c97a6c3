"""RViz markers for the boxes and the hull."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ..analysis.raster import raster
from ..observer.estimate import BoxGroup, Estimate, Status
from ..observer.projection import project

_MOST_POINTS = 2048  # boxes are merged down to this, since Python builds each point
_MOST_SQUARES, _SQUARES_ACROSS, _FINEST_SQUARE = 1000, 256, 0.03
_BOXES, _HULL, _BROKEN = (0.17, 0.48, 0.73), (0.2, 0.75, 0.3), (0.85, 0.2, 0.1)
_FORECAST = (0.9, 0.6, 0.1)


def markers(header: Any, estimate: Estimate, axes: Mapping[str, int]) -> MarkerArray:
    """Each axis shows the state of that index. The markers are red unless the set is ok."""
    names = [estimate.state_names[state] for state in axes.values()]
    ok, poses = estimate.status is Status.OK, estimate.location and estimate.location.boxes
    colour, states = _BOXES if ok else _BROKEN, list(axes.values())
    hull = BoxGroup(
        tuple(names), estimate.lower[np.newaxis, states], estimate.upper[np.newaxis, states]
    )
    size = float(np.nan_to_num(hull.upper - hull.lower, posinf=1.0).max())
    if poses and list(axes) == ["x", "y"] and tuple(names) == poses.states[:2]:
        drawn, size = _squares(header, poses, colour), min(size, 2.0)
    else:
        boxes = project(estimate.groups, names, _MOST_POINTS // len(_edges(len(names))))
        drawn = _frames(header, "boxes", boxes, axes, colour, 0.005 * size)
    frame = _frames(header, "hull", hull, axes, _HULL if ok else _BROKEN, 0.02 * size)
    return MarkerArray(markers=[drawn, frame])


def forecast_markers(
    header: Any, sets: Sequence[Sequence[BoxGroup]], axes: Mapping[str, str], *, safe: bool
) -> MarkerArray:
    """The hull of each step ahead, with each axis showing the state of that name."""
    names, most = list(axes.values()), _MOST_POINTS // len(_edges(len(axes)))
    hulls = [project(groups, names, 1) for groups in sets[:: -(len(sets) // most + 1)]]
    lower = np.reshape([hull.lower for hull in hulls], (-1, len(names)))
    upper = np.reshape([hull.upper for hull in hulls], (-1, len(names)))
    size = float(np.nan_to_num(upper - lower, posinf=1.0).max(initial=0.0))
    boxes = BoxGroup(tuple(names), lower, upper)
    return MarkerArray(
        markers=[
            _frames(header, "forecast", boxes, axes, _FORECAST if safe else _BROKEN, 0.005 * size)
        ]
    )


def _squares(header: Any, poses: BoxGroup, colour: tuple[float, ...]) -> Marker:
    """A set of poses has too many boxes to merge quickly, and merging would join its clusters."""
    grid = raster(poses.lower[:, :2], poses.upper[:, :2], _SQUARES_ACROSS, _FINEST_SQUARE)
    while np.count_nonzero(grid.covered) > _MOST_SQUARES:
        grid = grid.coarser()
    result = Marker(header=header, ns="boxes", type=Marker.CUBE_LIST, action=Marker.ADD)
    result.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=0.6)
    result.scale.x, result.scale.y, result.scale.z = grid.size, grid.size, 0.02
    result.points = [Point(x=x, y=y) for x, y in grid.centres.tolist()]
    return result


def _edges(dimensions: int) -> Any:
    """Each edge of a box as its two corners, each corner as a side per axis."""
    return np.array(
        [
            (corner, (*corner[:axis], 1, *corner[axis + 1 :]))
            for corner in product((0, 1), repeat=dimensions)
            for axis in range(dimensions)
            if not corner[axis]
        ]
    ).reshape(-1, dimensions)


def _frames(
    header: Any,
    name: str,
    group: BoxGroup,
    axes: Collection[str],
    colour: tuple[float, ...],
    thickness: float,
) -> Marker:
    finite = np.isfinite(group.upper - group.lower).all(axis=1)
    corners = np.where(_edges(len(axes)), group.upper[finite, None], group.lower[finite, None])
    result = Marker(header=header, ns=name, type=Marker.LINE_LIST)
    result.action = Marker.ADD if finite.any() else Marker.DELETE
    result.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=0.8)
    result.scale.x = min(max(thickness, 1e-5), 1e4)
    points = corners.reshape(-1, len(axes)).tolist()
    result.points = [Point(**dict(zip(axes, point, strict=True))) for point in points]
    return result
