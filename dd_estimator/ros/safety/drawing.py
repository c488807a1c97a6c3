"""RViz markers for the zones, and for the ground that the footprint may sweep."""

from __future__ import annotations

from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from rclpy.node import Node
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ...interval.compiler.jit import Floats
from ...model.model import Model
from ...observer.estimate import BoxGroup
from ...safety.outlines import swept_outline, zone_outline
from ..common import LATCHED

_ZONE, _PASSED, _LIMITED = (0.85, 0.2, 0.1), (0.2, 0.75, 0.3), (0.9, 0.6, 0.1)


class Drawing:
    """It draws in the frame of the estimates."""

    def __init__(self, node: Node, model: Model, *, swept: bool = True) -> None:
        self._model, self._header = model, Header()
        self._zones = node.create_publisher(MarkerArray, "zones", LATCHED)
        self._swept = node.create_publisher(MarkerArray, "swept", 1) if swept else None

    def use(self, model: Model) -> None:
        """The same model with other zones, or another footprint."""
        self._model, frame, self._header = model, self._header.frame_id, Header()
        self.show_zones(frame)

    def show_zones(self, frame: str) -> None:
        """They are latched, and sent again only if the frame changes."""
        if frame != self._header.frame_id:
            self._header = Header(frame_id=frame)
            outlines = {name: zone_outline(zone) for name, zone in self._model.zones.items()}
            markers = [self._lines(name, lines, _ZONE) for name, lines in outlines.items()]
            self._zones.publish(MarkerArray(markers=markers))

    def show_swept(self, swept: BoxGroup | None, *, passed: bool) -> None:
        footprint = self._model.footprint
        if not (footprint and self._swept and self._swept.get_subscription_count()):
            return
        needed = footprint.pose if footprint.points else footprint.pose[:2]
        segments = np.zeros((0, 2, 2))
        if (
            swept
            and set(needed) <= set(swept.states)
            and np.isfinite(swept.upper - swept.lower).all()
        ):
            segments = swept_outline(swept, footprint)
        marker = self._lines("swept", segments, _PASSED if passed else _LIMITED)
        self._swept.publish(MarkerArray(markers=[marker]))

    def _lines(self, name: str, segments: Floats, colour: tuple[float, ...]) -> Any:
        marker = Marker(header=self._header, ns=name, type=Marker.LINE_LIST)
        marker.action = Marker.ADD if len(segments) else Marker.DELETE
        marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=0.9)
        marker.scale.x = 0.02
        marker.points = [Point(x=x, y=y) for x, y in segments.reshape(-1, 2).tolist()]
        return marker
