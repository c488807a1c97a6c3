"""Reading a ROS parameter file without ROS."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..document import Entry
from ..errors import InputError
from ..text import listing

_MOST_VALUES = 500_000  # YAML aliases can make a small file stand for very many


def read_parameters(path: Path, node: str | None = None) -> dict[str, Any]:
    """The values for the estimator, as text by dotted name. `node` chooses among several."""
    root = Entry.read(path, InputError)
    sections: dict[str, dict[str, Any]] = {}
    for count, (keys, entry) in enumerate(_leaves(root)):
        if count > _MOST_VALUES:
            raise root.error(f"more than the limit of {_MOST_VALUES} values")
        if "ros__parameters" not in keys[1:]:
            raise entry.error("expected the parameters under `/**:` and then `ros__parameters:`")
        at = keys.index("ros__parameters")
        owner, name = "/".join(key.strip("/") for key in keys[:at]), ".".join(keys[at + 1 :])
        if name and not entry.is_mapping:
            value = [item.text() for item in entry.elements()] if entry.is_list else entry.text()
            sections.setdefault(owner, {})[name] = value
    shared = [name for name in sections if name.endswith("*")]
    chosen = [
        *shared,
        *_own_section(root, sections, [s for s in sections if s not in shared], node),
    ]
    return {name: value for owner in chosen for name, value in sections[owner].items()}


def _own_section(
    root: Entry, sections: dict[str, dict[str, Any]], named: list[str], node: str | None
) -> list[str]:
    if node is not None:
        if node.strip("/") not in named:
            raise root.error(f"no section for the node '{node}'; there are {listing(named)}")
        return [node.strip("/")]
    own = [name for name in named if "estimator" in name.rpartition("/")[2]]
    own = own or [name for name in named if any(k.startswith("signals.") for k in sections[name])]
    own = own or (named if len(named) == 1 else [])
    if len(own) > 1:
        raise root.error(f"several estimators ({listing(own)}): choose one with --node")
    return own


def _leaves(entry: Entry) -> Iterator[tuple[tuple[str, ...], Entry]]:
    children = entry.mapping() if entry.is_mapping or not entry.path else {}
    for child in children.values():
        yield from _leaves(child)
    if not children:
        yield entry.path, entry
