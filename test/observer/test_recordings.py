"""The reference figures of the paper's settings, and the real recordings."""

from pathlib import Path

import numpy as np
import pytest

from dd_estimator import Model

from support.data import checked, estimates, needs_shared, problem, reference

pytestmark = needs_shared


def ratio(name, column, strategy, boxes=None, measure=lambda estimate: estimate.size):
    means = []
    for row in reference(name):
        options = (boxes or int(row["max_boxes"]), strategy)
        run = list(checked(problem(name, row["log"]), *options, steps=int(row["steps"])))
        means.append((np.mean([measure(estimate) for estimate in run[1:]]), float(row[column])))
    return np.divide(*np.mean(means, axis=0))


@pytest.mark.parametrize("name", ["vdp_mu5", "vdp_mu01", "vdp_mu5_noisy", "tank30", "tank30_noisy"])
def test_paper_matches_the_independent_version(name):
    close = pytest.approx(1, abs=0.15 if name == "vdp_mu5_noisy" else 0.05)
    assert ratio(name, "paper_size", "paper") == close
    assert ratio(name, "paper_width", "paper", measure=lambda estimate: estimate.width()) == close


@pytest.mark.parametrize(
    ("name", "boxes", "most"),
    [
        *(("vdp_mu5", None, 1.15), ("vdp_mu01", None, 1.12), ("vdp_mu5_noisy", None, 1.15)),
        *(("tank30", None, 1.03), ("tank30_noisy", 246, 1.03)),
        *(("rail", None, 1.001), ("woods", None, 1.25)),
        *((name, 10_000, 1.05) for name in ("vdp_mu5", "vdp_mu01", "vdp_mu5_noisy")),
    ],
)
def test_tight_comes_close_to_the_best_known_size(name, boxes, most):
    assert ratio(name, "best_size", "tight", boxes) <= most


@pytest.mark.parametrize("strategy", ["paper", "tight"])
@pytest.mark.parametrize("name", ["woods", "plaza", "mrclam"])
def test_a_real_robot_is_never_lost(name, strategy):
    data = problem(name)
    widths = [estimate.upper - estimate.lower for estimate in checked(data, 256, strategy)]
    assert len(widths) == len(data.truth)
    if (name, strategy) == ("woods", "tight"):
        assert (np.median(widths, axis=0)[:2] < 0.5).all()


def test_only_readings_that_break_their_bound_are_called_wrong():
    wrong = [e.step for e in estimates(problem("mrclam"), steps=1500) if e.wrong_readings]
    assert wrong == [1448, 1449]


def test_without_outliers_the_bad_readings_are_inconsistent():
    data = problem("mrclam")
    model = Model.parse(Path(data.model.source).read_text().replace("outliers:", "#"))
    statuses = [estimate.status for estimate in estimates(data._replace(model=model), steps=1500)]
    assert statuses == ["ok"] * 1448 + ["inconsistent"] * 2 + ["unverified"] * 51
