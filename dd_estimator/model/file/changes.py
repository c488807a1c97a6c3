"""Values that take the place of a model file's own, so that it is adapted without an edit."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...document import Entry, normal_name
from ...errors import ModelError
from ...text import suggestion

# For each argument: what its names stand for, and where the file keeps their values. A place is a
# section, and the key under the name if the name has several.
_PLACES: dict[str, tuple[str, dict[str, tuple[str, ...]]]] = {
    "constants": ("constant", {"constants": ()}),
    "disturbances": ("disturbance", {"disturbances": ()}),
    "noise": ("measurement", {"measurements": ("noise",)}),
    "ranges": ("input or state", {"inputs": ("range",), "states": ("range",), "unknowns": ()}),
    "initial": ("state", {"states": ("initial",), "unknowns": ()}),
}


@dataclass(frozen=True)
class Changes:
    """The keyword arguments of `Model.load`. None leaves the file's own value.

    Values are written as in the file, or as text. A map may also be a `Map`, and the footprint
    only a radius or a polygon. With `add_regions`, `maps` and `zones` may bring new names.
    """

    constants: Mapping[str, Any] | None = None
    maps: Mapping[str, Any] | None = None
    zones: Mapping[str, Any] | None = None
    initial: Mapping[str, Any] | None = None
    period: Any = None
    footprint: Any = None
    noise: Mapping[str, Any] | None = None
    disturbances: Mapping[str, Any] | None = None
    ranges: Mapping[str, Any] | None = None
    outliers: Mapping[str, Any] | None = None
    add_regions: bool = False

    def applied(self, root: Entry) -> Entry:
        """The file with the given numbers and bounds. `Regions` applies the other changes."""
        source = root.source
        if self.period is not None:
            root = root.with_value(["period"], given_entry(self.period, source, "period"))
        for name, value in self.given("outliers", source).items():
            root = root.with_value(["outliers", name], given_entry(value, source, "outliers", name))
        for key, (kind, sections) in _PLACES.items():
            if not (given := self.given(key, source)):
                continue
            found = root.mapping()
            places = {
                name: [section, name, *inner]
                for section, inner in sections.items()
                for name in (found[section].mapping() if section in found else ())
            }
            check_names(given, places, f"{source}: {key}", kind)
            for name, value in given.items():
                root = root.with_value(places[name], given_entry(value, source, key, name))
        return root

    def given(self, key: str, source: str) -> dict[str, Any]:
        values = getattr(self, key)
        if values is not None and not isinstance(values, Mapping):
            raise ModelError(f"{source}: `{key}` must map names to values, not be {values!r}")
        return {normal_name(str(name)): value for name, value in (values or {}).items()}


def check_names(given: Collection[str], known: Collection[str], where: str, kind: str) -> None:
    for name in given:
        if name not in known:
            hint = suggestion(name, known) or f"; it has {', '.join([*known][:20]) or 'none'}"
            raise ModelError(f"{where}.{name}: the model has no {kind} '{name}'{hint}")


def given_entry(value: object, source: str, *path: str) -> Entry:
    """A given value as if it stood in the file. A list may come as its text, like "[0, 1]"."""
    source = f"{source} (as adapted)"
    if isinstance(value, str) and value.lstrip().startswith(("[", "{")):
        node = Entry.parse(value, f"{source}: {'.'.join(path)}", ModelError).node
        return Entry(node, source, 0, path, ModelError)
    return replace(Entry.of(value, source, ModelError), path=path)
