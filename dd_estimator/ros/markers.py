"""RViz markers for the boxes and the hull."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ..observer.estimate import BoxGroup, Estimate, Status
from ..observer.projection import project

_MOST_POINTS = 2048  # boxes are merged down to this, since Python builds each point
_BOXES, _HULL, _BROKEN = (0.17, 0.48, 0.73), (0.2, 0.75, 0.3), (0.85, 0.2, 0.1)


def markers(header: Any, estimate: Estimate, axes: Mapping[str, int]) -> MarkerArray:
    """Wire frames, with each axis showing the state of that index. Red unless the set is ok."""
    names = [estimate.state_names[state] for state in axes.values()]
    # Each edge of a box as its two corners, each corner as a side per axis.
    edges = np.array(
        [
            (corner, (*corner[:axis], 1, *corner[axis + 1 :]))
            for corner in product((0, 1), repeat=len(names))
            for axis in range(len(names))
            if not corner[axis]
        ]
    ).reshape(-1, len(names))
    boxes = project(estimate.groups, names, _MOST_POINTS // len(edges))
    hull = boxes.merged(1)
    size = float(np.nan_to_num(hull.upper - hull.lower, posinf=1.0).max())

    def marker(name: str, group: BoxGroup, colour: tuple[float, ...], thickness: float) -> Marker:
        finite = np.isfinite(group.upper - group.lower).all(axis=1)
        corners = np.where(edges, group.upper[finite, None], group.lower[finite, None])
        red, green, blue = colour if estimate.status is Status.OK else _BROKEN
        result = Marker(header=header, ns=name, type=Marker.LINE_LIST)
        result.action = Marker.ADD if finite.any() else Marker.DELETE
        result.color = ColorRGBA(r=red, g=green, b=blue, a=0.8)
        result.scale.x = thickness * min(max(size, 1e-3), 1e6)
        points = corners.reshape(-1, len(names)).tolist()
        result.points = [Point(**dict(zip(axes, point, strict=True))) for point in points]
        return result

    return MarkerArray(
        markers=[marker("boxes", boxes, _BOXES, 0.005), marker("hull", hull, _HULL, 0.02)]
    )
