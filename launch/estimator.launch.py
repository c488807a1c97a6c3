"""The estimator, and optionally a monitor and a bag that starts once the node is ready."""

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
from launch_ros.parameter_descriptions import ParameterValue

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
    "bag": ("", "A bag to play. The launch ends with it."),
    "rate": ("1.0", "How fast to play the bag."),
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
    overrides: dict[str, Any] = {
        name: ParameterValue(given[name], value_type=str)
        for name in ("model", "max_boxes", "strategy", "autostart")
        if given[name]
    }
    if given["use_sim_time"] or given["bag"]:
        overrides["use_sim_time"] = is_true(given["use_sim_time"] or "true")
    files = [find_parameters(given["params"])] if given["params"] else []
    if files and not files[0].is_file():
        raise FileNotFoundError(f"params: no such file or example: {given['params']}")

    def node(name: str, on_exit: Any = None) -> Node:
        return Node(
            package="dd_estimator",
            executable=name,
            namespace=given["namespace"] or None,
            parameters=[*files, overrides] if overrides else files,
            output="screen",
            on_exit=on_exit,
        )

    # A monitor has to outlive the estimator, to say that nothing is safe any more.
    if is_true(given["monitor"]):
        actions = [node("estimator"), node("monitor")]
    else:
        actions = [node("estimator", ending_with("the estimator"))]
    if given["bag"]:
        # The delay lets discovery finish, or the first messages would be lost.
        command = ["ros2", "bag", "play", given["bag"], "--rate", given["rate"], "--delay", "1"]
        command += ["--clock", "200", "--disable-keyboard-controls"]
        play = ExecuteProcess(cmd=command, output="screen", on_exit=ending_with("the bag", 1.0))
        start = [LogInfo(msg="The estimator is ready; playing the bag."), play]
        actions.append(node("wait_ready", lambda _, now: None if now.is_shutdown else start))
    return actions


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
