import math

import numpy as np
import pytest

from dd_estimator import BoxGroup, Constraints, InputError, Model, ModelError, Observer
from dd_estimator.safety.watch import Watch

ROVER = Model.load("rover")


def finding(text, *boxes):
    lower, upper = np.transpose(boxes, (2, 0, 1)).astype(float)
    return Constraints(ROVER, {"c": text}).check_groups(
        [BoxGroup(ROVER.state_names, lower, upper)]
    )["c"]


@pytest.mark.parametrize(
    ("text", "verdict", "margin"),
    [
        ("hypot(x, y) > 2", "safe", 1),  # the hull would cover the disc
        ("-5 < x < 5", "safe", 1),
        ("x < -2 or x > 2", "safe", 1),
        ("x > 0", "unknown", -4),
        ("abs(x) <= 2 and y < 9", "violated", -2),
    ],
)
def test_two_islands_are_judged_box_by_box(text, verdict, margin):
    result = finding(text, [(-4, -3), (-1, 1), (0, 0)], [(3, 4), (-1, 1), (0, 0)])
    assert (result.verdict, result.margin) == (verdict, pytest.approx(margin))


def test_an_angle_is_judged_by_its_principal_value():
    across = [(0, 0), (0, 0), (3.0, 3.3)]
    assert finding("theta > 0", across).verdict == "unknown"
    assert finding("abs(theta) > 2.9", across).verdict == "safe"
    assert finding("abs(theta) < 0.2", [(0, 0), (0, 0), (6.2, 6.3)]).verdict == "safe"


def test_margins_hold_at_sampled_points_of_a_product_of_groups():
    rng, text = np.random.default_rng(0), "x*y + sin(theta)*x > 0.3"
    groups = [BoxGroup((n,), a := rng.normal(size=(40, 1)), a + 0.2) for n in ROVER.state_names]
    result = Constraints(ROVER, {"c": text}).check_groups(groups)["c"]
    x, y, theta = (rng.choice(g.lower[:, 0], 5000) + rng.uniform(0, 0.2, 5000) for g in groups)
    margins = x * y + np.sin(theta) * x - 0.3
    assert result.margin <= margins.min() and margins.max() <= result.best_margin


def test_only_an_ok_estimate_can_be_safe():
    observer, constraints = Observer(ROVER), Constraints(ROVER, {"c": "x < 100"})
    assert constraints.check(observer.estimate)["c"].verdict == "safe"
    broken = observer.correct({"range_north": 90, "range_east": 90})
    assert (broken.status, constraints.check(broken)["c"].verdict) == ("inconsistent", "unknown")


def test_bad_constraints_and_bad_sets_are_refused():
    with pytest.raises(ModelError, match="constraint 'c': expected one of <"):
        Constraints(ROVER, {"c": "x + 1"})
    with pytest.raises(InputError, match="no interval"):
        finding("x < 1", [(math.nan, 0), (0, 0), (0, 0)])
    with pytest.raises(InputError, match="does not bound"):
        Constraints(ROVER, {"c": "x < 1"}).check_groups([])


def test_an_estimate_goes_stale_on_either_clock():
    watch, second = Watch(max_age=1.0), 10**9
    assert watch.objection(0, 0.0) == "no estimate yet"
    watch.heard(5 * second, "ok", steady=0.0)
    assert watch.objection(5 * second, 0.5) == ""
    assert "stamp" in watch.objection(7 * second, 0.5) and "stamp" in watch.objection(second, 0.5)
    watch.heard(5 * second, "ok", steady=1.5)  # a repeat is no news
    assert "no new estimate" in watch.objection(5 * second, 1.5)
    watch.heard(6 * second, "unverified", steady=2.0)
    assert "unverified" in watch.objection(6 * second, 2.0)
