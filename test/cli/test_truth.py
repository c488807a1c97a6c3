"""A truth with stamps and errors of its own: scoring a run, and finding bounds with `check`."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from dd_estimator import Model
from dd_estimator.logs.truth import Truth
from dd_estimator.timeline.timing import SECOND, Timing

from support.data import SHARED, needs, needs_shared, read_rows

CART = """
period: 0.1
states: {x: {initial: 5, range: 50}}
inputs: {v: {range: 3}}
disturbances: {slip: 0.2}
dynamics: {x: x + dt*(v + slip)}
measurements: {gap: {equation: x, noise: 0.03}}
"""


def position(t):
    return 2 * np.sin(t)


def record(model=CART, late=0.0, noise=0.02, truth_noise=0.0, every=0.013, seconds=20):
    """Three files with stamps of their own. The wheels report 0.1 too little while x > 0."""
    random = np.random.default_rng(1)

    def write(name, times, values):
        rows = "".join(f"{t:.6f},{x:.9f}\n" for t, x in zip(times, values, strict=True))
        Path(f"{name}.csv").write_text(f"time,{name}\n{rows}")

    t = np.arange(0, seconds, 0.1)
    write("v", t, (position(t + 0.1) - position(t)) / 0.1 - 0.1 * (position(t) > 0))
    t = np.arange(0.01, seconds - 0.2, 0.17)
    write("gap", t, position(t - late) + random.uniform(-noise, noise, len(t)))
    t = np.arange(0.003, seconds - 0.2, every)
    write("true_x", t, position(t) + random.uniform(-truth_noise, truth_noise, len(t)))
    Path("m.yaml").write_text(model)
    return "m.yaml", "v.csv", "gap.csv", "true_x.csv"


def written():
    return yaml.safe_load(Path("p.yaml").read_text())["/**"]["ros__parameters"]


@pytest.mark.parametrize("gap", [0.01, 0.1, 0.24])
def test_the_doubt_covers_the_interpolation_of_a_turning_angle_with_a_kink(gap):
    def angle(t):
        return 3 * t + np.sin(2 * t) + np.abs(t - 2.05)

    model = Model.parse(
        "period: 0.1\nstates: {a: {initial: 1, angle: true}}\ndynamics: {a: a}\nmeasurements: {}"
    )
    truth, random = Truth(model, Timing()), np.random.default_rng(0)
    for t in np.cumsum(random.uniform(gap / 2, gap, round(8 / gap))):
        truth.add(round(t * SECOND), "true_a", math.remainder(angle(t), math.tau))
    times = np.arange(1, 4, 0.01)
    (values,), (doubts,) = truth.at(np.round(times * SECOND).astype(int))
    errors = np.abs((values - angle(times) + math.pi) % math.tau - math.pi)
    assert (errors <= doubts + 1e-8).all() and np.median(doubts) < 5 * gap**2


def test_a_truth_between_the_steps_is_scored_and_finds_a_late_sensor(command):
    code, printed = command("run", *record())
    assert code == 0 and "Missed truths: 0 of 197" in printed and "Warning" not in printed
    wide = CART.replace("slip: 0.2", "slip: 1")
    code, printed = command("run", *record(wide, late=0.2))
    assert code == 1 and int(re.search(r"Missed truths: (\d+)", printed)[1]) > 50


@needs("matplotlib")
@pytest.mark.parametrize("off", [0, 1])
def test_the_plot_gives_the_score_and_marks_the_misses(command, off):
    logs = record(seconds=3)
    rows = "".join(f"{k / 10},{position(k / 10) + off * (k == 20)}\n" for k in range(0, 30, 5))
    Path("true_x.csv").write_text(f"time,true_x\n{rows}")
    assert command("run", *logs, "--plot", "run.svg")[0] == off
    picture = Path("run.svg").read_text()
    assert f"Missed truths: {off} of " in picture and ("missed" in picture) == bool(off)


@pytest.mark.parametrize("seconds", [20, 500])
def test_the_summary_gives_the_median_width(command, seconds):
    printed = command("run", *record(seconds=seconds)[:-1], "-o", "out.csv")[1]
    widths = [float(row["x_upper"]) - float(row["x_lower"]) for row in read_rows("out.csv")]
    median = float(re.search(r"median\n.* (\S+)\n", printed)[1])
    assert median == pytest.approx(np.median(widths), rel=0.03)


def test_a_sparse_truth_draws_a_warning(command):
    code, printed = command("run", *record(every=2.0))
    assert code == 0 and re.search(r"Warning: x could be scored on only \d+ of 200", printed)


def test_a_shifted_truth_is_scored_at_its_true_time(command):
    logs = record()
    rows = [(float(row["time"]) + 0.5, row["true_x"]) for row in read_rows("true_x.csv")]
    Path("true_x.csv").write_text("time,true_x\n" + "".join(f"{t},{x}\n" for t, x in rows))
    assert command("run", *logs)[0] == 1
    assert "truths: 0 of 197" in command("run", *logs, "-p", "signals.true_x.shift=[-0.5,-0.5]")[1]


@pytest.mark.parametrize("name", ["run", "check"])
def test_the_truths_own_error_is_allowed_for_once_it_is_declared(command, name):
    logs = record(truth_noise=0.3, every=0.1)
    code, printed = command(name, *logs)
    assert code == 1 and "--truth-error" in printed
    assert command(name, *logs, "--truth-error", "x=0.3")[0] == 0


@pytest.mark.parametrize(("text", "words"), [("z=1", "not a state"), ("x=-1", "from 0 up")])
def test_a_wrong_truth_error_is_refused(command, text, words):
    code, printed = command("run", *record(seconds=1), "--truth-error", text)
    assert code == 2 and words in printed


@pytest.mark.parametrize("late", [0.0, 0.3, -0.08])
def test_check_writes_bounds_and_a_shift_under_which_a_run_misses_nothing(command, late):
    small = CART.replace("slip: 0.2", "slip: 0.01").replace("0.03", "0.001")
    logs = record(
        small.replace("range: 3", "range: 1").replace("initial: 5", "initial: [3, 4]"), late
    )
    Path("v.csv").write_text(Path("v.csv").read_text().replace("\n0.000000,", "\n#"))
    code, printed = command("check", *logs, "-p", "hold=0.15", "-o", "p.yaml")
    assert code == 1 and "Wrote p.yaml" in printed
    found = written()
    assert found.get("signals.gap.shift", [0, 0]) == pytest.approx([-late, -late], abs=0.004)
    assert 0.02 < found["noise.gap"] < 0.035 and 0.1 < found["disturbances.slip"] < 0.15
    assert found["hold"] == 0.15 and 2 < found["ranges.v"][1] < 3 and found["initial.x"][0] < 0
    for start in (["p.yaml"], ["m.yaml", "--params", "p.yaml"]):
        code, printed = command("run", *start, *logs[1:])
        assert code == 0 and "Missed truths: 0 of 198" in printed
    assert command("check", "p.yaml", *logs[1:])[0] == 0


def test_a_noisy_truth_still_shows_a_disturbance_over_many_steps(command):
    logs = record(CART.replace("slip: 0.2", "slip: 0.01"), truth_noise=0.02)
    assert command("check", *logs, "--truth-error", "x=0.02", "-o", "p.yaml")[0] == 1
    assert 0.09 < written()["disturbances.slip"] < 0.2  # single steps show up to 0.5


@pytest.mark.parametrize("noise", ["0.001*(1 + abs(x))", "['-min(0.002, 1 + x^2)', 0.003]"])
def test_a_bound_that_varies_is_scaled_and_keeps_its_form(command, noise):
    logs = record(CART.replace("0.03", noise), seconds=8)
    assert "times the bound" in command("check", *logs, "-o", "p.yaml")[1]
    assert "x" in str(written()["noise.gap"]) and command("check", "p.yaml", *logs[1:])[0] == 0


def test_without_a_truth_the_bounds_are_widened_until_a_run_passes(command):
    logs = record(CART.replace("slip: 0.2", "slip: 0.01").replace("0.03", "0.005"), seconds=8)[:3]
    code, printed = command("check", *logs, "-o", "p.yaml")
    assert code == 1 and "has no truth" in printed and "lower limit only" in printed
    assert command("run", "p.yaml", *logs[1:])[0] == 0


def test_nothing_is_written_if_no_bounds_help(command):
    logs = record(CART + "invariants: [x <= 1]", seconds=3)
    Path("p.yaml").write_text("as before")
    code, printed = command("check", *logs, "-o", "p.yaml")
    assert code == 1 and "Nothing is written" in printed
    assert Path("p.yaml").read_text() == "as before"
    assert (
        command("check", *logs, "-o", "v.csv")[0] == command("check", "m.yaml", "-o", "p")[0] == 2
    )


def test_check_says_why_it_has_nothing_to_compare(command):
    logs = record(seconds=5)
    Path("true_x.csv").write_text("time,true_x\n100,0\n100.1,0\n")
    printed = command("check", *logs)[1]
    assert "the truth, from 100 to 100.1, gives no value at any reading" in printed
    Path("v.csv").write_text("time,v\n0,1\n")
    Path("true_x.csv").write_text("time,true_x\n1,0\n1.1,0\n")
    assert "slip: an input is unknown on every step" in command("check", *logs)[1]


@needs_shared
def test_the_cars_first_try_misses_its_truth(command):
    folder = SHARED / "problems/car"
    logs = sorted(folder.glob("*.csv"))
    code, printed = command("run", folder / "first_try.yaml", *logs, "--max-boxes", 32)
    assert code == 1 and 150 < int(re.search(r"Missed truths: (\d+) of 1199", printed)[1]) < 180


@needs_shared
@needs("rosbags")
def test_the_markers_bag_gives_the_bounds_of_its_export(command):
    folder = SHARED / "problems/markers"
    for log, out in (("run.bag", "a.csv"), ("exported.csv", "b.csv")):
        options = ["--params", folder / "params.yaml", "--max-boxes", 32, "-o", out]
        assert command("run", folder / "model.yaml", folder / log, *options)[0] == 0
    assert read_rows("a.csv") == read_rows("b.csv")
