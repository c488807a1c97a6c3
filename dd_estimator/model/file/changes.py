"""Values that take the place of a model file's own, so that it is adapted without an edit."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...document import Entry, normal_name
from ...errors import ModelError
from ...text import suggestion

_KINDS = {"constants": "constant", "initial": "state", "maps": "map", "zones": "zone"}


@dataclass(frozen=True)
class Changes:
    """The arguments of `Model.load`. None leaves the file's own value."""

    constants: Mapping[str, Any] | None = None
    maps: Mapping[str, Any] | None = None
    zones: Mapping[str, Any] | None = None
    initial: Mapping[str, Any] | None = None
    period: Any = None
    footprint: Any = None

    def given(self, key: str, known: Collection[str], source: str) -> dict[str, Any]:
        """The values under `key`, whose names must all be `known` to the model."""
        values = getattr(self, key)
        if values is not None and not isinstance(values, Mapping):
            raise ModelError(f"{source}: `{key}` must map names to values, not be {values!r}")
        values = {normal_name(str(name)): value for name, value in (values or {}).items()}
        for name in values:
            if name not in known:
                hint = suggestion(name, known) or f"; it has {', '.join([*known][:20]) or 'none'}"
                raise ModelError(
                    f"{source}: {key}.{name}: the model has no {_KINDS[key]} '{name}'{hint}"
                )
        return values

    def entries(self, key: str, known: Collection[str], source: str) -> dict[str, Entry]:
        given = self.given(key, known, source)
        return {name: given_entry(value, source, key, name) for name, value in given.items()}


def given_entry(value: object, source: str, *path: str) -> Entry:
    """A given value as if it stood in the file. A list may come as its text, like "[0, 1]"."""
    source = f"{source} (as adapted)"
    if isinstance(value, str) and value.lstrip().startswith(("[", "{")):
        node = Entry.parse(value, f"{source}: {'.'.join(path)}", ModelError).node
        return Entry(node, source, 0, path, ModelError)
    return replace(Entry.of(value, source, ModelError), path=path)
