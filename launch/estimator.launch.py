"""The estimator, and optionally a monitor, a guard and a bag that starts once the node is ready."""

import tempfile
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch_ros.actions import Node

from dd_estimator.examples import find_parameters

ARGUMENTS = {
    "params": ("", "A parameter file, or the name of a shipped example."),
    "model": ("", "A model file or an example's name. It overrides the parameter file."),
    "max_boxes": ("", "Overrides the parameter file."),
    "strategy": ("", "tight or paper. It overrides the parameter file."),
    "namespace": ("", "The namespace of the nodes and their topics."),
    "use_sim_time": ("", "Follow /clock. By default, true with a bag."),
    "autostart": ("", "false leaves the transitions to a lifecycle manager."),
    "monitor": ("false", "Also run the safety monitor on the file's constraints."),
    "guard": ("false", "Also run the guard, from cmd_vel_in to cmd_vel."),
    "bag": ("", "A bag to play. The launch ends with it."),
    "rate": ("1.0", "How fast to play the bag."),
    "start": ("", "initial or ranges. It overrides the parameter file."),
    "respawn": ("false", "Start the estimator again if it dies, from the model's ranges."),
    "horizon": ("", "Overrides the parameter file."),
}


def is_true(text: str) -> bool:
    if text.lower() not in ("true", "1", "false", "0"):
        raise ValueError(f"expected true or false, not '{text}'")
    return text.lower() in ("true", "1")


def ending_with(what: str, delay: float = 0.0) -> Any:
    """End the launch with a process, and fail if that has failed."""

    def on_exit(event: Any, context: LaunchContext) -> Any:
        if context.is_shutdown:
            return None
        if event.returncode:
            raise RuntimeError(f"{what} failed with exit code {event.returncode}")
        return TimerAction(period=delay, actions=[Shutdown(reason=f"{what} has ended")])

    return on_exit


def nodes(context: LaunchContext) -> list[Any]:
    given = {name: str(context.launch_configurations[name]) for name in ARGUMENTS}
    names = ("model", "max_boxes", "strategy", "horizon", "autostart", "start")
    overrides = {name: given[name] for name in names if given[name]}
    if given["use_sim_time"] or given["bag"]:
        overrides["use_sim_time"] = str(is_true(given["use_sim_time"] or "true"))
    if respawn := is_true(given["respawn"]):
        folder = tempfile.TemporaryDirectory(prefix="dd_estimator_")
        context.extend_globals({folder.name: folder})  # it is removed when the launch ends
        overrides["respawn_file"] = str(Path(folder.name, "epoch"))
    files = [find_parameters(given["params"])] if given["params"] else []
    if files and not files[0].is_file():
        raise FileNotFoundError(f"params: no such file or example: {given['params']}")

    def node(name: str, on_exit: Any = None, **options: Any) -> Node:
        return Node(
            package="dd_estimator",
            executable=name,
            namespace=given["namespace"] or None,
            parameters=files,
            # As parameters they would lose to a file's section that names the node.
            arguments=[part for item in overrides.items() for part in ("--set", "=".join(item))],
            output="screen",
            on_exit=on_exit,
            **options,
        )

    # A monitor or guard has to outlive the estimator, to say that nothing is safe any more.
    watchers = [node(name) for name in ("monitor", "guard") if is_true(given[name])]
    on_exit = None if watchers or respawn else ending_with("the estimator")
    actions = [node("estimator", on_exit, respawn=respawn, respawn_delay=1.0), *watchers]
    if given["bag"]:
        # Paused until the subscriptions match, or the first messages would be lost.
        command = ["ros2", "bag", "play", given["bag"], "--rate", given["rate"], "--start-paused"]
        command += ["--clock", "200", "--disable-keyboard-controls"]
        play = ExecuteProcess(cmd=command, output="screen", on_exit=ending_with("the bag", 1.0))
        start = [LogInfo(msg="The estimator is ready; playing the bag."), play, node("resume_bag")]
        actions.append(node("wait_ready", lambda _, now: None if now.is_shutdown else start))
    return actions


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
