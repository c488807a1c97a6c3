import re
from pathlib import Path

import pytest

from dd_estimator.examples import example_names

from support.data import CART, SHARED, estimates, needs, needs_shared, problem, read_rows


@pytest.fixture
def log(command):
    assert command("simulate", "cart.yaml", "--steps", 300, "-o", "log.csv")[0] == 0
    return Path("log.csv")


@needs_shared
@pytest.mark.parametrize("strategy", ["paper", "tight"])
def test_run_writes_the_bounds_of_the_python_api_exactly(command, strategy):
    folder = SHARED / "problems/tank30"
    options = ["-o", "out.csv", "--max-boxes", 20, "--strategy", strategy]
    assert command("run", folder / "model.yaml", folder / "log0.csv", *options)[0] == 0
    rows = read_rows("out.csv")
    assert list(rows[0])[:5] == ["time", "status", "x1_lower", "x1_upper", "x2_lower"]
    for step, (row, estimate) in enumerate(
        zip(rows, estimates(problem("tank30"), 20, strategy), strict=True)
    ):
        assert (float(row["time"]), row["status"]) == (step / 2, "ok")
        assert [float(row[f"{x}_lower"]) for x in estimate.state_names] == estimate.lower.tolist()


@pytest.mark.parametrize("name", [name for name in example_names() if name != "localization"])
def test_a_simulated_log_of_every_example_runs_and_checks(command, name):
    assert command("simulate", name, "--steps", 40, "--readings", 0.5, "-o", "log.csv")[0] == 0
    code, printed = command("run", name, "log.csv", "--max-boxes", 32)
    assert code == 0 and "41 ok" in printed and "Missed truths: 0 of 41" in printed
    code, printed = command("check", name, "log.csv")
    assert code == 0, printed


def test_a_missed_truth_or_a_broken_bound_exits_with_1(command):
    Path("log.csv").write_text("time,v,gap,true_x\n0,0,1,1\n0.1,0,1,2\n")
    code, printed = command("run", "cart.yaml", "log.csv", "-o", "out.csv")
    assert code == 1 and "Missed truths: 1 of 2, at step 1" in printed
    assert float(read_rows("out.csv")[1]["x_upper"]) < 1.1  # the truth never reaches the observer
    Path("log.csv").write_text("time,v,gap\n0,0,1\n0.1,0,4\n0.2,0,1\n")
    assert command("run", "cart.yaml", "log.csv", "-o", "out.csv")[0] == 1
    assert [row["status"] for row in read_rows("out.csv")] == ["ok", "inconsistent", "unverified"]


def test_a_sensor_named_like_a_truth_column_stays_a_sensor(command):
    Path("named.yaml").write_text(CART.replace("gap", "true_x"))
    assert command("simulate", "named.yaml", "-o", "log.csv")[0] == 0
    assert list(read_rows("log.csv")[0]) == ["time", "v", "true_x"]
    code, printed = command("run", "named.yaml", "log.csv", "-o", "out.csv")
    assert code == 0 and "Missed truths: none scored" in printed
    last = read_rows("out.csv")[-1]
    assert float(last["x_upper"]) - float(last["x_lower"]) < 0.11
    code, printed = command("check", "named.yaml", "log.csv")
    assert code == 0 and "The log agrees with the model" in printed


def test_the_summary_says_whether_the_budget_binds(command, log):
    assert "does not bind" in command("run", "cart.yaml", log)[1]
    command("simulate", "vdp_mu5", "-o", "vdp.csv")
    assert "8 binds" in command("run", "vdp_mu5", "vdp.csv", "--max-boxes", 8)[1]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["-o", "log.csv"], "uses it for something else"),
        (["-o", "nowhere/out.csv"], "cannot write nowhere/out.csv"),
        (["--max-boxes", "0"], "max_boxes must be"),
        (["-p", "tolerence=1"], "did you mean 'tolerance'"),
        (["--params", "cart.yaml"], "ros__parameters"),
    ],
)
def test_unusable_options_exit_with_2(command, log, more, message):
    before = log.read_text()
    code, printed = command("run", "cart.yaml", log, *more)
    assert code == 2 and message in printed and log.read_text() == before


def test_check_explains_a_model(command):
    code, printed = command("check", "rover")
    assert code == 0 and "range_* (4)" in printed and "restarts from the ranges" in printed


def test_check_shows_broken_bounds_and_suggests_ones_that_hold(command, log):
    small = CART.replace("slip: 0.1", "slip: 0.01").replace("noise: 0.05", "noise: 0.02")
    Path("small.yaml").write_text(small)
    code, printed = command("check", "small.yaml", log)
    assert (
        code == 1 and "the noise gap breaks" in printed and "the disturbance slip breaks" in printed
    )
    noise, slip = (re.search(rf"{name} .* of \d+ +(\S+)", printed)[1] for name in ("gap", "slip"))
    assert (float(noise), float(slip)) == pytest.approx((0.06, 0.12), rel=0.2)


def test_check_notices_motion_that_no_disturbance_explains(command, log):
    Path("rigid.yaml").write_text(CART.replace(" + slip", ""))
    code, printed = command("check", "rigid.yaml", log)
    assert code == 1 and "which no disturbance explains" in printed


def test_simulate_is_seeded_and_follows_a_control_law(command):
    options = ["simulate", "cart.yaml", "--start", "x=4", "--control", "v=-x"]
    first, again, other = (command(*options, "--seed", seed)[1] for seed in (1, 1, 2))
    assert first == again != other
    assert first.splitlines()[1].startswith("0,-2.0,") and abs(float(first.split(",")[-1])) < 0.2


def test_simulate_refuses_to_leave_a_range(command):
    Path("short.yaml").write_text(CART.replace("[-5, 5]", "[-5, 5], range: 5"))
    code, printed = command("simulate", "short.yaml", "--control", "v=2", "-o", "log.csv")
    assert code == 2 and "leaves its range" in printed and not Path("log.csv").exists()


@needs("matplotlib")
@pytest.mark.parametrize(("name", "more"), [("cart.yaml", []), ("tank30", ["--plane", "x1,x9"])])
def test_plot_draws_bounds_readings_and_truth(command, name, more):
    command("simulate", name, "--steps", 30, "-o", "log.csv")
    assert command("run", name, "log.csv", "--plot", "run.svg", *more)[0] == 0
    picture = Path("run.svg").read_text()
    assert all(label in picture for label in ("bounds", "readings", "truth"))
    assert ("boxes every" in picture) == bool(more)


@needs("optuna")
def test_tune_prints_parameter_lines_that_run_accepts(command):
    command("simulate", "vdp_mu5", "--steps", 60, "-o", "log.csv")
    code, printed = command(
        "tune", "vdp_mu5", "log.csv", "--time-weight", 0, "--up-to", 64, "--trials", 9
    )
    assert code == 0 and int(re.search(r"max_boxes: (\d+)", printed)[1]) > 16
    Path("p.yaml").write_text(printed[printed.index("/**:") :])
    assert command("run", "vdp_mu5", "log.csv", "--params", "p.yaml")[0] == 0
    code, printed = command("tune", "vdp_mu5", "log.csv", "--step-time", 1e-6, "--trials", 2)
    assert code == 1 and "No budget runs in" in printed


def test_warm_compiles_what_a_model_needs(command):
    code, printed = command("warm", "cart.yaml")
    folder = Path(printed.split(" in ")[-1].strip())
    for kernel in ("advance", "widen", "run_steps", "holds"):
        assert code == 0 and list(folder.rglob(f"*{kernel}*.nbi"))
