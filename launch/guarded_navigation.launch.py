"""Nav2's navigation_launch.py, with every command for the base sent to the guard instead.

Its arguments, such as `params_file` and `use_sim_time`, are passed on.
"""

import os
from typing import Any

from ament_index_python import get_package_share_path
from launch import LaunchContext, LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import SetRemap

from dd_estimator.ros.launching import ARGUMENTS, description

# The nodes that command the base, each with its own name for that topic. A rule for `cmd_vel`
# that named no node would also undo Nav2's own rules, and take its smoother out of the chain.
HUMBLE = ("velocity_smoother:cmd_vel_smoothed", "behavior_server:cmd_vel")
LATER = ("collision_monitor:cmd_vel", "docking_server:cmd_vel", "following_server:cmd_vel")


def actions(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    outputs = HUMBLE if os.environ.get("ROS_DISTRO") == "humble" else LATER
    # SetRemap appends to this list in place, which would reach beyond our group.
    given["ros_remaps"] = list(given.get("ros_remaps", []))
    navigation = get_package_share_path("nav2_bringup") / "launch" / "navigation_launch.py"
    return [
        *(SetRemap(output, given["cmd_vel_in"]) for output in outputs),
        IncludeLaunchDescription(PythonLaunchDescriptionSource(str(navigation))),
    ]


def generate_launch_description() -> LaunchDescription:
    return description({"cmd_vel_in": ARGUMENTS["cmd_vel_in"]}, actions)
