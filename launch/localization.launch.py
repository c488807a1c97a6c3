"""Localise a robot by its laser, its odometry and a map, in place of AMCL and the map server."""

from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch_ros.actions import Node, SetRemap

from dd_estimator.examples import shipped_folder
from dd_estimator.ros.launching import ARGUMENTS, description, estimator_nodes, is_true, rviz

OWN_ARGUMENTS = {
    "map": ("", "A Nav2 map.yaml. Without one, the map comes from the latched `map` topic."),
    "keep_out": ("", "A Nav2 keep-out mask's YAML file, for guard:=true or monitor:=true."),
    "scan": ("", "The topic of the LaserScan, if it is not `scan`."),
    "odom": ("", "The topic of the Odometry, if it is not `odom`; or /tf."),
    "rviz": ("false", "Show the map, the scan and the set in RViz."),
}
DEFAULTS = Path(__file__).with_name("localization.params.yaml")


def actions(context: LaunchContext) -> list[Any]:
    given, overrides = context.launch_configurations, dict[str, object]()
    for argument, parameter in (("map", "maps.walls"), ("keep_out", "zones.keep_out")):
        if given[argument]:
            if not (path := Path(given[argument]).expanduser().absolute()).is_file():
                raise FileNotFoundError(f"{argument}: no such file: {given[argument]}")
            overrides[parameter] = path
    if given["keep_out"] and not (is_true(context, "guard") or is_true(context, "monitor")):
        raise ValueError("keep_out: nothing would heed it; add guard:=true or monitor:=true")
    overrides |= {f"signals.{name}.topic": given[name] for name in ("scan", "odom") if given[name]}
    # As under Nav2, a robot with a namespace has transforms of its own.
    remaps = [SetRemap(f"/{topic}", topic) for topic in ("tf", "tf_static")]
    nodes = estimator_nodes(context, overrides, [DEFAULTS])
    return [*remaps, *nodes, *([view(context)] if is_true(context, "rviz") else [])]


def view(context: LaunchContext) -> Node:
    given = context.launch_configurations
    simulated = is_true(context, "use_sim_time") if given["use_sim_time"] else bool(given["bag"])
    return rviz(
        shipped_folder("config") / "localization.rviz",
        namespace=given["namespace"] or None,
        parameters=[{"use_sim_time": simulated}],
        remappings=[("scan", given["scan"])] if given["scan"] else [],
    )


def generate_launch_description() -> LaunchDescription:
    return description(OWN_ARGUMENTS | ARGUMENTS, actions)
