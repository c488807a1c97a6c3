"""A sensor that is added by the recipe in CONTRIBUTING.md works in every command and the node."""

import sys
from pathlib import Path

import pytest

from dd_estimator.model.file.poses import SENSOR_SECTIONS

from support.ceiling_camera import SECTION, TYPE
from support.data import ROOT, needs, read_rows
from support.ros import SECOND, as_time, executable, interface

MODEL = """
period: 0.1
constants: {error: 0.05}
states:
  x: {initial: 3, range: 9}
  y: {initial: 3, range: 9}
  theta: {initial: 0.1, angle: true}
odometry:
  pose: [x, y, theta]
  max_speed: 1
  max_turn_rate: 1
  metres_per_metre: 0.1
  metres_per_radian: 0
  metres_per_second: 0.01
  radians_per_metre: 0
  radians_per_radian: 0.1
  radians_per_second: 0.01
cameras:
  overhead: {error: error}
"""
NODE = f"""#!{sys.executable}
import runpy, sys
from dd_estimator.model.file.poses import SENSOR_SECTIONS
sys.path.append({str(ROOT / "test/support")!r})
from ceiling_camera import SECTION
SENSOR_SECTIONS["cameras"] = SECTION
runpy.run_path("NODE", run_name="__main__")
"""


@pytest.fixture
def simulated(command, monkeypatch):
    monkeypatch.setitem(SENSOR_SECTIONS, "cameras", SECTION)
    Path("m.yaml").write_text(MODEL)
    assert command("simulate", "m.yaml", "--steps", 20, "-o", "log.mcap")[0] == 0
    return command


def last_width(command, *options):
    code, printed = command("run", "m.yaml", "log.mcap", "-o", "out.csv", *options)
    assert code == 0 and "21 ok" in printed and "Missed truths: 0 of 21" in printed
    row = read_rows("out.csv")[-1]
    return float(row["x_upper"]) - float(row["x_lower"])


@needs("rosbags")
def test_run_uses_its_simulated_readings_and_covers_its_delay(simulated):
    assert last_width(simulated) < 0.101
    late = "-p", "signals.overhead.stamp=receive", "-p", "signals.overhead.delay=0.2"
    assert 0.15 < last_width(simulated, *late) < 0.6


@needs("rosbags")
def test_check_describes_it_and_finds_its_bound_broken(simulated):
    code, printed = simulated("check", "m.yaml", "log.mcap")
    assert code == 0 and "The camera overhead sees x, y, theta" in printed
    assert "No measurements" not in printed
    code, printed = simulated("check", "m.yaml", "log.mcap", "-p", "constants.error=0.01")
    assert code == 1 and "readings of overhead break the bound on overhead" in printed


def test_the_node_uses_it_and_shows_its_diagnosis(probe):
    (node := probe.folder / "with_camera").write_text(
        NODE.replace("NODE", str(executable("estimator")))
    )
    node.chmod(0o755)
    (probe.folder / "m.yaml").write_text(MODEL)
    probe.start(node, model="m.yaml", use_sim_time=True)
    probe.connect()
    seen = interface(TYPE)()
    seen.header.stamp, seen.point.x, seen.point.y = as_time(SECOND), 1.0, 2.0
    probe.set_clock(SECOND)
    probe.publisher("overhead", type(seen)).publish(seen)
    hull = probe.run_to(SECOND)
    assert hull.status == "ok" and [*hull.lower[:2]] == pytest.approx([0.95, 1.95])
    assert "the lens of overhead is dusty" in probe.diagnostic("estimate")[1]
