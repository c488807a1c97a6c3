"""A laser against a map, as a sensor of the pose.

`rule.py` has what is assumed of a scan, and `verdict.py` what a scan then does to the set.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...errors import InputError
from ...interval.compiler.jit import Floats
from ...regions.footprint import Footprint
from ...regions.map import Map
from ..audit import Path, Report, SensorLog
from ..halving import halves
from ..pose import Pose
from ..protocol import Match, PoseSensor
from . import check, scan
from .field import DistanceField, extent_of, field_of
from .rule import LEAST_MARGIN, LEAST_SHARE, Rule
from .scan import Scan
from .search import Search, kernels
from .sweep import SCAN_TYPE, Sweep, sweep
from .sweep_order import BothOrders, likelier
from .verdict import Memory, ScanVerdict, is_wide

FEWEST_RETURNS = 20
MAX_TESTS = 400_000
_NOISE = 0.2  # of `wall_tolerance`, in a simulation
_BODY = 0.05  # metres around the footprint, for the noise of a range
# Two lasers share their map's field if they have the same tolerance.
_FIELDS: WeakKeyDictionary[Map, dict[float, DistanceField]] = WeakKeyDictionary()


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
    footprint: Footprint | None = None  # returns within it are the robot itself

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
        return sweep(self.map, pose, _NOISE * self.wall_tolerance, random)

    def check(self, log: SensorLog, report: Report) -> Path | None:
        if not log.reference:
            return check.without_reference(self, log, report)
        check.with_reference(self, log, log.reference, report)
        return None

    def objection(self, value: Scan) -> str:
        if len(value) < FEWEST_RETURNS:
            return f"the scan has {len(value)} returns, and needs {FEWEST_RETURNS}"
        return ""

    def prepare(self) -> None:
        kernels(), scan.kernel(), halves(self.everywhere, 1.0), self.field

    def duration(self, reading: Scan) -> float:
        return reading.duration

    def in_an_instant(self, reading: Scan) -> Scan:
        return replace(reading, duration=0.0)

    def steadied(self, reading: Scan, base_at: Callable[[Floats], Floats]) -> BothOrders:
        ages = reading.ages
        bases = base_at(np.concatenate([ages, reading.duration - ages]))
        return BothOrders(reading.moved(bases[: len(ages)]), reading.moved(bases[len(ages) :]))

    def contract(
        self, boxes: Floats, reading: Scan | BothOrders, guess: Pose | None, memory: Memory | None
    ) -> Match:
        memory = memory or Memory(on_floor=is_wide(boxes))
        taken, reversed_by = likelier(self, reading, guess, memory.reversed_by)
        verdict = ScanVerdict(self, self.points_of(taken), taken.origin, guess)
        return verdict.on(boxes, memory._replace(reversed_by=reversed_by))

    def points_of(self, reading: Scan) -> Floats:
        """The returns that are not the robot itself."""
        points = reading.points
        return points[~self.footprint.covers(points, _BODY)] if self.footprint else points

    def search(self, points: Floats, origin: tuple[float, float], *, searching: bool) -> Search:
        """A small `fit_margin` tells places apart sooner, but never narrows a track."""
        margin, share = max(self.fit_margin, LEAST_MARGIN), max(self.fit_margin, LEAST_SHARE)
        rule = Rule(len(points), margin, self.least_fit, searching, share if searching else 0.0)
        return Search(self.field, points, origin, rule, self.resolution)

    @cached_property
    def field(self) -> DistanceField:
        fields = _FIELDS.setdefault(self.map, {})
        if self.wall_tolerance not in fields:
            fields[self.wall_tolerance] = field_of(self.map, self.wall_tolerance)
        return fields[self.wall_tolerance]

    @cached_property
    def everywhere(self) -> Floats:
        """One box of poses that holds the map's floor."""
        x, y = extent_of(self.map)
        return np.array([[*x, *y, -math.pi, math.pi]])
