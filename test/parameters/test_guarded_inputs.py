"""An input that is the guard's command acts late, and no longer than the base follows it."""

import csv
import io
from argparse import Namespace
from pathlib import Path

import pytest

from dd_estimator import InputError
from dd_estimator.cli.loading import load_settings

COMMAND = "signals: {v: {topic: cmd_vel, type: geometry_msgs/msg/Twist, field: linear.x}}"
ODOMETRY = "signals: {v: {topic: odom, type: nav_msgs/msg/Odometry, field: twist.twist.linear.x}}"
GUARD = "commands: {v: linear.x}, actuation_delay: 0.3"


def write(sections):
    lines = [f"{name}: {{ros__parameters: {{{text}}}}}" for name, text in sections.items()]
    Path("p.yaml").write_text("\n".join(lines))


def timing(sections, node=None, **overrides):
    write(sections)
    options = Namespace(model="cart.yaml", params="p.yaml", node=node, param=overrides)
    return load_settings(options).timing.of("v")


@pytest.mark.parametrize(
    ("sections", "most"),
    [
        ({"/**": f"{COMMAND}, {GUARD}"}, 0.3),
        ({"/**": f"{COMMAND}, commands: {{v: linear.x}}"}, 0.1),
        ({"estimator": COMMAND, "guard": GUARD}, 0.3),
        ({"estimator": COMMAND, "guard": "base: holonomic"}, 0.1),
        ({"estimator": COMMAND, "guard": "actuation_delay: 0.3"}, 0.3),
        ({"estimator": COMMAND, "brake": GUARD}, 0.3),
        ({"/**": f"{COMMAND}, {GUARD}", "/**/guard": "actuation_delay: 0.05"}, 0.05),
        ({"/a/estimator": COMMAND, "/a/guard": GUARD, "/b/guard": f"{GUARD}5"}, 0.3),
        ({"/a/estimator": COMMAND, "/**/guard": GUARD}, 0.3),
        ({"/**": f"{COMMAND}, {GUARD}, signals.v.shift: [0.0, 0.0]"}, 0),
        ({"/**": f"{ODOMETRY}, {GUARD}"}, 0),
        ({"/**": GUARD}, 0),
        ({"/**": COMMAND}, 0),
    ],
)
def test_the_default_shift(command, sections, most):
    assert timing(sections).shift == (0, most)


def test_a_flag_wins_over_the_guards_section(command):
    assert timing({"estimator": COMMAND, "guard": GUARD}, actuation_delay="0.5").shift == (0, 0.5)


@pytest.mark.parametrize(
    ("given", "hold"),
    [("hold: 5", 0.2), ("hold: 0.15", 0.15), ("lag: 1", None), ("command_time: 0.05", 0.05)],
)
def test_a_command_is_not_held_past_the_bases_time_out(command, given, hold):
    assert timing({"/**": f"{COMMAND}, {GUARD}, {given}"}).hold == hold


@pytest.mark.parametrize("shift", ["0.1", "[0.2, 0.1]", "[0, soon]", "[0, inf]", "[0, 1e9]"])
def test_a_bad_shift_is_named(command, shift):
    with pytest.raises(InputError, match=r"signals\.v\.shift must be"):
        timing({"/**": "lag: 1"}, **{"signals.v.shift": shift})


def test_a_replay_holds_a_base_that_acts_late(command):
    write({"estimator": f"{COMMAND}, hold: 0.2", "guard": GUARD})
    rows = [f"{k / 10},{int(k >= 5)},{'' if k else 0}" for k in range(20)]
    Path("log.csv").write_text("\n".join(["time,v,gap", *rows]))
    _, printed = command("run", "cart.yaml", "log.csv", "--params", "p.yaml", "-o", "out.csv")
    last = list(csv.DictReader(io.StringIO(Path("out.csv").read_text())))[-1]
    late, prompt = 1.9 - 0.8, 1.9 - 0.5
    assert float(last["x_lower"]) < late - 0.19 and prompt + 0.19 < float(last["x_upper"]), printed
