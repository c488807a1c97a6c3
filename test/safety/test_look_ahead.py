import math

import numpy as np
import pytest

from dd_estimator import Constraints, InputError, Model, Observer
from dd_estimator.safety.look_ahead import LookAhead
from dd_estimator.timeline.messages.frames import Odometry, Placement, correction

from support.data import CART, PAIR, simulated


def outlook(text, condition, seconds):
    observer = Observer(Model.parse(text))
    estimate, limits = (
        observer.correct([0] * len(observer.model.measurements)),
        Constraints(observer.model, {"c": condition}),
    )
    ahead = LookAhead(observer.model)
    return ahead.check(limits, limits.check(estimate), ahead.start(estimate.groups, 0), seconds)[0][
        "c"
    ]


@pytest.mark.parametrize(
    ("u", "lower", "upper"),
    [
        ({"v": 1}, 0.22, 0.38),
        ({"v": (0, 1)}, -0.08, 0.38),
        (None, -0.68, 0.68),
        ([(-1, 0)], -0.38, 0.08),
    ],
)
def test_a_forecast_takes_known_bounded_and_unknown_inputs(u, lower, upper):
    observer = Observer(Model.parse(CART))
    now = observer.correct([0])
    *_, last = estimates = observer.forecast(3, u)
    assert [estimate.step for estimate in estimates] == [1, 2, 3] and observer.estimate is now
    assert (last.lower[0], last.upper[0]) == pytest.approx((lower, upper))
    with pytest.raises(InputError, match="above its upper"):
        observer.forecast(1, {"v": (1, 0)})


def test_a_forecast_keeps_correlations_and_changes_no_later_step():
    data = simulated(Model.parse(PAIR), 120)
    curious, plain = Observer(data.model, 16), Observer(data.model, 16)
    for k, (u, y) in enumerate(zip(data.inputs[:99], data.readings[1:], strict=False)):
        assert np.array_equal(curious.step(u, y).upper, plain.step(u, y).upper)
        curious.forecast(k % 4)
    now, later = curious.estimate, curious.forecast(20, {"force": 0})[-1]
    assert later.upper[0] - later.lower[0] < 5 * (now.upper[0] - now.lower[0])


def test_a_verdict_covers_the_time_ahead_and_says_how_long_it_holds():
    near, far = outlook(CART, "x < 1", 0.4), outlook(CART, "x < 1", 0.45)
    assert (near.finding.verdict, far.finding.verdict) == ("safe", "unknown")
    assert (
        near.kept_for == far.kept_for == pytest.approx(0.4)
        and outlook(CART, "x < 0", 1).kept_for == -1
    )


def test_a_differential_equation_is_checked_between_its_steps():
    thrown = (
        "period: 1\nstates: {h: {initial: 0}, v: {initial: [5, 5]}}\nderivatives: {h: v, v: -10}"
    )
    assert outlook(thrown, "h < 1.2", 1).finding.verdict == "unknown"
    assert outlook(thrown, "h < 2", 1).finding.verdict == "safe"


def test_the_correction_takes_the_odometry_to_the_map():
    odometry = Odometry()
    odometry.add(0, Placement(1, 0, 0, 3.1))
    odometry.add(10, Placement(3, 0, 0, -3.1))
    assert odometry.at(5, 0) == pytest.approx((2, 0, 0, math.pi)) and odometry.at(20, 5) is None
    found = correction(Placement(5, 5, 0, math.pi / 2), Placement(2, 0, 0, 0))
    assert found == pytest.approx((5, 3, 0, math.pi / 2))


def test_a_difference_equation_does_not_jump_a_thin_wall():
    hopper = "period: 1\nstates: {x: {initial: 0.01}}\ndynamics: {x: x + 1}"
    assert outlook(hopper, "abs(x - 1.5) > 0.01", 3).kept_for == 1
