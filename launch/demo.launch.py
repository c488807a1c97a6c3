"""A simulated plant, the estimator and a monitor, with the live bounds beside the truth."""

from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from dd_estimator.examples import find_parameters, shipped_folder
from dd_estimator.parameters.file import read_parameters

ARGUMENTS = {
    "example": ("vdp_mu5", "vdp_mu5, rover, imu, guarded, or a parameter file."),
    "duration": ("10", "Seconds to run for. 0: until interrupted."),
    "seed": ("0", "Seed of the simulation."),
    "guard": ("true", "false lets the driver of an example with `commands` have its way."),
    "rviz": ("false", "Show the boxes in RViz."),
}


def end(event: Any, context: LaunchContext) -> Shutdown | None:
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(f"{event.process_name} failed with exit code {event.returncode}")
    return None if context.is_shutdown else Shutdown(reason="the demo is over")


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    if not (file := find_parameters(given["example"])).is_file():
        raise FileNotFoundError(f"example: no such demo or parameter file: {given['example']}")
    # As parameters these would lose to a file's section that names the node.
    overrides = ["--set", f"duration={given['duration']}", "--set", f"seed={given['seed']}"]
    commanded = any(name.startswith("commands.") for name in read_parameters(file, kind="guard"))
    guarded = commanded and IfCondition(LaunchConfiguration("guard")).evaluate(context)
    overrides += ["--set", f"guarded={guarded}"]
    ours = [
        Node(
            package="dd_estimator",
            executable=name,
            parameters=[file],
            arguments=overrides,
            output="screen",
            on_exit=end,
        )
        for name in ("scoreboard", "monitor", "plant", "estimator", *["guard"] * guarded)
    ]
    view = ["-d", str(shipped_folder("config") / "dd_estimator.rviz")]
    wanted = IfCondition(LaunchConfiguration("rviz"))
    return [*ours, Node(package="rviz2", executable="rviz2", arguments=view, condition=wanted)]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
