"""The launch files, started as a user would."""

import os
import re
import shutil
import signal
import subprocess
import time
from importlib.util import find_spec

import pytest

from support.bags import odometry, write_bag
from support.data import CART, FENCED_CART, needs, read_rows
from support.ros import PATIENCE, SECOND, needs_ros

pytestmark = [
    needs_ros,
    pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not installed"),
]
PARAMETERS = """
/**:
  ros__parameters:
    model: cart.yaml
    signals:
      v: {topic: /wheels, type: nav_msgs/msg/Odometry, field: twist.twist.linear.x}
      gap: {topic: /wheels, type: nav_msgs/msg/Odometry, field: pose.pose.position.x}
"""


def launch(*arguments):
    command = ["ros2", "launch", "dd_estimator", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def finished(process):
    try:
        printed = process.communicate(timeout=PATIENCE)[0]
        signals = {int(number) for number in re.findall(r"died .*?exit code -(\d+)", printed)}
        assert signals <= {signal.SIGINT, signal.SIGKILL}, printed  # the two that tests send
        return printed, process.returncode
    finally:
        process.send_signal(signal.SIGINT)  # after SIGTERM, launch would leave its nodes running


@pytest.mark.parametrize("example", ["vdp_mu5", "rover", "imu"])
def test_a_demo_ends_by_itself(example):
    printed, code = finished(launch("demo.launch.py", f"example:={example}", "duration:=2"))
    assert code == 0 and "PASSED" in printed and "ERROR" not in printed, printed


@pytest.mark.parametrize(
    "more", ["", "monitor:=true guard:=true", "respawn:=true", "monitor:=true bag:=."]
)
def test_a_bad_model_fails_the_launch_with_the_reason(more):
    printed, code = finished(launch("estimator.launch.py", "model:=nothing.yaml", *more.split()))
    assert code != 0 and "nothing.yaml: no such model file" in printed, printed


def test_a_guard_that_cannot_start_fails_the_launch_of_a_healthy_estimator():
    printed, code = finished(launch("estimator.launch.py", "model:=vdp_mu5", "guard:=true"))
    assert code != 0 and "the guard cannot start" in printed, printed


@pytest.mark.parametrize(
    ("argument", "reason"),
    [
        ("bag:=nothing", "bag: no such file or folder: nothing"),
        ("monitor:=perhaps", "monitor: expected true or false"),
        ("set:=max_boxes", "set: expected NAME=VALUE"),
        ("set:=horizon=0 max_boxes=many", "max_boxes"),
    ],
)
def test_a_bad_argument_fails_the_launch_with_the_reason(argument, reason):
    printed, code = finished(launch("estimator.launch.py", "params:=vdp_mu5", argument))
    assert code != 0 and reason in printed, printed


def test_the_launch_fails_once_every_node_has_crashed():
    process = launch("estimator.launch.py", "params:=vdp_mu5", "monitor:=true")
    pids = (int(m[1]) for line in process.stdout if (m := re.search(r"with pid \[(\d+)", line)))
    for pid in (next(pids), next(pids)):
        os.kill(pid, signal.SIGKILL)
    printed, code = finished(process)
    assert code != 0 and "the estimator failed with exit code -9" in printed, printed


@needs("rosbags")
@pytest.mark.skipif(not find_spec("ros2bag"), reason="ros2 bag is not installed")
def test_a_bag_plays_once_the_node_is_ready_and_agrees_with_replay(probe, command, tmp_path):
    stamps = [1000 * SECOND + k * SECOND // 10 for k in range(30)]
    bag = write_bag(
        "sqlite3", [("/wheels", t, odometry(t, 0.01 * k, 0.1)) for k, t in enumerate(stamps)]
    )
    (tmp_path / "cart.yaml").write_text(CART)
    (tmp_path / "p.yaml").write_text(PARAMETERS)
    assert command("run", "cart.yaml", bag, "--params", "p.yaml", "-o", "out.csv")[0] == 0
    process = launch(
        "estimator.launch.py", "params:=p.yaml", f"bag:={bag}", f"namespace:={probe.namespace}"
    )
    probe.listen("hull")
    probe.until(lambda: process.poll() is not None)
    printed, code = finished(process)
    assert code == 0, printed
    live, offline = [hull.upper[0] for hull in probe.estimates()], read_rows("out.csv")
    # The bag's clock stops at its last message, or just before it.
    assert len(live) >= 29 and live == [float(row["x_upper"]) for row in offline[: len(live)]]


def test_arguments_win_over_a_named_section_and_a_respawn_uses_the_ranges(probe, tmp_path):
    (tmp_path / "cart.yaml").write_text(FENCED_CART)
    section = "{ros__parameters: {model: cart.yaml, max_boxes: 5}}"
    (tmp_path / "p.yaml").write_text(f"/**: {section}\n{probe.namespace}/estimator: {section}")
    arguments = [f"params:={tmp_path}/p.yaml", "max_boxes:=9", f"namespace:={probe.namespace}"]
    process = launch("estimator.launch.py", *arguments, "respawn:=true")
    try:
        pid = next(int(m[1]) for line in process.stdout if (m := re.search(r"pid \[(\d+)", line)))
        probe.listen("hull", "boxes")
        for epoch, reach in ((0, 5), (1, 50)):
            while not [
                boxes for boxes in probe.estimates("boxes") if boxes.epoch == epoch and boxes.step
            ]:
                probe.send("input", time.time_ns(), v=0)
                probe.pause(0.1)
            assert reach <= probe.estimates()[-1].upper[0] < reach + 20
            assert len(probe.estimates("boxes")[-1].groups[0].lower) == 9
            if not epoch:
                os.kill(pid, signal.SIGKILL)
    finally:
        process.send_signal(signal.SIGINT)
        finished(process)


def test_the_guard_keeps_the_demo_out_of_a_zone_that_it_enters_without():
    printed, code = finished(launch("demo.launch.py", "example:=guarded", "duration:=6"))
    assert code == 0 and "broke a constraint on 0 steps" in printed, printed
    printed, code = finished(
        launch("demo.launch.py", "example:=guarded", "duration:=6", "guard:=false")
    )
    assert code != 0 and re.search(r"broke a constraint on [1-9]", printed), printed
