"""Each part of the model language, under both strategies."""

import math

import numpy as np
import pytest

from dd_estimator import Constraints, Model, ModelError, Observer

from support.data import CART, checked, simulated
from support.timelines import Run

BOTH = pytest.mark.parametrize("strategy", ["paper", "tight"])
STILL = {"period": 1, "states": {"x": {"initial": 10}}, "dynamics": {"x": "x"}}


def observer(strategy="tight", **parts):
    return Observer(Model.from_dict(STILL | parts), strategy=strategy)


def bounds(estimate, state=0):
    return pytest.approx((estimate.lower[state], estimate.upper[state]), abs=1e-6)


def reading(equation, noise=0.1, **more):
    return {"y": {"equation": equation, "noise": noise, **more}}


def test_a_mapping_gives_the_model_of_its_text():
    mapping = {
        "period": 0.1,
        "states": {"x": {"initial": np.array([-5, 5])}},
        "inputs": {"v": {"range": (-2, 2)}},
        "disturbances": {"slip": np.float64(0.1)},
        "dynamics": {"x": "x + dt*(v + slip)"},
        "measurements": {"gap": {"equation": "x", "noise": 0.05, "angle": False}},
    }
    first, second = (
        Observer(m).step([1], [2]) for m in (Model.from_dict(mapping), Model.parse(CART))
    )
    assert np.array_equal(first.upper, second.upper)
    with pytest.raises(ModelError, match=r"<model>: dynamics\.x: unknown name 'z'"):
        Model.from_dict(STILL | {"dynamics": {"x": "z"}})


@BOTH
def test_definitions_and_unknowns(strategy):
    parts = {"unknowns": {"gain": [1, 3]}, "let": {"a": "gain*x", "b": "a + 1"}}
    own = observer(strategy, states={"x": {"initial": [2, 2]}}, measurements=reading("b"), **parts)
    estimate = own.step(None, [5])
    assert own.model.state_names == ("x", "gain") and bounds(estimate, 1) == (1.95, 2.05)
    assert Constraints(own.model, {"c": "b < 5.2"}).check(estimate)["c"].verdict == "safe"


@BOTH
def test_a_curve_is_level_beyond_its_points(strategy):
    own = observer(strategy, curves={"c": [[0, 0], [1, 2], [3, 3]]}, measurements=reading("c(x)"))
    assert bounds(own.correct([3])) == (2.8, 10)
    own.reset()
    assert bounds(own.correct([2])) == (0.95, 1.2)


@BOTH
def test_invariants_narrow_the_set_and_are_never_outliers(strategy):
    parts = {"states": {"x": {"initial": 2}, "z": {"initial": 2}}, "dynamics": {"x": "x", "z": "z"}}
    parts |= {"invariants": ["x^2 + z^2 == 1", "z >= 0"], "outliers": {"at_most": 1, "in_steps": 5}}
    own = observer(strategy, measurements=reading("x", 0.001), **parts)
    for _ in range(3):
        estimate = own.step(None, [0.6])
    assert estimate.contains([0.6, 0.8]) and 0.79 < estimate.lower[1] < estimate.upper[1] < 0.81
    x, z = simulated(own.model, 3).truth[-1]
    assert math.hypot(x, z) == pytest.approx(1, abs=1e-12) and z >= 0


@BOTH
def test_a_reading_uses_the_input_at_its_own_time_or_else_the_range(strategy):
    own = observer(
        strategy, inputs={"u": {"range": [0, 4]}}, measurements=reading("x + u", "0.1*u")
    )
    assert bounds(own.step([3], [5], u_now=[1])) == (3.9, 4.1)
    own.reset()
    assert bounds(own.step([3], [5])) == (0.6, 5)


def test_the_timeline_takes_an_input_at_the_stamp_of_the_reading():
    run = Run(CART.replace("equation: x", "equation: x + 10*v"), input_delay=0.0)
    run.tick(0, ("v", 0, 0.0), ("gap", 0, 1.0))
    run.tick(0.18, ("v", 0.1, 1.0), ("gap", 0.1, 11.0))
    assert run.bounds() == pytest.approx((0.95, 1.05))


def test_a_reading_waits_for_an_input_that_may_still_come():
    run = Run(CART.replace("equation: x", "equation: x + v"), input_delay=0.3)
    run.tick(0, ("v", 0, 0.0))
    [result] = run.tick(0.18, ("gap", 0.1, 3.0))[-1:]
    run.tick(0.19, ("v", 0.1, 2.0))
    assert result.estimate.contains([1]) and run.bounds() == pytest.approx((0.95, 1.05))


@BOTH
def test_noise_may_grow_with_the_state(strategy):
    own = observer(strategy, measurements=reading("x", "0.1*abs(x)"))
    for _ in range(3):
        estimate = own.step(None, [2])
    assert estimate.contains([2 / 1.1 + 1e-9]) and estimate.contains([2 / 0.9 - 1e-9])
    assert estimate.upper[0] - estimate.lower[0] < 0.42


@BOTH
def test_a_reading_of_some_landmark_leaves_one_place_for_each(strategy):
    poles = {"poles": {"a": {"p": -5, "e": 0.1}, "b": {"p": 2, "e": 0.5}, "c": {"p": 40, "e": 0.1}}}
    own = observer(strategy, tables=poles, measurements=reading("p - x", "e", any_of="poles"))
    own.step(None, None)
    estimate = own.step(None, [1])
    assert own.model.measurement_names == ("y",) and bounds(estimate) == (-6.1, 1.5)
    assert not estimate.contains([-3]) and not estimate.contains([-5.8])
    assert len(list(checked(simulated(own.model, 20)))) == 20


@BOTH
@pytest.mark.parametrize(
    ("key", "equation", "value"), [("dynamics", "x + t", 6), ("derivatives", "t", 8)]
)
def test_the_time_counts_from_step_0(strategy, key, equation, value):
    parts = {"period": 1, "states": {"x": {"initial": 0}}, key: {"x": equation}}
    own = Observer(Model.from_dict(parts | {"measurements": reading("x - t")}), strategy=strategy)
    *_, estimate = (own.step() for _ in range(3))
    estimate = own.step(None, [value - 4])
    assert estimate.status == "ok" and bounds(estimate) == (value, value)


@BOTH
def test_bounds_may_be_infinite(strategy):
    own = observer(
        strategy,
        states={"x": {"initial": "inf", "range": [0, "inf"]}},
        measurements=reading("x", ["-inf", 1]),
    )
    assert own.estimate.upper[0] == math.inf and own.step(None, [3]).lower[0] == pytest.approx(2)


def test_a_name_of_the_users_wins_over_a_new_one():
    names = {
        "constants": {"inf": 2, "where": 3},
        "states": {"t": {"initial": "inf"}, "sign": {"initial": 0}},
    }
    estimate = observer(**names, dynamics={"t": "t", "sign": "sign + where + sign(where)"}).step()
    assert (bounds(estimate), bounds(estimate, 1)) == ((-2, 2), (4, 4))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("derivatives: {x: v}", r":12: derivatives: give `derivatives` or `dynamics`"),
        ("let: {a: b, b: x}", r":12: let\.a: unknown name 'b'"),
        ("unknowns: {x: 1}", r":12: unknowns\.x: the name 'x' is already defined on line 4"),
        ("curves: {c: [[1, 0], [1, 2]]}", r":12: curves\.c: x must rise"),
        ("curves: {c: [[1, 0]]}", "2 to 1000 points"),
        ("invariants: [x < v]", "'v' is not a state, so an invariant"),
        ("invariants: [x + 1]", "expected one of <"),
        ("  y: {equation: x, noise: slip}", "'slip' is not a state or an input"),
        ("  y: {equation: x, noise: 1, any_of: no}", "unknown table 'no'"),
        ("  y: {equation: 'where(x, 1, 2)', noise: 1}", "expected one of <"),
        ("  y: {equation: x, noise: [inf, inf]}", "reversed bound"),
        ("  y: {equation: x + inf, noise: 1}", "whole end of a bound"),
    ],
)
def test_an_error_names_its_line_and_culprit(more, message):
    with pytest.raises(ModelError, match=message):
        Model.parse(CART + more)
