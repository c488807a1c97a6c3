"""Reading the keys `maps`, `zones` and `footprint`."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ... import limits
from ...document import Entry, normal_name
from ...errors import ModelError
from ...regions.footprint import Footprint, Points
from ...regions.grid import MapRegion
from ...regions.map import Map
from ...regions.polygon import Polygon
from ...regions.region import SignedDistance
from ...text import suggestion
from .changes import Changes, check_names, given_entry
from .scope import Scope

Zone = Map | Points  # a keep-out mask, or a polygon; no points make an empty zone
_POSE = ("x", "y", "theta")


class MissingMap(ModelError):
    """The model declares the map `name` without a file, and none was given."""

    def __init__(self, name: str, source: str = "<model>") -> None:
        super().__init__(name, source)
        self.name, self.source = name, source

    def __str__(self) -> str:
        return (
            f"{self.source}: the map '{self.name}' has no file: give the path of a map.yaml as "
            f"the parameter `maps.{self.name}`, or publish the map on the `map` topic"
        )


def _plain(footprint: Any) -> Any:
    """Of another model's footprint only the shape is taken."""
    return footprint.points or footprint.radius if isinstance(footprint, Footprint) else footprint


class Regions:
    """A path in the file is from `folder`, and a path in `changes` from the working directory."""

    def __init__(
        self, scope: Scope, sections: Mapping[str, Entry], changes: Changes, folder: Path
    ) -> None:
        self._scope, self._sections, self._changes, self._folder = scope, sections, changes, folder
        self._source = sections["states"].source

    def fields(self, states: Collection[str]) -> dict[str, Any]:
        """Those of a `Model`."""
        footprint = self._footprint(states)
        zones, maps = self._section("zones"), self._section("maps")
        graph = self._scope.graph
        graph.footprint = footprint
        for name, given in (maps | zones).items():
            region = (
                MapRegion(given, is_mask=name in zones)
                if isinstance(given, Map)
                else Polygon(given)
            )
            graph.regions[name] = SignedDistance(region)
        return {"maps": maps, "zones": zones, "footprint": footprint}

    def _section(self, key: str) -> dict[str, Zone]:
        entries = self._sections[key].mapping() if key in self._sections else {}
        given = self._changes.given(key, self._source)
        if self._changes.add_regions:
            entries = {name: given_entry("", self._source, key, name) for name in given} | entries
        check_names(given, entries, f"{self._source}: {key}", key.removesuffix("s"))
        found: dict[str, Zone] = {}
        for name, entry in entries.items():
            self._scope.claim(name, entry)
            value = given.get(name)
            if isinstance(value, Map):
                found[name] = value
            elif value is None or (isinstance(value, str) and not value):
                found[name] = self._region(key, name, entry, self._folder)
            else:
                value = os.fspath(value) if isinstance(value, os.PathLike) else value
                entry = given_entry(value, self._source, key, name)
                found[name] = self._region(key, name, entry, Path())
        return found

    def _region(self, key: str, name: str, entry: Entry, folder: Path) -> Zone:
        if key == "zones" and entry.is_list:
            return self._polygon(entry, limits.POLYGON_POINTS) if entry.elements() else ()
        if entry.is_list or entry.is_mapping:
            polygon = ", or a polygon as [[x, y], ...]" if key == "zones" else ""
            raise entry.error(f"expected the path of a Nav2 map's YAML file{polygon}")
        if entry.text() in ("", "~", "null"):
            if key == "maps":
                raise MissingMap(name, self._source)
            return ()
        try:
            return Map.load(folder / os.path.expanduser(entry.text()))
        except ModelError as error:
            raise entry.error(str(error)) from None

    def _polygon(self, entry: Entry, most: int) -> Points:
        """ROS parameters cannot nest lists, so [x, y, x, y, ...] serves too."""
        items = entry.elements()
        flat = not any(item.is_list for item in items)
        if flat and len(items) % 2:
            raise entry.error("a polygon is [[x, y], [x, y], ...]")
        if not 3 <= len(items) // (2 if flat else 1) <= most:
            raise entry.error(f"a polygon has 3 to {most} points, as [[x, y], [x, y], ...]")
        if not flat:
            for item in items:
                if not item.is_list or len(item.elements()) != 2:
                    raise item.error("a point of a polygon is [x, y]")
            items = [cell for item in items for cell in item.elements()]
        numbers = [self._length(item) for item in items]
        points = tuple(zip(numbers[::2], numbers[1::2], strict=True))
        try:
            Polygon(points)
        except ModelError as error:
            raise entry.error(str(error)) from None
        return points

    def _length(self, entry: Entry) -> float:
        number = self._scope.number(entry)
        lower, upper = number.bounds
        if not max(-lower, upper) <= limits.COORDINATE:
            raise entry.error(f"{entry.text()} is past the limit of {limits.COORDINATE:g} metres")
        return float(number)

    def _footprint(self, states: Collection[str]) -> Footprint | None:
        """A given footprint is a radius, a polygon, or a mapping like the file's."""
        entry, fields = self._sections.get("footprint"), {}
        if entry:
            fields = entry.fields(["pose"], ["radius", "points"])
        if self._changes.footprint is not None:
            entry = given_entry(_plain(self._changes.footprint), self._source, "footprint")
            given = {"points" if entry.is_list else "radius": entry}
            if entry.is_mapping:
                given = entry.fields([], ["pose", "radius", "points"])
            fields = {"pose": fields["pose"], **given} if fields else given
        if not entry:
            return None
        if ("radius" in fields) == ("points" in fields):
            raise entry.error("give either `radius` or `points`")
        if "pose" in fields:
            pose = self._pose(fields["pose"], states, turns="points" in fields)
        elif all(name in states for name in _POSE):
            pose = _POSE
        else:
            raise entry.error("the model has no `footprint` to say which states are its `pose`")
        if "points" in fields:
            return Footprint(pose, points=self._polygon(fields["points"], limits.FOOTPRINT_POINTS))
        if (radius := self._length(fields["radius"])) < 0:
            raise fields["radius"].error("must not be negative")
        return Footprint(pose, radius)

    @staticmethod
    def _pose(entry: Entry, states: Collection[str], *, turns: bool) -> tuple[str, ...]:
        names = tuple(normal_name(item.text()) for item in entry.elements())
        for name in names:
            if name not in states:
                raise entry.error(f"'{name}' is not a state{suggestion(name, states)}")
        if len(set(names)) != len(names) or len(names) not in ((3,) if turns else (2, 3)):
            raise entry.error("expected three different states, as [x, y, heading]")
        return names
