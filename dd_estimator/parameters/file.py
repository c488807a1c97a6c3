"""Reading a ROS parameter file without ROS."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from ..document import Entry
from ..errors import InputError
from ..text import listing, suggestion

_MOST_VALUES = 500_000  # YAML aliases can make a small file stand for very many
_OTHER_NODES = ("guard", "monitor", "plant", "scoreboard")


Sections = dict[str, dict[str, Any]]  # the values under each heading, such as `**` or `a/guard`


def read_parameters(path: Path, node: str | None = None, kind: str = "estimator") -> dict[str, Any]:
    """A node's values, as text by dotted name. Without `node`, it is found by its `kind`."""
    sections = read_sections(path)
    return values_for(sections, node_name(path, sections, node, kind))


def read_sections(path: Path) -> Sections:
    return sections_of(Entry.read(path, InputError))


def sections_of(root: Entry) -> Sections:
    sections = Sections()
    for count, (keys, entry) in enumerate(_leaves(root)):
        if count > _MOST_VALUES:
            raise root.error(f"more than the limit of {_MOST_VALUES} values")
        if "ros__parameters" not in keys[1:]:
            raise entry.error("expected the parameters under `/**:` and then `ros__parameters:`")
        at = keys.index("ros__parameters")
        owner, name = "/".join(key.strip("/") for key in keys[:at]), ".".join(keys[at + 1 :])
        if name and not entry.is_mapping:
            sections.setdefault(owner, {})[name] = _plain(entry)
    return sections


def values_for(sections: Sections, node: str) -> dict[str, Any]:
    """As in rclpy, every section that matches the node's name applies, in the order of the file."""
    chosen = [values for owner, values in sections.items() if matches(owner, node)]
    return {name: value for values in chosen for name, value in values.items()}


def _plain(entry: Entry) -> Any:
    """Text, a list of texts, or a list of such lists."""
    if not entry.is_list:
        return entry.text()
    items = entry.elements()
    if sum(len(item.node.value) for item in items if item.is_list) > _MOST_VALUES:
        raise entry.error(f"more than the limit of {_MOST_VALUES} values")
    return [[own.text() for own in i.elements()] if i.is_list else i.text() for i in items]


def sections_with(path: Path, parameter: str) -> list[str]:
    """The sections of a file that set a parameter; none if the file cannot be read."""
    try:
        found = [keys for keys, _ in islice(_leaves(Entry.read(path, InputError)), _MOST_VALUES)]
    except InputError:
        return []
    return ["/".join(keys[:-2]) for keys in found if keys[-2:] == ("ros__parameters", parameter)]


def matches(section: str, node: str) -> bool:
    """`*` stands for one part of a name, and `**` for any number."""
    parts = {"*": r"/\w+", "**": r"(?:/\w+)*"}
    pattern = "".join(parts.get(part, f"/{re.escape(part)}") for part in section.split("/"))
    return bool(re.fullmatch(re.sub(r"(\(\?:/\\w\+\)\*)+", r"\1", pattern), f"/{node}"))


def node_name(path: Path, sections: Sections, node: str | None, kind: str) -> str:
    """The full name, without its first slash, of `node` or else of the file's node of that kind."""
    special = [name for name in sections if name != "**"]
    if node is not None:
        named = [name for name in special if "*" not in name]
        if named and not any(matches(name, node.strip("/")) for name in special):
            raise InputError(
                f"{path}: no section for the node '{node}'; there are {listing(special)}"
            )
        return node.strip("/")
    names = {
        section: shortest_name(section, kind)
        for section in sections
        if not section.endswith("*") or not any(matches(other, kind) for other in sections)
    }
    own = [name for name in names.values() if kind in name.rpartition("/")[2]]
    own = own or [n for s, n in names.items() if any(k.startswith("signals.") for k in sections[s])]
    if not own and len(names) == 1:
        own = [name for name in names.values() if name.rpartition("/")[2] not in _OTHER_NODES]
    exact = [name for name in own if name in sections]
    if len(own := list(dict.fromkeys(exact or own))) > 1:
        raise InputError(f"{path}: several {kind}s ({listing(own)}): choose one with --node")
    return own[0] if own else kind


def shortest_name(section: str, kind: str) -> str:
    """A node that the section speaks to, called `kind` if the section leaves that open."""
    return re.sub(r"\*+$", kind, section).replace("**/", "").replace("*", "any")


def misspelt_sections(sections: Sections, node: str) -> list[str]:
    """A message for each heading that this node does not match, although it seems to be meant."""
    own = node.rpartition("/")[2]
    return [
        f"the section '{section}' does not apply to the node /{node}{hint}"
        for section in sections
        if (last := section.rpartition("/")[2]).rstrip("_0123456789") not in own
        and own.rstrip("_0123456789") not in last
        and not any(matches(other, node) and other.endswith(own) for other in sections)
        and (hint := suggestion(last.lower(), [own]))
    ]


def _leaves(entry: Entry) -> Iterator[tuple[tuple[str, ...], Entry]]:
    children = entry.mapping() if entry.is_mapping or not entry.path else {}
    for child in children.values():
        yield from _leaves(child)
    if not children:
        yield entry.path, entry
