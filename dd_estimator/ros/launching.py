"""What the launch files share: their arguments, the nodes, and when a launch has failed."""

from __future__ import annotations

import json
import shlex
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackagePrefix

from ..errors import InputError
from ..examples import find_parameters
from ..parameters.file import Sections, read_sections
from ..parameters.namespaced import moved_into, with_full_paths
from .process import BAD_INPUT

# Each has a default and a description.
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
    "set": ("", "Any other parameters, as 'NAME=VALUE NAME=VALUE'. They override the file."),
    "cmd_vel_in": ("cmd_vel_in", "The topic on which the guard takes commands."),
    "cmd_vel_out": ("cmd_vel", "The topic on which the guard sends commands to the base."),
    "log_level": ("", "debug, info, warn, error or fatal."),
    **dict.fromkeys(
        ("frame_id", "odom_frame", "base_frame"), ("", "A frame. It overrides the parameter file.")
    ),
}
_PARAMETERS = (
    *("model", "max_boxes", "strategy", "horizon", "autostart", "start"),
    *("frame_id", "odom_frame", "base_frame"),
)


def description(
    arguments: Mapping[str, tuple[str, str]], actions: Callable[[LaunchContext], list[Any]]
) -> LaunchDescription:
    """Declare the arguments, and call `actions` once they have their values.

    The group keeps their defaults from the files that are included later, such as Nav2's.
    """
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=actions)])])


def is_true(context: LaunchContext, name: str) -> bool:
    text = str(context.launch_configurations[name])
    if text.lower() not in ("true", "1", "false", "0"):
        raise ValueError(f"{name}: expected true or false, not '{text}'")
    return text.lower() in ("true", "1")


def namespace(context: LaunchContext) -> str:
    """The nodes' full namespace, without outer slashes.

    Nav2's bring-up pushes a namespace and also passes it on, so one that is pushed counts once.
    """
    given = str(context.launch_configurations["namespace"])
    pushed = str(context.launch_configurations.get("ros_namespace") or "").rstrip("/")
    if given.startswith("/"):
        return given.strip("/")
    return (pushed if pushed.endswith(f"/{given}".rstrip("/")) else f"{pushed}/{given}").strip("/")


def params_path(context: LaunchContext) -> Path | None:
    """The file that the argument `params` names."""
    if not (name := context.launch_configurations["params"]):
        return None
    if not (path := find_parameters(name)).is_file():
        raise FileNotFoundError(f"params: no such file or example: {name}")
    return path


def readable_sections(path: Path) -> Sections:
    """What a parameter file holds. If it cannot be read, that is left for the nodes to report."""
    with suppress(InputError):
        return with_full_paths(read_sections(path), path.parent)
    return {}


def parameter_files(context: LaunchContext, sections: Sections) -> list[Path]:
    """A file that holds these sections while the launch lasts, unless they are empty."""
    content = {f"/{name}": {"ros__parameters": x} for name, x in sections.items() if x}
    if not content:
        return []
    path = _temporary_folder(context) / "parameters.yaml"
    path.write_text(json.dumps(content, indent=1, ensure_ascii=False), encoding="utf-8")
    return [path]


def _temporary_folder(context: LaunchContext) -> Path:
    folder = tempfile.TemporaryDirectory(prefix="dd_estimator_")
    context.extend_globals({folder.name: folder})  # it is removed when the launch ends
    return Path(folder.name)


def node(name: str, files: Sequence[Path], overrides: Mapping[str, object], **options: Any) -> Node:
    """As ROS parameters, the overrides would lose to a file's section that names the node."""
    arguments = [part for key, value in overrides.items() for part in ("--set", f"{key}={value}")]
    return Node(
        package="dd_estimator",
        executable=name,
        parameters=list(files),
        arguments=arguments,
        output="screen",
        **options,
    )


def rviz(view: Path, **options: Any) -> Node:
    """It is looked for now: a launch that fails while it starts its nodes leaves them running."""
    try:
        FindPackagePrefix("rviz2").find("rviz2")
    except KeyError:
        raise FileNotFoundError("rviz: the package rviz2 is not installed") from None
    return Node(package="rviz2", executable="rviz2", arguments=["-d", str(view)], **options)


def then(what: str, *actions: Any) -> Callable[[Any, LaunchContext], Any]:
    """An `on_exit` that fails the launch if the process has failed, and otherwise goes on."""

    def on_exit(event: Any, context: LaunchContext) -> Any:
        if context.is_shutdown:
            return None
        if event.returncode:
            raise RuntimeError(f"{what} failed with exit code {event.returncode}")
        return list(actions)

    return on_exit


def ending_with(what: str, delay: float = 0.0) -> Callable[[Any, LaunchContext], Any]:
    """An `on_exit` that ends the launch with the process, and fails it if that has failed."""
    return then(what, TimerAction(period=delay, actions=[Shutdown(reason=f"{what} has ended")]))


class _Survivors:
    """Nodes that outlive each other: a monitor or guard has to report a dead estimator.

    The launch fails at once if a node refuses its parameters, which no restart would cure.
    Any other death fails it when the last node has ended.
    """

    def __init__(self) -> None:
        self._running: set[str] = set()
        self._failures: list[str] = []

    def on_exit(self, name: str, *, respawns: bool = False) -> Callable[[Any, LaunchContext], None]:
        self._running.add(name)

        def on_exit(event: Any, context: LaunchContext) -> None:
            if context.is_shutdown:
                return
            if event.returncode == BAD_INPUT:
                raise RuntimeError(f"the {name} cannot start; its message above says why")
            if respawns:
                return
            self._running.discard(name)
            if event.returncode:
                self._failures.append(f"the {name} failed with exit code {event.returncode}")
            if self._failures and not self._running:
                raise RuntimeError("; ".join(self._failures))

        return on_exit


def estimator_nodes(
    context: LaunchContext,
    overrides: Mapping[str, object] = {},
    files: Sequence[Path] = (),
    remappings: Sequence[tuple[str, str]] = (),
) -> list[Any]:
    """The estimator, and the monitor, guard and bag that the declared `ARGUMENTS` ask for.

    A parameter comes from the first of these that has it: the launch arguments, `overrides`, the
    file in `params`, and `files`.
    """
    given = {name: str(context.launch_configurations[name]) for name in ARGUMENTS}
    values = {**overrides, **argument_parameters(context)}
    if respawn := is_true(context, "respawn"):
        values["respawn_file"] = _temporary_folder(context) / "epoch"
    space = namespace(context)
    if path := params_path(context):
        files = [*files, path]
    files = [
        path
        for file in files
        for path in (file, *parameter_files(context, moved_into(space, readable_sections(file))))
    ]
    shared = {
        "namespace": f"/{space}" if space or given["namespace"] else None,
        "remappings": [*remappings, *_command_remappings(given)],
        "ros_arguments": ["--log-level", given["log_level"]] if given["log_level"] else None,
    }

    def ours(name: str, on_exit: Any, **options: Any) -> Node:
        return node(name, files, values, on_exit=on_exit, **shared, **options)

    survivors = _Survivors()
    watchers = [
        ours(name, survivors.on_exit(name))
        for name in ("monitor", "guard")
        if is_true(context, name)
    ]
    # With a bag there is no robot to protect, and the bag would wait for a dead estimator for ever.
    if respawn or (watchers and not given["bag"]):
        on_exit = survivors.on_exit("estimator", respawns=respawn)
    else:
        on_exit = ending_with("the estimator")
    actions = [ours("estimator", on_exit, respawn=respawn, respawn_delay=1.0), *watchers]
    if given["bag"]:
        start = [
            LogInfo(msg="The estimator is ready; playing the bag."),
            _paused_player(given["bag"], given["rate"]),
            ours("resume_bag", then("resuming the bag")),
        ]
        actions.append(ours("wait_ready", then("waiting for the estimator", *start)))
    return actions


def argument_parameters(context: LaunchContext) -> dict[str, object]:
    """The parameters that the declared `ARGUMENTS` set."""
    given, values = context.launch_configurations, dict[str, object]()
    for pair in shlex.split(given["set"]):
        name, equals, value = pair.replace(":=", "=", 1).partition("=")
        if not name or not equals:
            raise ValueError(f"set: expected NAME=VALUE, not '{pair}'; quote a value with spaces")
        values[name] = value
    values |= {name: given[name] for name in _PARAMETERS if given[name]}
    if given["use_sim_time"]:
        values["use_sim_time"] = is_true(context, "use_sim_time")
    elif given["bag"]:
        values.setdefault("use_sim_time", True)
    return values


def _command_remappings(given: Mapping[str, str]) -> list[tuple[str, str]]:
    topics = {"cmd_vel_in": given["cmd_vel_in"], "cmd_vel": given["cmd_vel_out"]}
    if topics["cmd_vel_in"] == topics["cmd_vel"]:
        raise ValueError(
            f"cmd_vel_in and cmd_vel_out are both {topics['cmd_vel']}, so the guard would hear "
            "itself and be bypassed; give cmd_vel_out the topic that only the base reads"
        )
    return [(name, topic) for name, topic in topics.items() if topic != name]


def _paused_player(bag: str, rate: str) -> ExecuteProcess:
    """It starts paused, or its first messages would be lost before the subscriptions match."""
    if not Path(bag).exists():
        raise FileNotFoundError(f"bag: no such file or folder: {bag}")
    command = ["ros2", "bag", "play", bag, "--rate", rate, "--start-paused"]
    command += ["--clock", "200", "--disable-keyboard-controls"]
    return ExecuteProcess(cmd=command, output="screen", on_exit=ending_with("the bag", 1.0))
