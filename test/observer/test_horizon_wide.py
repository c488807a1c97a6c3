"""The horizon on wide unknowns, long steps and states that start unbounded."""

import math
import random

import mpmath
import numpy as np
import pytest

from dd_estimator import Constraints, Model, Observer
from dd_estimator.analysis.growth import Growth
from dd_estimator.observer.horizon import division
from dd_estimator.observer.horizon.matrices import Matrix
from dd_estimator.observer.horizon.parts import parted

from support.data import checked, simulated
from support.timelines import Run

SPRING = """
period: 0.05
states: {x: {initial: [0.8, 1.2]}, v: {initial: 1}, rest: {initial: 0.01}}
unknowns: {mass: [0.3, 3]}
inputs: {force: {range: 3}}
disturbances: {w: 0.02}
dynamics:
  x: x + dt*v
  v: v + dt*(force + w - 9*mass*sin(x + dt*v - rest) - 0.1*v)/(0.2 + mass)
  rest: rest
measurements: {seen: {equation: x, noise: 0.002}}
"""
LOST = """
period: 0.1
states:
  x: {initial: 1}
  y: {initial: 1}
  heading: {initial: pi, angle: true}
  speed: {initial: [0.9, 1.1]}
inputs: {turn: {range: 0.5}}
disturbances: {w: 0.005}
dynamics:
  x: x + dt*speed*cos(heading)
  y: y + dt*speed*sin(heading)
  heading: heading + dt*(turn + w)
  speed: speed + dt*w
measurements: {near: {equation: "hypot(x - 9, y)", noise: 1}, up: {equation: y, noise: 2}}
"""


def pieces_of(observer):
    return len(observer._program.horizon._contents.pieces)


def stepped(observer, data):
    yield observer.correct(data.readings[0])
    for u, y in zip(data.inputs, data.readings[1:], strict=False):
        yield observer.step(u, y)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("text", "state", "width"), [(SPRING, 3, 0.4), (LOST, 2, 0.4)], ids=["mass", "heading"]
)
def test_pieces_learn_a_wide_unknown_and_keep_the_truth(text, state, width, seed, monkeypatch):
    if text is LOST:  # one window nearly does as well here
        monkeypatch.setattr(division, "_WORTH_STARTING", 0.1)
    data = simulated(Model.parse(text), 150, seed)
    observer, most = Observer(data.model, 4), 0
    directions = np.random.default_rng(seed).normal(size=(8, 4)) * (np.arange(4) != 2)
    for estimate, truth in zip(stepped(observer, data), data.truth, strict=True):
        assert estimate.status == "ok" and estimate.contains(truth)
        most = max(most, pieces_of(observer))
        if estimate.step % 15 == 0:
            assert (directions @ truth <= estimate.supports(directions)).all()
    assert most > 1 and estimate.upper[state] - estimate.lower[state] < width


def test_pieces_that_learn_nothing_are_merged_without_losing_any(monkeypatch):
    """Readings of 0 fit any mass, so every one must remain possible."""
    monkeypatch.setattr(division, "_WORTH_STARTING", 0.0)
    monkeypatch.setattr(division, "_WORTH_KEEPING", 0.0)
    text = SPRING.replace("[0.8, 1.2]", "0.1").replace("9*mass*sin", "9*(1 + mass)*sin")
    observer, counts = Observer(Model.parse(text), 1), []
    for _ in range(100):
        estimate = observer.step([0], [0])
        assert all(estimate.contains([0, 0, 0, mass]) for mass in np.linspace(0.3, 3, 17))
        counts.append(pieces_of(observer))
    assert max(counts) == 8 and counts[-1] == 1


def test_pieces_go_back_and_look_ahead_without_changing_anything():
    data, rng = simulated(Model.parse(SPRING), 70), random.Random(0)
    observer = Observer(data.model, 4)
    first = list(stepped(observer, data))
    assert pieces_of(observer) > 1 or first[-1].upper[3] - first[-1].lower[3] < 1
    limits = Constraints(data.model, {"near": "x + 0.2*v < 9"})
    bounds = [limits.linear_bounds(estimate) for estimate in first[::9]]
    for _ in range(10):
        observer.rewind(first[start := rng.randrange(65)])
        assert observer.forecast(3, data.inputs[start])[0].contains(data.truth[start + 1])
        for k in range(start, start + rng.randint(1, 4)):
            again = observer.step(data.inputs[k], data.readings[k + 1])
            assert np.array_equal(again._data, first[k + 1]._data)
    assert bounds == [limits.linear_bounds(estimate) for estimate in first[::9]]
    for own, (x, v, *_) in zip(bounds, data.truth[::9], strict=True):
        assert own[1, 0.2, 0, 0][0] <= x + 0.2 * v <= own[1, 0.2, 0, 0][1]


def test_late_samples_give_the_same_pieces():
    data = simulated(Model.parse(SPRING), 30)

    def bounds(lateness):
        run, arriving = Run(SPRING, input_delay=0.0), {}
        for k, (u, y) in enumerate(zip(data.inputs, data.readings, strict=True)):
            arriving.setdefault(k, []).append(("force", k / 20, u[0]))
            arriving.setdefault(k + (lateness * k) % 5, []).append(("seen", k / 20, y[0]))
        for k in range(38):
            run.tick(k / 20, *arriving.get(k, ()))
        return run.bounds()

    assert bounds(0) == bounds(3)


def test_a_long_step_of_a_timed_model_is_taken_in_parts():
    model = Model.from_dict(
        {
            "period": 0.4,
            "states": {"a": {"initial": 0.3}, "b": {"initial": 0.3}, "c": {"initial": 0.1}},
            "inputs": {"u": {"range": 1}},
            "derivatives": {"a": "3*b", "b": "-3*sin(a + c) - b + cos(2*t) + u", "c": "a*b - 2*c"},
            "measurements": {"y": {"equation": "a", "noise": 0.05}},
        }
    )
    estimates = list(checked(simulated(model, 30), 8))
    assert len(estimates[-1]._trail.additions) > 2 and estimates[-1].size < 0.01


@pytest.mark.parametrize("parts", [2, 5, 8])
def test_the_parts_of_a_drive_keep_each_stretch_whole(parts):
    drive = np.array([[0.03, 1, 1, 5, 5], [1e-17, 2, 2, 5.03, 5.03], [0.07, 3, 3, 5.03, 5.03]])
    own = parted(drive, parts, timed=True)
    rows = np.vstack(own)
    assert len(own) == parts and (np.diff(rows[:, 1]) >= 0).all()
    assert [rows[rows[:, 1] == k, 0].sum() for k in (1, 2, 3)] == pytest.approx(
        drive[:, 0], rel=1e-15, abs=0
    )
    assert rows[:, 3] == pytest.approx(5 + np.cumsum(rows[:, 0]) - rows[:, 0], abs=1e-13)


UNBOUNDED = {
    "speed": ({"x": "v", "v": "w"}, ["x"]),
    "acceleration": ({"x": "v", "v": "a", "a": "w"}, ["x"]),
    "oscillator": ({"x": "v", "v": "-2*x - 0.3*v + sin(x) + w"}, ["v"]),
    "sum and difference": ({"x": "w", "v": "-0.1*v"}, ["x + v", "x - 2*v"]),
    "two modes in one reading": ({"x": "-x + w", "v": "-0.1*v"}, ["x + v"]),
}


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("name", UNBOUNDED)
def test_states_that_start_unbounded_are_learned(name, continuous):
    rates, sensors = UNBOUNDED[name]

    def model(initial):
        steps = {x: f"{x} + dt*({rate})" for x, rate in rates.items()}
        return Model.from_dict(
            {
                "period": 0.1,
                "states": {x: {"initial": initial} for x in rates},
                "disturbances": {"w": 0.1},
                **({"derivatives": rates} if continuous else {"dynamics": steps}),
                "measurements": {
                    f"y{k}": {"equation": h, "noise": 0.1} for k, h in enumerate(sensors)
                },
            }
        )

    for initial in (1, 30 if "sin" in str(rates) else 1e6):  # beyond that, simulating fails
        data = simulated(model(initial), 30, readings=0.7)
        *_, learned = checked(data._replace(model=model("inf")), 4)
        assert (learned.upper - learned.lower < 5).all()


def test_an_angle_does_not_bound_its_rate():
    """Whole turns between two readings cannot be seen."""
    text = """
    period: 1
    states: {turn: {initial: 0.1, angle: true}, rate: {initial: inf}}
    dynamics: {turn: turn + rate, rate: rate}
    measurements: {y: {equation: turn, noise: 0.1, angle: true}}
    """
    observer = Observer(Model.parse(text))
    *_, estimate = (observer.step(None, [0.0]) for _ in range(6))
    assert estimate.contains([0, 200 * math.pi]) and observer.horizon
    [advice] = Growth(observer).findings(estimate.upper - estimate.lower)
    assert "rate" in advice and "`initial.STATE`" in advice and "`horizon`" not in advice


@pytest.mark.parametrize("seed", range(6))
def test_the_exponential_holds_a_matrix_that_switches_within_its_bounds(seed):
    rng = np.random.default_rng(seed)
    middle = rng.normal(size=(3, 3)) * rng.choice([0.1, 3]) * np.triu(np.ones((3, 3)), -(seed % 2))
    radius = np.abs(middle) * (0, 0.2, 1)[seed % 3]
    lower, upper = Matrix(middle, radius).exponential().bounds()
    exact = mpmath.eye(3)
    for signs in rng.choice([-0.999, 0.999], (4, 3, 3)):
        exact = mpmath.expm(mpmath.matrix((middle + signs * radius).tolist()) / 4) * exact
    assert all(float(lower[at]) <= exact[at] <= float(upper[at]) for at in np.ndindex(3, 3))
    assert seed % 2 or lower[2, 0] == upper[2, 0] == 0


def test_no_horizon_is_advised_where_none_is_allowed():
    states = {f"x{k}": {"initial": 1} for k in range(201)}
    model = Model.from_dict(
        {
            "period": 1,
            "states": states,
            "dynamics": {f"x{k}": f"x{k} - x{(k + 1) % 201}" for k in range(201)},
            "measurements": {"y": {"equation": "x0", "noise": 1}},
        }
    )
    [advice] = Growth(Observer(model, 1)).findings(np.full(201, np.inf))
    assert "`horizon`" not in advice and "`groups`" in advice
