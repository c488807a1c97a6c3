"""Reading the `odometry` and the sensors of the pose in a model file."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...document import Entry, normal_name
from ...regions.footprint import Footprint
from ...regions.map import Map
from ...regions.map_file import FREE, OCCUPIED
from ...sensors.laser.field import extent_of
from ...sensors.laser.laser import MAX_TESTS, Laser
from ...sensors.odometry import Odometry, Speeds
from ...sensors.pose_model import PoseModel
from ...sensors.protocol import PoseSensor
from ...text import suggestion
from ..parts import Bound, Bounded
from .scope import Scope

_MOTION = ("pose", "max_speed", "max_turn_rate")
_ERRORS = tuple(key.name for key in dataclasses.fields(Odometry) if "_per_" in key.name)
_FIT = ("map", "wall_tolerance", "fit_margin", "least_fit")
_CELLS_PER_TOLERANCE = 2  # for the default resolution
_MOST_TOLERANCE = 200  # cells of the map
OFF_THE_MAP = 1000.0  # metres by which the ranges of x and y reach beyond the map's free cells


class SensorSection(NamedTuple):
    """A key of the model file that lists sensors by name: their fields, and how one is read."""

    required: Sequence[str]
    optional: Sequence[str]
    read: Callable[[Poses, str, Mapping[str, Entry]], PoseSensor]


class Poses:
    """`rates` and `extents` say, by a state's name, what these keys imply for it."""

    def __init__(
        self,
        scope: Scope,
        sections: Mapping[str, Entry],
        states: Sequence[str],
        maps: Mapping[str, Map],
        footprint: Footprint | None,
    ) -> None:
        self._footprint = footprint
        self._scope, self._states, self._maps = scope, states, maps
        self.model: PoseModel | None = None
        self.rates: dict[str, Bounded] = {}
        self.extents: dict[str, Bound] = {}
        self.signals: dict[str, Entry] = {}
        odometry, motion, sensors = None, None, []
        if "odometry" in sections:
            fields = sections["odometry"].fields([*_MOTION, *_ERRORS], ["signal"])
            name = normal_name(fields["signal"].text()) if "signal" in fields else "odom"
            self._claim(name, sections["odometry"])
            motion = self._motion(fields)
            odometry = Odometry(name, motion[1], *(self.bound(fields[key])[1] for key in _ERRORS))
        for key, section in SENSOR_SECTIONS.items():
            for name, entry in sections[key].mapping().items() if key in sections else ():
                self._claim(name, entry)
                fields = entry.fields(section.required, [*_MOTION, *section.optional])
                motion = self._motion_of_sensor(entry, fields, motion)
                sensors.append(section.read(self, name, fields))
        if motion:
            (x, y, heading), speeds = motion
            self.model = PoseModel((x, y, heading), speeds, odometry, tuple(sensors))
            self._imply(self.model)

    def _claim(self, name: str, entry: Entry) -> None:
        if not name.isidentifier() or name in self.signals:
            raise entry.error(
                f"'{name}' is no name, or is already that of the odometry or a sensor"
            )
        self.signals[name] = entry

    def _imply(self, model: PoseModel) -> None:
        """Under odometry, the greatest speeds are the pose's equations. A map has extents."""
        names, (speed, turn) = [self._states[s] for s in model.states], vars(model.speeds).values()
        for name, most in zip(names, (speed, speed, turn), strict=True) if model.odometry else ():
            label = f"rate of {name}"
            self.rates[name] = Bounded(label, self._scope.graph.variable(label), (-most, most))
        for grid in [grid for sensor in model.sensors for grid in sensor.maps][:1]:
            self.extents = dict(zip(names, extent_of(grid), strict=False))

    def bound(self, entry: Entry, least: float = 0.0, most: float = 1e6) -> Bound:
        """A constant within those limits, rounded outward."""
        value = self._scope.number(entry)
        if not least <= float(value) <= most:
            raise entry.error(f"must be from {least:g} to {most:g}, not {float(value):g}")
        return value.bounds

    def _motion(self, fields: Mapping[str, Entry]) -> tuple[list[int], Speeds]:
        entries, places = fields["pose"].elements(), []
        for entry in entries:
            if (name := normal_name(entry.text())) not in self._states:
                raise entry.error(f"'{name}' is not a state{suggestion(name, self._states)}")
            places.append(self._states.index(name))
        angles = [self._scope.names[self._states[place]] in self._scope.angles for place in places]
        if len(set(places)) != 3 or angles != [False, False, True]:
            raise fields["pose"].error(
                "give three different states, [x, y, heading], of which the last has `angle: true`"
            )
        return places, Speeds(*(self.bound(fields[key])[1] for key in _MOTION[1:]))

    def _motion_of_sensor(
        self, entry: Entry, fields: Mapping[str, Entry], known: tuple[list[int], Speeds] | None
    ) -> tuple[list[int], Speeds]:
        missing = [key for key in _MOTION if key not in fields]
        if known and len(missing) == len(_MOTION):
            return known
        if missing:
            raise entry.error(f"'{missing[0]}' is missing; with `odometry`, leave out all three")
        if (given := self._motion(fields)) != (known or given):
            raise entry.error("a model has one pose, with one max_speed and max_turn_rate")
        return given

    def _laser(self, name: str, fields: Mapping[str, Entry]) -> Laser:
        if (key := normal_name(fields["map"].text())) not in self._maps:
            raise fields["map"].error(f"'{key}' is not under `maps`{suggestion(key, self._maps)}")
        grid = self._maps[key]
        for value, kind in ((FREE, "free"), (OCCUPIED, "occupied")):
            if not (grid.cells == value).any():
                raise fields["map"].error(f"{grid.source} has no {kind} cell")
        tolerance = self.bound(fields["wall_tolerance"], 1e-4, _MOST_TOLERANCE * grid.resolution)[1]
        resolution, tests = tolerance / _CELLS_PER_TOLERANCE, MAX_TESTS
        if "resolution" in fields:
            resolution = self.bound(fields["resolution"], 1e-5)[1]
        if "max_tests" in fields:
            tests = self._scope.whole_number(fields["max_tests"], 1000, 10**7)
        margin, least = (self.bound(fields[key], most=1.0) for key in ("fit_margin", "least_fit"))
        return Laser(name, grid, tolerance, margin[1], least[1], resolution, tests, self._footprint)


SENSOR_SECTIONS = {"scans": SensorSection(_FIT, ("resolution", "max_tests"), Poses._laser)}
