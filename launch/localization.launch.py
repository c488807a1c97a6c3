"""Localise a robot by its laser, its odometry and a map: in place of AMCL, or watching it.

It takes the arguments of Nav2's localization_launch.py.
"""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from ament_index_python import get_packages_with_prefixes
from launch import LaunchContext, LaunchDescription
from launch.actions import LogInfo
from launch.frontend.parse_substitution import parse_substitution
from launch.utilities import perform_substitutions
from launch_ros.actions import Node

from dd_estimator.examples import shipped_folder
from dd_estimator.parameters import nav2
from dd_estimator.parameters.file import Sections
from dd_estimator.ros import launching
from dd_estimator.ros.launching import is_true

ARGUMENTS = {
    "map": ("", "A Nav2 map.yaml. Without one, the map comes from the latched `map` topic."),
    "keep_out": ("", "A Nav2 keep-out mask's YAML file, for guard:=true or monitor:=true."),
    "keep_out_topic": ("", "In place of keep_out: the mask's latched topic."),
    "scan": ("", "The topic of the LaserScan, if it is not `scan`."),
    "odom": ("", "The topic of the Odometry, if it is not `odom`; or /tf."),
    "rviz": ("false", "Show the map, the scan and the set in RViz."),
    "watch": ("", "Only check another localiser: its topic, such as amcl_pose, or /tf."),
    "watch_metres": ("", "The error in position that the watch tolerates."),
    "watch_radians": ("", "The error in heading that the watch tolerates."),
    "watch_recovers": ("", "true sends a localiser that is wrong an initialpose."),
    "params_file": ("", "Nav2's parameter file, for its frames, topics, map and footprint."),
    "use_respawn": ("false", "Nav2's name for respawn."),
    "use_composition": ("false", "Has no effect: a Python node cannot join a container."),
    "container_name": ("nav2_container", "Has no effect."),
}
PARAMETERS = {
    **{name: name for name in ARGUMENTS if name.startswith("watch") or name.endswith("_topic")},
    **{name: f"signals.{name}.topic" for name in ("scan", "odom")},
}
DEFAULTS = Path(__file__).with_name("localization.params.yaml")
# As under Nav2, a robot with a namespace has transforms of its own.
TRANSFORMS = [("/tf", "tf"), ("/tf_static", "tf_static")]


def actions(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    overrides = {name: given[argument] for argument, name in PARAMETERS.items() if given[argument]}
    for argument, name in (("map", "maps.walls"), ("keep_out", "zones.keep_out")):
        if given[argument]:
            overrides[name] = existing_file(context, argument)
    for name in ("keep_out", "keep_out_topic"):
        if given[name] and not (is_true(context, "guard") or is_true(context, "monitor")):
            raise ValueError(f"{name}: nothing would heed it; add guard:=true or monitor:=true")
    if is_true(context, "use_respawn"):
        given["respawn"] = "true"
    sections, account = from_nav2(context, [*overrides, *launching.argument_parameters(context)])
    files = [DEFAULTS, *launching.parameter_files(context, sections)]
    return [
        *(LogInfo(msg=line) for line in account),
        *launching.estimator_nodes(context, overrides, files, TRANSFORMS),
        *lifecycle_manager(context),
        *([view(context)] if is_true(context, "rviz") else []),
    ]


def existing_file(context: LaunchContext, argument: str) -> Path:
    name = context.launch_configurations[argument]
    if not (path := Path(name).expanduser().absolute()).is_file():
        raise FileNotFoundError(f"{argument}: no such file: {name}")
    return path


def from_nav2(context: LaunchContext, arguments: Collection[str]) -> tuple[Sections, list[str]]:
    """Our parameters from the Nav2 file, which may also be given as `params`, and lines to log."""
    space, path = launching.namespace(context), launching.params_path(context)
    theirs = params = launching.readable_sections(path) if path else {}
    ours: Sections = {}
    if context.launch_configurations["params_file"]:
        path = existing_file(context, "params_file")
        theirs = nav2.read_nav2_file(path)
        ours = nav2.our_sections(theirs, space, path.parent)
    if not (path and nav2.is_nav2_file(theirs)):
        return ours, []
    named = [values for name, values in ours.items() if not name.endswith("*")]
    mine = nav2.our_sections(params, space, path.parent).values()
    stated = {*arguments, *(name for values in (*named, *mine) for name in values)}

    def substitute(text: str) -> str:
        return perform_substitutions(context, parse_substitution(text)) if "$(" in text else text

    taken = nav2.take(theirs, path, space, stated, substitute)
    return {**ours, "**": ours.get("**", {}) | taken.values}, taken.account


def lifecycle_manager(context: LaunchContext) -> list[Node]:
    """Nav2's, through which RViz's panel and `lifecycleStartup()` start a localiser that waits."""
    given = context.launch_configurations
    waits = given["autostart"] and not is_true(context, "autostart")
    replaces_amcl = given["params_file"] and not given["watch"]
    if not (waits and replaces_amcl and "nav2_lifecycle_manager" in get_packages_with_prefixes()):
        return []
    manager = Node(
        package="nav2_lifecycle_manager",
        executable="lifecycle_manager",
        name="lifecycle_manager_localization",
        namespace=f"/{launching.namespace(context)}",
        parameters=[{"node_names": ["estimator"], "bond_timeout": 0.0}],  # we keep no bond
        output="screen",
    )
    return [manager]


def view(context: LaunchContext) -> Node:
    given = context.launch_configurations
    simulated = is_true(context, "use_sim_time") if given["use_sim_time"] else bool(given["bag"])
    return launching.rviz(
        shipped_folder("config") / "localization.rviz",
        namespace=f"/{launching.namespace(context)}",
        parameters=[{"use_sim_time": simulated}],
        remappings=[*TRANSFORMS, *([("scan", given["scan"])] if given["scan"] else [])],
    )


def generate_launch_description() -> LaunchDescription:
    return launching.description(ARGUMENTS | launching.ARGUMENTS, actions)
