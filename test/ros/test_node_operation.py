import math
import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from dd_estimator.interval.compiler.jit import cache_folder

from support import scenarios
from support.data import CART
from support.ros import PATIENCE, SECOND, as_time, executable, interface, needs_ros

pytestmark = needs_ros
START = scenarios.START
ARM = """
period: 0.1
states: {a: {initial: 9}, b: {initial: 9}, c: {initial: 9}, y: {initial: [-pi, pi], angle: true}}
dynamics: {a: a, b: b, c: c, y: y}
measurements:
  joint: {equation: a, noise: 0.1}
  beam: {equation: b, noise: 0.1}
  level: {equation: c, noise: 0.1}
  yaw: {equation: y, noise: 0.1, angle: true}
"""


def test_the_scenarios_of_the_launch_tests(probe):
    probe.estimator("vdp_mu5", "-r", "__node:=estimator")
    scenarios.agrees_with_the_library(probe)
    scenarios.reports_an_empty_set_and_recovers_on_reset(probe)


def test_killing_the_estimator_is_never_safe(probe):
    estimator = probe.estimator("vdp_mu5", use_sim_time=False)
    probe.start("monitor", model="vdp_mu5", constraints={"small": "abs(x1) < 50"})
    probe.start("plant", model="vdp_mu5")
    scenarios.is_safe_only_while_the_estimator_lives(probe, estimator.kill)


def test_the_monitor_gives_each_verdict_and_none_without_ok(probe):
    probe.estimator(CART)
    constraints = {"a": "x < 2", "b": "x < 1", "c": "x < 0"}
    probe.start(
        "monitor", model="model.yaml", use_sim_time=True, max_age=100, constraints=constraints
    )
    probe.connect_monitor()
    probe.send("measurement", START, gap=1)
    probe.run_to(START)
    probe.until(lambda: not probe.heard["safety"][-1].detail)
    found = {
        item.name: (item.verdict, round(item.margin, 6))
        for item in probe.heard["safety"][-1].constraints
    }
    assert found == {"a": ("safe", 0.95), "b": ("unknown", -0.05), "c": ("violated", -1.05)}
    probe.send("measurement", START + SECOND // 10, gap=-4)
    probe.run_to(START + SECOND // 10)
    probe.until(lambda: "inconsistent" in probe.heard["safety"][-1].detail)
    assert {item.verdict for item in probe.heard["safety"][-1].constraints} == {"unknown"}


def test_the_monitor_gives_its_verdict_once_its_clock_has_caught_up(probe):
    probe.estimator(CART)
    settings = {"use_sim_time": True, "max_age": PATIENCE, "constraints": {"a": "x < 2"}}
    probe.start("monitor", "-r", "/clock:=late/clock", model="model.yaml", **settings)
    probe.connect_monitor()
    probe.send("measurement", START, gap=1)
    probe.run_to(START)
    probe.until(lambda: "from the clock" in probe.heard["safety"][-1].detail)
    assert not any(report.safe for report in probe.heard["safety"])
    probe.set_clock(START, "late/clock")
    assert probe.until(lambda: probe.heard["safety"][-1].safe)


def test_signals_come_from_standard_messages_of_best_effort_publishers(probe):
    from rclpy.qos import qos_profile_sensor_data

    bindings = {
        "joint": ("sensor_msgs/msg/JointState", "position[elbow]"),
        "beam": ("sensor_msgs/msg/LaserScan", "ranges[1]"),
        "level": ("std_msgs/msg/Float64", "data"),
        "yaw": ("sensor_msgs/msg/Imu", "orientation.yaw"),
    }
    signals = {
        n: {"topic": n, "type": kind, "field": field} for n, (kind, field) in bindings.items()
    }
    probe.estimator(ARM, signals=signals)
    joint, beam, level, yaw = messages = [interface(kind)() for kind, _ in bindings.values()]
    joint.name, joint.position, beam.ranges, level.data = (
        ["wrist", "elbow"],
        [7.0, 1.0],
        [8.0, 2.0],
        3.0,
    )
    yaw.orientation.z, yaw.orientation.w = math.sin(0.25), math.cos(0.25)
    joint.header.stamp = beam.header.stamp = yaw.header.stamp = as_time(START)
    probe.set_clock(START)
    for name, message in zip(bindings, messages, strict=True):
        probe.publisher(name, type(message), qos_profile_sensor_data).publish(message)
    assert list(probe.run_to(START).upper) == pytest.approx([1.1, 2.1, 3.1, 0.6])


def test_the_lifecycle_can_be_managed_and_no_step_is_lost_while_inactive(probe):
    (probe.folder / "cart.yaml").write_text(CART)
    probe.start("estimator", autostart=False, use_sim_time=True)
    assert not probe.transition("configure")
    value = interface("rcl_interfaces/msg/ParameterValue")(type=4, string_value="cart.yaml")
    change = {"parameters": [interface("rcl_interfaces/msg/Parameter")(name="model", value=value)]}
    setting = ("estimator/set_parameters", "rcl_interfaces/srv/SetParameters")
    assert probe.call(*setting, **change).results[0].successful
    assert probe.transition("configure") and probe.transition("activate")
    assert "clean up first" in probe.call(*setting, **change).results[0].reason
    probe.connect()
    probe.send("measurement", START, gap=1)
    probe.run_to(START)
    assert probe.transition("deactivate")
    probe.set_clock(START + SECOND + 8 * 10**7)
    assert probe.diagnostic("estimate")[2]["step"] == "10" and not probe.heard["ready"][-1].data
    assert probe.transition("activate")
    assert probe.run_to(START + 11 * SECOND // 10).step == 11 and len(probe.estimates()) == 2
    assert all(
        probe.transition(label) for label in ("deactivate", "cleanup", "configure", "shutdown")
    )


def test_parameters_are_described_and_blurred_types_understood(probe):
    loose = ["-p", "pose.y:=y", "-p", "tolerance:=1e-9", "-p", "history:=2", "-p", "max_boxes:=8.0"]
    probe.estimator("rover", *loose, "-r", "__node:=renamed")
    names = {"names": ["max_boxes", "history"]}
    boxes, history = probe.call(
        "renamed/describe_parameters", "rcl_interfaces/srv/DescribeParameters", **names
    ).descriptors
    assert "Boxes" in boxes.description and boxes.integer_range[0].from_value == 1
    assert history.floating_point_range[0].to_value == 3600


def test_two_estimators_run_side_by_side(probe):
    for side in ("left", "right"):
        where = ["-r", f"__ns:={probe.namespace}/{side}", "-r", f"/clock:={probe.namespace}/clock"]
        probe.start("estimator", *where, model="vdp_mu5", use_sim_time=True)
    probe.listen("left/hull", "right/hull")
    probe.until(lambda: probe.heard["left/hull"] and probe.heard["right/hull"])
    probe.send("left/measurement", START, y1=-0.5)
    probe.send("right/measurement", START, y1=0.5)
    probe.set_clock(START)
    left, right = (
        probe.until(lambda s=s: probe.estimates(f"{s}/hull"))[0] for s in ("left", "right")
    )
    assert (left.upper[0], right.upper[0]) == pytest.approx((-0.3, 0.7))


def test_boxes_are_throttled_and_merged_and_the_pose_and_markers_follow_the_hull(probe):
    probe.estimator(
        "rover", boxes_period=0.5, boxes_limit=10, pose={"x": "x", "y": "y", "yaw": "theta"}
    )
    probe.listen("boxes", "pose", "markers")
    probe.until(lambda: probe.heard["boxes"])
    probe.pause(0.3)
    probe.send("measurement", START, range_north=5, range_east=7, range_west=9.6)
    probe.run_to(START + SECOND)
    probe.until(
        lambda: (
            len(probe.estimates("boxes")) == 3 and probe.heard["pose"] and probe.heard["markers"]
        )
    )
    hull, group = probe.estimates()[0], probe.estimates("boxes")[0].groups[0]
    assert [boxes.step for boxes in probe.estimates("boxes")] == [0, 5, 10] and len(
        group.lower
    ) == 30
    assert (min(group.lower[0::3]), max(group.upper[1::3])) == (hull.lower[0], hull.upper[1])
    assert probe.heard["pose"][0].pose.position.x == pytest.approx(
        (hull.lower[0] + hull.upper[0]) / 2
    )
    boxes, frame = probe.heard["markers"][0].markers
    assert len(boxes.points) > 80 and max(point.y for point in frame.points) == hull.upper[1]
    values = probe.diagnostic("estimate")[2]
    assert {"step time (ms)", "backlog (steps)", "boxes", "box budget binds", "width of x"} <= set(
        values
    )


@pytest.mark.parametrize("signals", [[signal.SIGTERM], [signal.SIGINT] * 3])
def test_a_signal_ends_the_node_quietly(probe, signals):
    process = probe.estimator("vdp_mu5")
    for number in signals:
        process.send_signal(number)
        probe.pause(0.01)
    assert process.wait(PATIENCE) == 0 and "Traceback" not in probe.output(process)


def test_a_signal_ends_a_node_that_was_cleaned_up(probe):
    process = probe.estimator("vdp_mu5")
    assert probe.transition("deactivate") and probe.transition("cleanup")
    probe.pause(1.0)
    process.send_signal(signal.SIGTERM)
    assert process.wait(PATIENCE) == 0


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "`model` is not set"),
        ({"model": "vdp_mu5", "max_boxes": 0}, "max_boxes must be a whole number from 1"),
        ({"model": "vdp_mu5", "groups": ["x1", True]}, "quote names such as y"),
        (
            {
                "model": "vdp_mu5",
                "signals": {"y1": {"topic": "a", "type": "std_msgs/Float64", "field": "date"}},
            },
            "signals.y1: field 'date': the message has no 'date'; did you mean 'data'",
        ),
    ],
)
def test_bad_parameters_end_the_node_with_the_reason(probe, parameters, message):
    process = probe.start("estimator", **parameters)
    assert process.wait(PATIENCE) == 2
    assert message in probe.output(process) and "Traceback" not in probe.output(process)


def test_the_nodes_run_without_a_home(probe):
    """Only the monitor goes without the kernel cache too, since it has the least to compile."""
    homeless = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "ROS_HOME"), f"{os.devnull}/x")
    homeless |= {"NUMBA_CACHE_DIR": "", "ROS_LOG_DIR": "", "TMPDIR": str(probe.folder)}
    settings = {"use_sim_time": True, "max_age": PATIENCE, "constraints": {"a": "x1 < 9"}}
    monitor = probe.start("monitor", environment=homeless, model="vdp_mu5", **settings)
    cached = homeless | {"NUMBA_CACHE_DIR": str(cache_folder().parents[1])}
    probe.estimator("vdp_mu5", environment=cached)
    probe.connect_monitor()
    probe.send("measurement", START, y1=0)
    assert probe.run_to(START).status == "ok"
    assert probe.until(lambda: probe.heard["safety"][-1].safe)
    assert "NUMBA_CACHE_DIR" in probe.output(monitor)


@pytest.mark.parametrize("example", ["vdp_mu5", "rover", "imu"])
def test_a_demo_ends_by_itself_with_a_summary(example):
    command = [sys.executable, executable("demo"), example, "--duration", "2"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0 and "the truth was outside on 0" in done.stdout, done.stderr


def test_the_scoreboard_fails_if_the_truth_is_outside(probe):
    probe.estimator(CART)
    scoreboard = probe.start("scoreboard", duration=0.1)
    # It joins whenever DDS lets it, and of any two steps in a row one is a miss.
    for step in range(10 * PATIENCE):
        stamp = START + step * SECOND // 10
        probe.send("measurement", stamp, gap=1)
        probe.send("truth", stamp, x=1 if step % 2 else 3)
        probe.set_clock(stamp)
        with suppress(subprocess.TimeoutExpired):
            scoreboard.wait(0.1)
            break
    assert scoreboard.returncode == 1
    assert "2 steps (2 ok); the truth was outside on 1" in probe.output(scoreboard)
