"""Where the robot went, and its sets along the way, in a fixed amount of memory."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...analysis.raster import Raster, raster
from ...logs.replay import Row
from ...model.model import Model
from ...observer.estimate import Status
from ...observer.projection import project
from .events import Event, Position

_POINTS, _SNAPSHOTS = 6000, 400
_BOXES, _SQUARES_ACROSS, _FINEST_SQUARE = 1500, 200, 0.01


class SetOutline(NamedTuple):
    positions: Raster
    width: float
    is_located: bool  # whether the set was one narrow place


class Route:
    """A point stands for several steps of a long run. `plane` has the states x and y."""

    def __init__(self, model: Model, plane: tuple[int, int], steps: int) -> None:
        self.plane, self._names = plane, [model.state_names[state] for state in plane]
        self._stride, self._spacing = -(-steps // _POINTS), -(-steps // _SNAPSHOTS)
        points = -(-steps // self._stride)
        self.positions, self.truth, self.watched = np.full((3, points, 2), math.nan)
        self.widths = np.zeros(points)  # the largest of each point's steps
        self.is_located = np.ones(points, bool)
        self.marks: dict[Event, dict[int, Position]] = defaultdict(dict)  # by point
        self.snapshots: list[SetOutline] = []

    def add(
        self, row: Row, position: Position, width: float, events: Iterable[Event], is_located: bool
    ) -> None:
        _, step, _, estimate = row.result
        point, within = divmod(step, self._stride)
        if not within:
            self.positions[point] = position
            self.truth[point] = [row.truth.get(name, math.nan) for name in self._names]
            if row.check and row.check.pose:
                self.watched[point] = row.check.pose[:2]
        if width > self.widths[point]:
            self.widths[point] = width
        if not is_located:
            self.is_located[point] = False
        for event in events:
            self.marks[event][point] = position
        if step % self._spacing == self._spacing // 2 and estimate.status is Status.OK:
            location = estimate.location
            boxes = location.boxes if location else project(estimate.groups, self._names, _BOXES)
            squares = raster(
                boxes.lower[:, :2], boxes.upper[:, :2], _SQUARES_ACROSS, _FINEST_SQUARE
            )
            self.snapshots.append(SetOutline(squares, width, is_located))
