"""Reading a ROS parameter file without ROS."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from ..document import Entry
from ..errors import InputError
from ..text import listing

_MOST_VALUES = 500_000  # YAML aliases can make a small file stand for very many
_OTHER_NODES = ("guard", "monitor", "plant", "scoreboard")


def read_parameters(path: Path, node: str | None = None, kind: str = "estimator") -> dict[str, Any]:
    """A node's values, as text by dotted name. Without `node`, it is found by its `kind`.

    As in rclpy, every section that matches its name applies, in the order of the file.
    """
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
    full_name = _node_name(root, sections, node, kind)
    chosen = [owner for owner in sections if _matches(owner, full_name)]
    return {name: value for owner in chosen for name, value in sections[owner].items()}


def sections_with(path: Path, parameter: str) -> list[str]:
    """The sections of a file that set a parameter; none if the file cannot be read."""
    try:
        found = [keys for keys, _ in islice(_leaves(Entry.read(path, InputError)), _MOST_VALUES)]
    except InputError:
        return []
    return ["/".join(keys[:-2]) for keys in found if keys[-2:] == ("ros__parameters", parameter)]


def _matches(section: str, node: str) -> bool:
    """`*` stands for one part of a name, and `**` for any number."""
    parts = {"*": r"/\w+", "**": r"(?:/\w+)*"}
    pattern = "".join(parts.get(part, f"/{re.escape(part)}") for part in section.split("/"))
    return bool(re.fullmatch(re.sub(r"(\(\?:/\\w\+\)\*)+", r"\1", pattern), f"/{node}"))


def _node_name(
    root: Entry, sections: dict[str, dict[str, Any]], node: str | None, kind: str
) -> str:
    special = [name for name in sections if name != "**"]
    if node is not None:
        named = [name for name in special if "*" not in name]
        if named and not any(_matches(name, node.strip("/")) for name in special):
            raise root.error(f"no section for the node '{node}'; there are {listing(special)}")
        return node.strip("/")
    # The shortest name that each section speaks to.
    names = {
        section: re.sub(r"\*+$", kind, section).replace("**/", "").replace("*", "any")
        for section in sections
        if not section.endswith("*") or not any(_matches(other, kind) for other in sections)
    }
    own = [name for name in names.values() if kind in name.rpartition("/")[2]]
    own = own or [n for s, n in names.items() if any(k.startswith("signals.") for k in sections[s])]
    if not own and len(names) == 1:
        own = [name for name in names.values() if name.rpartition("/")[2] not in _OTHER_NODES]
    exact = [name for name in own if name in sections]
    if len(own := list(dict.fromkeys(exact or own))) > 1:
        raise root.error(f"several {kind}s ({listing(own)}): choose one with --node")
    return own[0] if own else kind


def _leaves(entry: Entry) -> Iterator[tuple[tuple[str, ...], Entry]]:
    children = entry.mapping() if entry.is_mapping or not entry.path else {}
    for child in children.values():
        yield from _leaves(child)
    if not children:
        yield entry.path, entry
