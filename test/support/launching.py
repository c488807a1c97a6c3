"""Including our launch files in a launch test."""

from itertools import pairwise
from pathlib import Path

import pytest

from dd_estimator.parameters.file import read_sections, values_for

from support.ros import HAS_ROS, REMAPPINGS


def require_launch():
    if not HAS_ROS:
        pytest.skip("ROS 2 and our messages are not sourced", allow_module_level=True)
    for module in ("launch_testing", "launch_ros"):
        pytest.importorskip(
            module, reason=f"{module} is not installed; test/ros runs the same scenarios"
        )


def description(file, *more, **arguments):
    from launch import LaunchDescription
    from launch_ros.actions import SetRemap
    from launch_testing.actions import ReadyToTest
    from launch_testing.util import KeepAliveProc

    ours = include(file, **arguments)
    remappings = [SetRemap(*pair) for pair in REMAPPINGS]
    return LaunchDescription([*remappings, ours, *more, KeepAliveProc(), ReadyToTest()])


class Started:
    """A node's namespace, remappings and parameters, from its command line."""

    def __init__(self, name, command):
        self.command = command
        self.remappings = [value for flag, value in pairwise(command) if flag == "-r"]
        spaces = [rule[6:] for rule in self.remappings if rule.startswith("__ns:=")]
        self.namespace, self.parameters = "".join(spaces), {}
        for flag, value in pairwise(command):
            if flag == "--params-file":
                node = f"{self.namespace}/{name}".lstrip("/")
                self.parameters |= values_for(read_sections(Path(value)), node)
        pairs = (value.split("=", 1) for flag, value in pairwise(command) if flag == "--set")
        self.parameters |= dict(pairs)


def include(file="localization.launch.py", **arguments):
    from ament_index_python import get_package_share_path
    from launch.actions import IncludeLaunchDescription

    path = get_package_share_path("dd_estimator") / "launch" / file
    texts = [(name, str(value)) for name, value in arguments.items()]
    return IncludeLaunchDescription(str(path), launch_arguments=texts)


def started(*entities):
    """The nodes by name, or None if the launch fails. With `true` as their prefix, none runs."""
    from launch import LaunchDescription, LaunchService, actions
    from launch.event_handlers import OnProcessStart

    nodes = {}

    def note(event, _):
        name = Path(event.cmd[1]).name
        nodes[name] = Started(name, event.cmd)

    prefix = actions.SetLaunchConfiguration("launch-prefix", "true")
    noting = actions.RegisterEventHandler(OnProcessStart(on_start=note))
    service = LaunchService()
    service.include_launch_description(LaunchDescription([prefix, noting, *entities]))
    return None if service.run() else nodes
