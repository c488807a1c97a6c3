"""A simulated plant, the estimator and a monitor, with the live bounds beside the truth."""

from launch import LaunchContext, LaunchDescription
from launch_ros.actions import Node

from dd_estimator.examples import find_parameters, shipped_folder
from dd_estimator.parameters.file import read_parameters
from dd_estimator.ros.launching import description, ending_with, is_true, node, rviz

ARGUMENTS = {
    "example": ("vdp_mu5", "vdp_mu5, rover, imu, guarded, localization, keep_out or a file."),
    "duration": ("10", "Seconds to run for. 0: until interrupted."),
    "seed": ("0", "Seed of the simulation."),
    "guard": ("true", "false lets the driver of an example with `commands` have its way."),
    "rviz": ("false", "Show the boxes in RViz."),
}


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    if not (file := find_parameters(given["example"])).is_file():
        raise FileNotFoundError(f"example: no such demo or parameter file: {given['example']}")
    commanded = any(name.startswith("commands.") for name in read_parameters(file, kind="guard"))
    guarded = commanded and is_true(context, "guard")
    overrides = {"duration": given["duration"], "seed": given["seed"], "guarded": guarded}
    view = shipped_folder("config") / f"{given['example']}.rviz"
    if not view.is_file():
        view = shipped_folder("config") / "dd_estimator.rviz"
    elif is_true(context, "rviz"):
        overrides["tf"] = True  # an example's own view shows things in the robot's frame too
    actions = [
        node(name, [file], overrides, on_exit=ending_with(f"the {name}"))
        for name in ("scoreboard", "monitor", "plant", "estimator", *["guard"] * guarded)
    ]
    if is_true(context, "rviz"):
        actions.append(rviz(view))
    return actions


def generate_launch_description() -> LaunchDescription:
    return description(ARGUMENTS, nodes)
