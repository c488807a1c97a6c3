"""guarded_navigation.launch.py around Nav2's own launch file, where Nav2 is installed."""

import os

import pytest

from support.launching import include, require_launch, started

require_launch()


def test_what_would_command_the_base_commands_the_guard_and_nav2s_chain_is_kept():
    from ament_index_python import get_packages_with_prefixes

    if "nav2_bringup" not in get_packages_with_prefixes():
        pytest.skip("Nav2 is not installed")
    nodes = started(include("guarded_navigation.launch.py"))
    humble = os.environ.get("ROS_DISTRO") == "humble"
    node, name = ["behavior_server"] * 2 if humble else ["opennav_docking", "docking_server"]
    assert f"{name}:cmd_vel:=cmd_vel_in" in nodes[node].remappings
    rules = nodes["controller_server"].remappings
    assert [rule for rule in rules if rule.startswith("cmd_vel:=")] == ["cmd_vel:=cmd_vel_nav"]
