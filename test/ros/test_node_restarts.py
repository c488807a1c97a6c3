"""Restarts, stalls and warnings, on a cart that has driven off."""

import signal
import time

import pytest

from support.data import CART, FENCED_CART, PAIR
from support.ros import SECOND, interface, needs_ros, stamp_of

pytestmark = needs_ros
START, STEP = 1000 * SECOND, SECOND // 10
RESET = ("estimator/reset", "dd_estimator/srv/Reset")


def drive_off(probe):
    """From 4 to 12."""
    probe.send("measurement", START, gap=4)
    for k in range(41):
        probe.send("input", START + k * STEP, v=2)
    assert probe.run_to(START + 40 * STEP).lower[0] > 11


def set_parameter(probe, node, name, text):
    value = interface("rcl_interfaces/msg/ParameterValue")(type=4, string_value=text)
    change = [interface("rcl_interfaces/msg/Parameter")(name=name, value=value)]
    answer = probe.call(
        f"{node}/set_parameters", "rcl_interfaces/srv/SetParameters", parameters=change
    )
    return answer.results[0]


def next_estimate(probe, stamp):
    """Samples are repeated, since a new subscription takes time to match."""
    seen = len(probe.estimates())
    probe.set_clock(stamp + 8 * 10**7)
    while len(probe.estimates()) == seen:
        probe.send("input", stamp, v=0)
        probe.pause(0.1)
    return probe.estimates()[-1]


@pytest.mark.parametrize("how", ["configure", "respawn"])
@pytest.mark.parametrize("model", [FENCED_CART, CART], ids=["ranges", "no ranges"])
def test_a_restart_uses_the_ranges_or_warns(probe, model, how):
    options = {"respawn_file": str(probe.folder / "epoch")}
    process = probe.estimator(model, **options)
    drive_off(probe)
    if how == "respawn":
        process.kill()
        process = probe.estimator(model, **options)
    else:
        assert all(map(probe.transition, ("deactivate", "cleanup", "configure", "activate")))
    hull = next_estimate(probe, START + 40 * STEP)
    assert hull.epoch == 1
    if model is CART:
        assert "restarted from the initial box for x" in probe.output(process)
        assert probe.diagnostic("estimate")[0] == 1
    else:
        assert hull.status == "ok" and hull.upper[0] == 50


def test_a_reset_into_an_initial_box_that_was_left_warns(probe):
    process = probe.estimator(CART)
    drive_off(probe)
    answer = probe.call(*RESET)
    assert answer.success and "warning" in answer.message
    assert "not within the initial box" in probe.output(process)


def test_steps_after_a_stall_do_not_rest_on_a_held_input(probe):
    process = probe.estimator(CART, use_sim_time=False, hold=60, input_delay=0.05, reliable=True)
    while not probe.estimates():
        probe.send("input", time.time_ns(), v=0)
        probe.pause(0.1)
    probe.send("measurement", time.time_ns(), gap=0)
    probe.pause(0.5)
    process.send_signal(signal.SIGSTOP)
    probe.pause(0.3)
    began = time.time_ns()  # the sample that says so is lost
    probe.pause(2)
    process.send_signal(signal.SIGCONT)
    probe.until(lambda: stamp_of(probe.estimates()[-1]) > began + 2 * SECOND)
    assert all(h.upper[0] >= 2 * (stamp_of(h) - began) / SECOND for h in probe.estimates())
    assert "stalled" in probe.diagnostic("estimate")[1]


def test_an_inconsistency_in_a_replay_is_published_logged_and_diagnosed(probe):
    process = probe.estimator(FENCED_CART)
    drive_off(probe)
    probe.send("measurement", START + 39 * STEP, gap=20)
    probe.until(lambda: probe.diagnostic("/measurement")[2]["rewound"] == "1")
    assert probe.run_to(START + 41 * STEP).status == "inconsistent"
    probe.run_to(START + 42 * STEP)
    level, text, _ = probe.diagnostic("estimate")
    assert level == 1 and "step 39" in text and "step 39" in probe.output(process)


def test_odometry_that_is_never_used_in_time_draws_advice(probe):
    probe.estimator(CART)
    probe.send("measurement", START, gap=0)
    for k in range(30):
        probe.send("input", START + k * STEP // 3 + 10**6, v=1)
    probe.run_to(START + 9 * STEP)
    level, text, _ = probe.diagnostic("estimate")
    assert level == 1 and "`input_delay: " in text and "`lag: " in text


def test_a_best_effort_publisher_is_named_when_reliable_is_set(probe):
    from rclpy.qos import qos_profile_sensor_data

    probe.estimator(CART, reliable=True)
    probe.set_clock(START)
    kind = interface("dd_estimator/msg/Sample")
    probe.node.create_publisher(kind, "measurement", qos_profile_sensor_data)
    assert probe.until(lambda: "best effort" in probe.heard["hull"][-1].detail)
    assert "QoS" in probe.diagnostic("/measurement")[1]


def test_the_monitor_checks_a_changed_constraint_and_refuses_other_changes(probe):
    probe.estimator(CART)
    probe.start(
        "monitor", model="model.yaml", use_sim_time=True, max_age=500, constraints={"a": "x < 2"}
    )
    probe.connect_monitor()
    probe.send("measurement", START, gap=1)
    probe.run_to(START)
    probe.until(lambda: probe.heard["safety"][-1].safe)
    assert "unknown name" in set_parameter(probe, "monitor", "constraints.a", "z < 0").reason
    assert not set_parameter(probe, "monitor", "model", "rover").successful
    assert set_parameter(probe, "monitor", "constraints.a", "x < 0").successful
    assert probe.until(lambda: probe.heard["safety"][-1].constraints[0].verdict == "violated")


def test_the_monitor_objects_to_another_idea_of_what_is_an_angle(probe):
    probe.estimator(CART.replace("5]}", "5], angle: true}").replace("0.05}", "0.05, angle: true}"))
    (probe.folder / "plain.yaml").write_text(CART)
    probe.start(
        "monitor", model="plain.yaml", use_sim_time=True, max_age=500, constraints={"a": "x < 2"}
    )
    probe.connect_monitor()
    probe.send("measurement", START, gap=1)
    probe.run_to(START)
    probe.until(lambda: "`angle` for x" in probe.heard["safety"][-1].detail)
    assert not any(report.safe for report in probe.heard["safety"])


def test_a_launch_argument_wins_over_a_named_section(probe):
    (probe.folder / "named.yaml").write_text("/**/estimator: {ros__parameters: {max_boxes: 5}}")
    named = [
        "--params-file",
        probe.folder / "named.yaml",
        "--",
        "--set",
        "max_boxes=9",
        "--ros-args",
    ]
    probe.estimator(CART, *named)
    drive_off(probe)
    assert probe.diagnostic("estimate")[2]["box budget"] == "9"


def test_the_monitor_gains_from_the_horizon_on_a_difference(probe):
    rule = {"constraints": {"close": "abs(a - b) < 0.02"}}
    probe.estimator(PAIR, **rule)
    probe.start("monitor", model="model.yaml", use_sim_time=True, max_age=500, **rule)
    probe.connect_monitor()
    for k in range(2000):
        probe.send("measurement", START + k * STEP // 2, seen=0)
        probe.send("input", START + k * STEP // 2, force=0)
        if k % 50 == 49:
            hull = probe.run_to(START + k * STEP // 2, clock=START + k * STEP // 2)
            probe.pause(0.2)
            if probe.heard["safety"][-1].safe:
                break
    assert probe.heard["safety"][-1].safe and hull.upper[0] - hull.lower[0] > 0.9
