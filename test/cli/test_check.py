"""`check` with little truth, rounded truth or none."""

import csv
import re
from pathlib import Path

import pytest

from support.data import CART, PAIR, read_rows


def log(command, model, change):
    """A simulated log, with each true value changed or, for None, left out."""
    assert command("simulate", model, "--steps", 150, "-o", "log.csv")[0] == 0
    rows = [
        {
            n: own
            for n, x in row.items()
            if (own := change(n, float(x)) if n.startswith("true_") else x) is not None
        }
        for row in read_rows("log.csv")
    ]
    with open("log.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


@pytest.mark.parametrize("form", ["{:.3f}", "{:.5g}"])
@pytest.mark.parametrize("model", ["cart.yaml", "vdp_mu5", "rover", "imu", "battery"])
def test_rounded_truth_breaks_no_bound_that_holds(command, model, form):
    log(command, model, lambda _, value: form.format(value))
    code, printed = command("check", model, "log.csv")
    assert code == 0 and "Broken" not in printed, printed


def test_without_truth_it_says_where_a_log_disagrees_and_what_scaling_it_needs(command):
    log(command, "cart.yaml", lambda *_: None)
    code, printed = command("check", "cart.yaml", "log.csv")
    assert code == 0 and "The log agrees" in printed and "lower limit" in printed
    Path("small.yaml").write_text(CART.replace("0.05", "0.01"))
    code, printed = command("check", "small.yaml", "log.csv")
    assert code == 1 and re.search(r"first at step \d+ \(time", printed)
    assert 3.5 < float(re.search(r"noise: at least (\S+)", printed)[1]) < 5


def test_partial_truth_checks_what_it_can(command):
    Path("pair.yaml").write_text(PAIR)
    log(command, "pair.yaml", lambda name, value: value if name == "true_a" else None)
    code, printed = command("check", "pair.yaml", "log.csv")
    assert code == 0 and "no truth for b, va, vb" in printed and "0 of 151" in printed
    Path("pair.yaml").write_text(PAIR.replace("w: 0.01", "w: 0.001"))
    code, printed = command("check", "pair.yaml", "log.csv")
    assert code == 1 and "with its truth, does not agree" in printed


def test_a_differential_equation_with_too_small_a_disturbance_is_broken(command):
    text = CART.replace("dynamics", "derivatives").replace("x + dt*(v + slip)", "v + slip - x")
    Path("flow.yaml").write_text(text)
    log(command, "flow.yaml", lambda _, value: value)
    assert command("check", "flow.yaml", "log.csv")[0] == 0
    Path("flow.yaml").write_text(text.replace("slip: 0.1", "slip: 0.05"))
    code, printed = command("check", "flow.yaml", "log.csv")
    assert code == 1 and 1.8 < float(re.search(r"disturbances: at least (\S+)", printed)[1]) < 2
