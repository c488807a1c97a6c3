"""localization.launch.py as Nav2's bring-up includes it. Most of these start no node."""

import signal
import subprocess
from itertools import pairwise
from pathlib import Path

import pytest

from support.corridor import MAP
from support.launching import include, require_launch, started
from support.ros import PATIENCE

require_launch()

from launch import actions  # noqa: E402
from launch_ros.actions import PushRosNamespace, SetRemap  # noqa: E402

NOSE = "[[0.55, 0.45], [0.55, -0.45], [-0.55, -0.45], [-0.55, 0.45]]"
NAV2 = f"""
amcl:
  ros__parameters: {{odom_frame_id: r1/odom, base_frame_id: r1/base, alpha1: 0.2}}
map_server:
  ros__parameters: {{yaml_filename: $(find-pkg-share dd_estimator)/config/maps/corridor.yaml}}
local_costmap:
  local_costmap:
    ros__parameters: {{footprint: '{NOSE}'}}
guard:
  ros__parameters: {{escape: 0.1}}
"""


@pytest.fixture
def nav2_file(tmp_path):
    (tmp_path / "nav2.yaml").write_text(NAV2)
    return tmp_path / "nav2.yaml"


@pytest.mark.parametrize(
    "file", ["localization.launch.py", "estimator.launch.py", "demo.launch.py"]
)
def test_a_later_include_sees_nothing_of_ours(file):
    seen = []
    look = [
        actions.OpaqueFunction(function=lambda c: seen.append(repr(c.launch_configurations)))
        for _ in range(2)
    ]
    assert started(SetRemap("a", "b"), look[0], include(file), look[1])
    assert seen[0] == seen[1]


@pytest.mark.parametrize(
    ("pushed", "given", "expected"),
    [
        ("r1", "r1", "/r1"),
        ("site/r1", "r1", "/site/r1"),
        ("r1", "/r1", "/r1"),
        ("r1", "", "/r1"),
        ("", "r1", "/r1"),
        ("site", "r1", "/site/r1"),
        ("car1", "r1", "/car1/r1"),
    ],
)
def test_the_namespace_applies_once(pushed, given, expected):
    push = [PushRosNamespace(pushed)] if pushed else []
    estimator = started(actions.GroupAction([*push, include(namespace=given)]))["estimator"]
    assert estimator.namespace == expected and "/tf:=tf" in estimator.remappings


@pytest.mark.parametrize("argument", ["params_file", "params"])
@pytest.mark.parametrize("namespace", ["", "r1"])
def test_a_nav2_file_reaches_the_nodes(nav2_file, argument, namespace):
    nodes = started(include(guard=True, monitor=True, namespace=namespace, **{argument: nav2_file}))
    guard, monitor = nodes["guard"].parameters, nodes["monitor"].parameters
    assert float(guard["look_ahead"]) > 0
    assert (guard["footprint"], guard["escape"], monitor["look_ahead"]) == (NOSE, "0.1", "0.0")
    estimator = nodes["estimator"].parameters
    assert estimator["odom_frame"] == "r1/odom" and "alpha1" not in estimator
    assert Path(estimator["maps.walls"]).read_text() == MAP.read_text()


def test_nav2s_arguments_are_taken_and_win_over_its_file(nav2_file):
    theirs = {"use_sim_time": "False", "autostart": "true", "use_composition": "True"}
    theirs |= {"container_name": "nav2_container", "log_level": "warn", "map": MAP}
    estimator = started(include(params_file=nav2_file, odom_frame="1e3", **theirs))["estimator"]
    assert ("--log-level", "warn") in pairwise(estimator.command)
    assert estimator.parameters["odom_frame"] == "1e3"
    assert estimator.parameters["maps.walls"] == str(MAP)


def test_a_watch_is_one_node_that_takes_the_running_map(nav2_file):
    nodes = started(include(watch="amcl_pose", watch_metres=0.3, params_file=nav2_file))
    assert list(nodes) == ["estimator"] and "maps.walls" not in nodes["estimator"].parameters
    wanted = {"watch": "amcl_pose", "watch_metres": "0.3", "odom_frame": "r1/odom"}
    assert wanted.items() <= nodes["estimator"].parameters.items()


def test_the_guard_can_stand_between_cmd_vel_and_the_base():
    guard = started(include(guard=True, cmd_vel_in="cmd_vel", cmd_vel_out="safe"))["guard"]
    assert {"cmd_vel_in:=cmd_vel", "cmd_vel:=safe"} <= set(guard.remappings)
    assert started(include(guard=True, cmd_vel_in="cmd_vel")) is None


def test_the_mask_and_the_outline_can_come_from_topics():
    guard = started(include(guard=True, keep_out_topic="mask"))["guard"].parameters
    assert guard["keep_out_topic"] == "mask"
    assert guard["footprint_topic"] == "local_costmap/footprint"
    assert started(include(keep_out_topic="mask")) is None


def test_running_nodes_have_the_files_values_and_the_log_says_so(probe, nav2_file):
    command = ["ros2", "launch", "dd_estimator", "localization.launch.py", "monitor:=true"]
    command += [f"params_file:={nav2_file}", f"namespace:={probe.namespace}", "use_respawn:=True"]
    command += ["odom_frame:=1e3"]
    launch = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    try:
        names = ["footprint", "look_ahead", "odom_frame", "respawn_file"]
        answer = probe.call(
            "monitor/get_parameters", "rcl_interfaces/srv/GetParameters", names=names
        )
    finally:
        launch.send_signal(signal.SIGINT)
        log = launch.communicate(timeout=PATIENCE)[0]
    *values, respawn_file = (value.string_value for value in answer.values)
    assert values == [NOSE, "0.0", "1e3"] and respawn_file
    assert f"local_costmap.footprint = {NOSE}" in log
    assert "Not taken: amcl.odom_frame_id (odom_frame is set); amcl's alpha1" in log
