"""Our parameters from a Nav2 parameter file, with an account of what was taken and what was not."""

from __future__ import annotations

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

from ..document import TRUE_WORDS, Entry
from ..errors import InputError
from .adapting import located
from .file import Sections, matches, sections_of, values_for
from .namespaced import NODES, moved_into, with_full_paths
from .spelling import unknown_parameters

_COSTMAPS = ("local_costmap", "global_costmap")
_DRIVERS = ("collision_monitor", "velocity_smoother", "controller_server")
# Each of our parameters comes from the first of these that the file has.
_SOURCES = {
    "frame_id": ("amcl.global_frame_id", "map_server.frame_id"),
    "odom_frame": ("amcl.odom_frame_id",),
    "base_frame": ("amcl.base_frame_id",),
    "signals.scan.topic": ("amcl.scan_topic",),
    "map_topic": ("map_server.topic_name", "amcl.map_topic"),
    "maps.walls": ("map_server.yaml_filename",),
    "initialpose": ("amcl.initial_pose",),
    "tf": ("amcl.tf_broadcast",),
    "tf_tolerance": ("amcl.transform_tolerance",),
    "footprint": tuple(f"{node}.footprint" for node in _COSTMAPS),
    "robot_radius": tuple(f"{node}.robot_radius" for node in _COSTMAPS),
    "stamped": tuple(f"{node}.enable_stamped_cmd_vel" for node in _DRIVERS),
}
_FRAMES = ("frame_id", "odom_frame", "base_frame")
_OUTLINE = {"footprint", "robot_radius"}
# Beside AMCL, the map comes from the running map server, and the start is not taken on trust.
_NOT_FOR_WATCHING = ("maps.walls", "initialpose", "tf", "tf_tolerance")


class Taken(NamedTuple):
    """Our parameters, and the lines for the log."""

    values: dict[str, Any]
    account: list[str]


def read_nav2_file(path: Path) -> Sections:
    """As in Nav2's launch files, the last of two equal keys counts."""
    root = Entry.read(path, InputError)
    waiting, seen = [root.node], set()
    while waiting:
        node = waiting.pop()
        if node.id == "mapping" and id(node) not in seen:
            seen.add(id(node))
            node.value = list({str(key.value): (key, item) for key, item in node.value}.values())
            waiting += [item for _, item in node.value]
    return sections_of(root)


def our_sections(sections: Sections, namespace: str, folder: Path) -> Sections:
    """What a Nav2 file in `folder` says to our nodes. Of a shared section, only what they know."""
    ours = {}
    for name, values in (sections | moved_into(namespace, sections)).items():
        if any(matches(name, f"{namespace}/{node}".lstrip("/")) for node in NODES):
            foreign = unknown_parameters(values) if name.endswith("*") else {}
            ours[name] = {key: value for key, value in values.items() if key not in foreign}
    return with_full_paths(ours, folder)


def take(
    sections: Sections,
    path: Path,
    namespace: str = "",
    stated: Collection[str] = (),
    substitute: Callable[[str], str] = str,
) -> Taken:
    """What the file's AMCL, map server and costmaps mean for us.

    `stated` names our parameters that the user has set, which win. `substitute` expands launch
    substitutions such as `$(find-pkg-share NAME)`.
    """
    theirs = _nav2_values(sections, namespace)
    values, used, unused = dict[str, Any](), [], []
    for ours, sources in _SOURCES.items():
        found = {name: substitute(_text(theirs.pop(name))) for name in sources if name in theirs}
        found = {name: x for name, x in found.items() if x.replace(" ", "") not in ("", "[]")}
        if not found:
            continue
        if reason := _objection(ours, stated, values):
            unused += [f"{name} ({reason})" for name in found]
            continue
        source = next(iter(found))
        if ours == "robot_radius":
            source = max(found, key=lambda name: _number(path, name, found[name]))
        value = found[source]
        values[ours] = value.lstrip("/") if ours in _FRAMES else value
        used.append(f"{source} = {value}")
        unused += [f"{name} (it differs from {source})" for name, x in found.items() if x != value]
    account = [f"Taken from {path}: {'; '.join(used) or 'nothing'}."]
    if not _OUTLINE & {*values, *stated}:
        unused.append("a footprint or robot_radius (its costmaps have none, so the model's holds)")
    has_filter = any(str(value).endswith("KeepoutFilter") for value in theirs.values())
    if has_filter and not {"zones.keep_out", "keep_out_topic"}.intersection(stated):
        unused.append("the keep-out filter (a guard needs keep_out or keep_out_topic)")
    for node in ("amcl", "map_server"):
        if rest := [name.partition(".")[2] for name in theirs if name.startswith(f"{node}.")]:
            unused.append(f"{node}'s {', '.join(rest)}")
    account += [f"Not taken: {'; '.join(unused)}."] if unused else []
    return Taken(located(values, path.parent), account)


def is_nav2_file(sections: Sections) -> bool:
    nodes = ("amcl", "map_server", *_COSTMAPS, *_DRIVERS)
    return any(name.rpartition("/")[2] in nodes for name in sections)


def _nav2_values(sections: Sections, namespace: str) -> dict[str, Any]:
    """By `NODE.PARAMETER`. Nav2 moves a file into the namespace, so a heading may lack that."""
    values: dict[str, Any] = {}
    for node in ("amcl", "map_server", *_COSTMAPS, *_DRIVERS):
        name = f"{node}/{node}" if node in _COSTMAPS else node
        given = values_for(sections, name) | values_for(sections, f"{namespace}/{name}".lstrip("/"))
        values |= {f"{node}.{key}": x for key, x in given.items() if key != "use_sim_time"}
    if str(values.get("amcl.set_initial_pose")).lower() in TRUE_WORDS:
        del values["amcl.set_initial_pose"]
        pose = [values.pop(f"amcl.initial_pose.{axis}", "0") for axis in ("x", "y", "yaw")]
        values["amcl.initial_pose"] = pose
    else:
        values.pop("amcl.initial_pose", None)
    return values


def _objection(name: str, stated: Collection[str], taken: Collection[str]) -> str:
    """Why one of our parameters is not to be taken from the file. Empty if it is."""
    rivals = _OUTLINE if name in _OUTLINE else {name}
    if name == "initialpose":
        rivals = {name, "initial.x", "initial.y", "initial.theta"}
    if winners := sorted(rivals.intersection(stated)):
        return f"{winners[0]} is set"
    if "watch" in stated and name in _NOT_FOR_WATCHING:
        return "not while watching"
    return "a footprint wins" if name == "robot_radius" and "footprint" in taken else ""


def _text(value: Any) -> str:
    return f"[{', '.join(map(_text, value))}]" if isinstance(value, list) else str(value)


def _number(path: Path, name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{path}: {name} must be a number, not '{text}'") from None
