"""Random small models, on trajectories whose noise and disturbances are at their extremes.

Numbers come from small pools, so that unrelated things often have equal bounds.
"""

import operator
import random

import mpmath
import numpy as np
import pytest

from dd_estimator import Model, Observer
from dd_estimator.observer.horizon import division

from support.intervals import MODES, enclosing, exactly, rounding

TERMS = [
    *("{a}", "{a}*{b}", "{a}**2", "{a}**3", "sin({a})", "cos({a}*{b})", "tanh({a} - 2*{b})"),
    *("abs({a})", "max({a}, {b})", "min({a}, 0.2)", "sqrt({a})", "atan({a})", "exp(-{a}**2)"),
    *("hypot({a}, {b})", "{a}/(1.5 + cos({b}))", "log(0.5 + {a}**2)", "atan2({a}, {b} + 0.1)"),
    *("tanh(tan(2*{a}))", "{a}*w0", "sin({a} + w1)", "u*{a}", "tanh(1/({a} - 0.0123))"),
    *("atan2({a}, {a})", "atan2({a} - 2*{b}, {a} - 2*{b})", "hypot({a}, {a})", "min({a}, {a})"),
    *(
        "max({a}*{b}, -{a}*{b})",
        "tanh(({a} + 0.0123)/({a} + 0.0123))",
        "(1.5 + sin({a}))**sin({a})",
    ),
]
NOISES = "w0: 0.02, w1: [0, 0.05], w2: 0.02"


def twins(rng, terms, states, others):
    """A term in w0, less the same term in w2, which has the same bounds."""
    arguments = rng.sample(["w0", rng.choice([*states, *others])], 2)
    term = rng.choice([t for t in terms if "{a}" in t and "{a}, {a}" not in t])
    term = term.format(a=f"({arguments[0]})", b=f"({arguments[1]})")
    return f"{term} - {term.replace('w0', 'w2')}"


def random_model(rng):
    states = [f"x{k}" for k in range(rng.randint(1, 6))]

    def term(choices):
        return rng.choice(choices).format(a=rng.choice(states), b=rng.choice(states))

    dynamics = {
        x: f"{rng.choice([0.3, 0.5, 0.9])}*{x} + {rng.choice([-0.1, 0.1, 0.137])}*{term(TERMS)}"
        f" + 0.1*{term(TERMS)} + 0.1*u + w{rng.randrange(3)}"
        for x in states
    }
    readable = [text for text in TERMS if "w" not in text and "u" not in text]
    sensors = {
        f"y{k}": rng.choice(
            [term(readable), " + ".join(f"{rng.choice([0.3, 1, 2])}*{x}" for x in states)]
        )
        for k in range(rng.randint(1, 3))
    }
    for x in rng.sample(states, rng.randint(0, min(2, len(states)))):
        dynamics[x] += f" + 0.3*({twins(rng, TERMS, states, ['u', '0.2', 'w0'])})"
    outliers = rng.choice([0, 0, 1, 2])
    if rng.random() < 0.4:
        dynamics["heading"], sensors["compass"] = "heading + 0.9 + 0.1*x0 + w0", "heading - x0"
        if rng.random() < 0.6:  # a bearing that crosses ±π, with a state in one or both arguments
            y, x = rng.choice([("x0", "-2.0"), ("0.2", "x0"), ("x0", f"{states[-1]} - 2")])
            sensors["compass"] = f"atan2({y}, {x}) - heading"
        dynamics["x0"] += " + 0.1*cos(heading)"
    lines = ["period: 1", "inputs: {u: {range: 1}}", f"disturbances: {{{NOISES}}}"]
    lines += ["states:", *(f"  {x}: {{initial: 1, angle: {x == 'heading'}}}" for x in dynamics)]
    lines += ["dynamics:", *(f"  {x}: {f}" for x, f in dynamics.items()), "measurements:"]
    lines += [
        f"  {y}: {{equation: '{h}', noise: 0.1, angle: {y == 'compass'}}}"
        for y, h in sensors.items()
    ]
    lines += [f"outliers: {{at_most: {outliers}, in_steps: 6}}"]
    return Model.parse("\n".join(lines)), dynamics, sensors, outliers


def extreme(rng, lower, upper):
    lower, upper = mpmath.mpf(lower), mpmath.mpf(upper)
    return rng.choice([lower, upper, lower, upper, lower + (upper - lower) * rng.random()])


def trajectory(rng, dynamics, sensors, outliers):
    state, u, lies = {x: extreme(rng, "-1", "1") for x in dynamics}, None, []
    for step in range(25):
        readings = {}
        for name, equation in sensors.items():
            if rng.random() < 0.7:
                value = exactly(equation, state)
                noise = extreme(rng, "-0.1", "0.1")
                readings[name] = enclosing(value + noise)[int(noise < 0)]  # rounded into the band
                if sum(step - 6 < lie for lie in lies) < outliers and rng.random() < 0.5:
                    lies.append(step)
                    readings[name] += rng.choice([-3, 0.25, 1])
        yield u, readings, state
        u = rng.choice([-1.0, 1.0, rng.uniform(-1, 1)])
        values = {
            **state,
            "u": u,
            "w0": extreme(rng, "-0.02", "0.02"),
            "w1": extreme(rng, "0", "0.05"),
            "w2": extreme(rng, "-0.02", "0.02"),
        }
        state = {x: exactly(f, values) for x, f in dynamics.items()}
        if max(map(abs, state.values())) > 1e6:
            return
        u = rng.choice([u, u, None])


@pytest.mark.parametrize("strategy", ["paper", "tight"])
@pytest.mark.parametrize("seed", range(60))
def test_no_feasible_trajectory_is_lost(seed, strategy):
    rng = random.Random(seed)
    model, *system = random_model(rng)
    observer = Observer(model, rng.choice([1, 2, 7, 40, 300]), strategy, horizon=0)
    for _ in range(3):
        observer.reset()
        for step, (u, readings, state) in enumerate(trajectory(rng, *system)):
            with rounding(MODES[seed % 4]):
                estimate = observer.step({"u": u}, readings) if step else observer.correct(readings)
            assert estimate.status == "ok"
            assert estimate.contains({x: float(value) for x, value in state.items()}), (step, state)
            assert (estimate.lower <= estimate.upper).all()


@pytest.mark.parametrize("seed", range(90))
def test_the_horizon_loses_no_trajectory_whatever_its_multipliers(seed, monkeypatch):
    if seed % 3 == 0:  # divide along any state, and merge again soon
        eager = {"_WORTH_STARTING": 0, "_WORTH_KEEPING": 0, "_SLOW": 1e-9, "_PATIENCE": 6}
        for name, value in (eager | {"_OFTEN": 2, "_SELDOM": 2}).items():
            monkeypatch.setattr(division, name, value)
    rng, draws = random.Random(seed), np.random.default_rng(seed)
    model, *system = random_model(rng)
    observer = Observer(model, rng.choice([1, 7, 40]), horizon=rng.choice([1, 4, 30]))
    horizon, names = observer._program.horizon, model.state_names
    plain = np.array([not state.angle for state in model.states])
    for spoiled in (False, True):
        observer.reset()
        for step, (u, readings, state) in enumerate(trajectory(rng, *system)):
            truth = np.array([float(state[name]) for name in names])
            pieces = horizon._contents.pieces if spoiled else ()
            for weights in (weights for piece in pieces for weights in piece.weights):
                weights[:] = draws.choice(
                    [np.nan, np.inf, -1, 1e-300, 1e300, 1, 1e-3], weights.shape
                )
            with rounding(MODES[seed % 4]):
                estimate = observer.step({"u": u}, readings) if step else observer.correct(readings)
            assert estimate.status == "ok" and estimate.contains(truth), (step, state)
            directions = draws.normal(size=(8, len(names))) * plain
            exact = [
                mpmath.fdot(row, [state[name] for name in names]) for row in directions.tolist()
            ]
            assert all(map(operator.le, exact, estimate.supports(directions).tolist()))

            # With no pass to choose them, the walk takes the multipliers that it finds.
            solver = horizon._solver
            multipliers, bounds = solver.compiled.scratch.multipliers, np.full(8, -np.inf)
            multipliers[:] = draws.normal(size=multipliers.shape) * 10.0 ** draws.integers(-3, 9, 8)
            multipliers[rng.randrange(len(multipliers)), 0, :3] = np.nan, np.inf, 1e308
            block = np.ascontiguousarray(directions.T[np.newaxis])
            for piece in horizon._contents.pieces:
                own = piece._replace(weights=solver.compiled.weights(1), bounds=np.zeros(8))
                solver.solve(own, np.zeros(0, np.int64), np.zeros((0, 0)), block, 0)
                bounds = np.maximum(bounds, own.bounds)
            assert all(map(operator.le, exact, bounds.tolist()))
