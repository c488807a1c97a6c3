"""No parameter is ignored in silence, and a flag can mend a file."""

from pathlib import Path

import pytest

from dd_estimator.parameters.file import misspelt_sections, read_parameters
from dd_estimator.parameters.spelling import unknown_parameters

from support.data import ROOT


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("actuation_dely", "'actuation_delay'"),
        ("look_ahead.time", "'look_ahead'"),
        ("constraint.wall", "'constraints.wall'"),
        ("constraints", "constraints.NAME"),
        ("command.v", "'commands.v'"),
        ("signal.v.topic", "'signals.v.topic'"),
        ("signals.v.shfit", "'shift'"),
        ("pose.yaww", "'pose.yaw'"),
        ("map.walls", "'maps.walls'"),
        ("use_simtime", "'use_sim_time'"),
    ],
)
def test_a_misspelt_name_gets_a_hint(name, hint):
    assert hint in unknown_parameters([name, "max_boxes"])[name]


@pytest.mark.parametrize("file", sorted(ROOT.glob("test/formats/v*/*.params.yaml")))
def test_released_files_draw_no_warning(file):
    assert not unknown_parameters([*read_parameters(file), "qos_overrides./tf.publisher.depth"])


@pytest.mark.parametrize(
    ("sections", "doubts"),
    [(["**", "gaurd"], 1), (["Guard"], 1), (["guard", "guard_2", "estimator", "amcl", "**"], 0)],
)
def test_a_misspelt_section_is_named(sections, doubts):
    assert len(misspelt_sections({name: {} for name in sections}, "guard")) == doubts


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("max_boxes: many", ["-p", "max_boxes=4"]),
        ("max_boxes: many", ["--max-boxes", "4"]),
        ("signals: {v: {topic: odom, type: nav_msgs/Odometry}}", ["-p", "signals.v.field=x"]),
    ],
)
def test_a_flag_overrides_a_value_that_is_wrong_in_the_file(command, line, cure):
    Path("p.yaml").write_text(f"/**:\n  ros__parameters:\n    {line}\n")
    Path("log.csv").write_text("time,v,gap\n0,0,1\n")
    run = ("run", "cart.yaml", "log.csv", "--params", "p.yaml")
    code, printed = command(*run)
    assert code == 2 and "p.yaml: " in printed
    assert command(*run, *cure)[0] == 0


def test_a_wrong_flag_is_not_blamed_on_the_file(command):
    Path("p.yaml").write_text("/**: {ros__parameters: {lag: 1}}")
    code, printed = command("check", "cart.yaml", "--params", "p.yaml", "-p", "lag=long")
    assert code == 2 and "lag must be" in printed and "p.yaml" not in printed
