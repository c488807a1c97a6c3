"""A laser against a map, as a sensor of the pose.

It is assumed that the true pose is on a free cell, that its fit is at least `least_fit`, and that
its fit is at least 1 - `fit_margin` times that of any other pose on a free cell.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...errors import InputError
from ...interval.compiler.jit import Floats
from ...interval.numeric import below
from ...regions.map import Map
from ..audit import Path, Report, SensorLog
from ..halving import halves
from ..pose import LOWER, UPPER, Pose
from ..protocol import Match, PoseSensor
from . import check
from .field import Field, extent_of, field_of
from .fit import AT_CENTRE
from .scan import Scan
from .search import Search, kernels
from .sweep import SCAN_TYPE, Sweep, sweep

FEWEST_RETURNS = 20
MAX_TESTS = 400_000
_SUDDEN_DROP = 0.7  # of the usual fit
_MEMORY = 0.8  # of the usual fit, from one scan to the next
_NOISE = 0.15  # of `wall_tolerance`, in a simulation
_FIELDS: WeakKeyDictionary[Map, Field] = WeakKeyDictionary()  # two lasers share their map's


@dataclass(frozen=True, eq=False)
class Laser(PoseSensor):
    """Boxes are divided down to `resolution` metres, with at most `max_tests` of them a scan."""

    name: str
    map: Map
    wall_tolerance: float
    fit_margin: float
    least_fit: float
    resolution: float
    max_tests: int = MAX_TESTS

    kind, message_type = Scan, SCAN_TYPE

    @property
    def maps(self) -> tuple[Map, ...]:
        return (self.map,)

    def describe(self, pose: str) -> str:
        return f"The laser {self.name} locates {pose} on {self.map.source}."

    def decode(self, message: Any, mounting: Callable[[], Floats]) -> Scan:
        if not all(hasattr(message, name) for name in Sweep._fields) or (
            len(message.ranges) and hasattr(message.ranges[0], "echoes")
        ):
            raise InputError("the message holds no LaserScan there")
        return Sweep(*(getattr(message, name) for name in Sweep._fields)).scan(mounting())

    def simulate(self, pose: Pose, random: np.random.Generator) -> Sweep:
        """A return that is e from its wall loses e / wall_tolerance of its fit, so e is small."""
        share = min(_NOISE, 0.9 * self.fit_margin, 0.9 * (1.0 - self.least_fit))
        return sweep(self.map, pose, share * self.wall_tolerance, random)

    def check(self, log: SensorLog, report: Report) -> Path | None:
        if not log.reference:
            return check.without_reference(self, log, report)
        check.with_reference(self, log, log.reference, report)
        return None

    def objection(self, value: Scan) -> str:
        if len(value) < FEWEST_RETURNS:
            return f"the scan has {len(value)} returns, and needs {FEWEST_RETURNS}"
        return ""

    def diagnose(self, fit: float, reason: str) -> str:
        if fit >= self.least_fit:
            return super().diagnose(fit, reason)
        return (
            f"no pose is known that fits {self.name} as well as least_fit, so the "
            "published one is a guess: the robot may be off the map"
        )

    def prepare(self) -> None:
        kernels()
        halves(self._everywhere, 1.0)
        self.field  # noqa: B018

    @cached_property
    def field(self) -> Field:
        if self.map not in _FIELDS:
            _FIELDS[self.map] = field_of(self.map)
        return _FIELDS[self.map]

    def search(self, scan: Scan) -> Search:
        return Search(self.field, scan, self.wall_tolerance, self.least_fit)

    def contract(self, boxes: Floats, reading: Scan, guess: Pose | None, memory: Any) -> Match:
        """`memory` is the usual fit: an average over the last scans."""
        usual_fit = memory or 0.0
        search, share = self.search(reading), below(1.0 - self.fit_margin)
        if guess:
            search.climb(guess)
        boxes, scores = search.divide_and_discard(boxes, share, self.resolution, self.max_tests)
        if len(boxes) and search.fit < _SUDDEN_DROP * usual_fit:
            # The robot may have been carried to a place that looks a little like this one.
            rival = 1.0 / max(share, 0.01)
            search.divide_and_discard(self._everywhere, rival, self.resolution, self.max_tests)
            boxes, scores = search.divide_and_discard(boxes, share, self.resolution, len(boxes))
        if not len(boxes):
            reason = (
                f"the best fit found is {search.fit:.2f}, so the robot may have been carried, "
                "or be off the map"
            )
            return Match(boxes, None, search.fit, memory, reason)
        best = search.best
        if not best or not _is_near(best, boxes, self.wall_tolerance):
            box = boxes[scores[:, AT_CENTRE].argmax()]
            best = Pose(*(0.5 * (box[LOWER] + box[UPPER])).tolist())
        usual_fit = search.fit + _MEMORY * ((usual_fit or search.fit) - search.fit)
        return Match(boxes, best, search.fit, usual_fit)

    @cached_property
    def _everywhere(self) -> Floats:
        x, y = extent_of(self.map)
        return np.array([[*x, *y, -math.pi, math.pi]])


def _is_near(pose: Pose, boxes: Floats, distance: float) -> bool:
    near = (np.abs(boxes[:, 0] - pose.x) < distance) & (np.abs(boxes[:, 2] - pose.y) < distance)
    return bool((np.cos(boxes[near, 4] - pose.yaw) > 0.95).any())
