"""Including our launch files in a launch test."""

import pytest

from support.ros import HAS_ROS, REMAPPINGS


def require_launch():
    if not HAS_ROS:
        pytest.skip("ROS 2 and our messages are not sourced", allow_module_level=True)
    for module in ("launch_testing", "launch_ros"):
        pytest.importorskip(
            module, reason=f"{module} is not installed; test/ros runs the same scenarios"
        )


def description(file, *more, **arguments):
    from ament_index_python import get_package_share_path
    from launch import LaunchDescription
    from launch.actions import IncludeLaunchDescription
    from launch_ros.actions import SetRemap
    from launch_testing.actions import ReadyToTest
    from launch_testing.util import KeepAliveProc

    path = get_package_share_path("dd_estimator") / "launch" / file
    ours = IncludeLaunchDescription(str(path), launch_arguments=arguments.items())
    remappings = [SetRemap(*pair) for pair in REMAPPINGS]
    return LaunchDescription([*remappings, ours, *more, KeepAliveProc(), ReadyToTest()])
