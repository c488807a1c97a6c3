"""Differential equations: exact solutions, hard cases, random systems and the shared problems."""

import math
import random
import re
from fractions import Fraction

import numpy as np
import pytest

from dd_estimator import Model, Observer
from dd_estimator.logs.csv.log import read_csv
from dd_estimator.logs.recording import Recording
from dd_estimator.logs.replay import Replay
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.timing import SignalTiming, Timing

from support.data import SHARED, checked, needs_shared, read_rows, simulated
from support.intervals import MODES, rounding
from support.timelines import Run

BOTH = pytest.mark.parametrize("strategy", ["paper", "tight"])


def system(period, initial, derivatives, **more):
    states = {x: own if isinstance(own, dict) else {"initial": own} for x, own in initial.items()}
    return Model.from_dict({"period": period, "states": states, "derivatives": derivatives, **more})


def after(model, steps, *options, u=None):
    observer = Observer(model, *options)
    *_, estimate = (observer.step(u) for _ in range(steps))
    assert estimate.status == "ok"
    return estimate, observer


def replayed(model, samples, *options, timing=None, **more):
    samples = sorted(Sample(round(1e9 * time), name, value, "") for time, name, value in samples)
    recording = Recording("", samples[0].stamp, samples[-1].stamp, samples)
    return list(Replay(recording, Observer(model, *options, **more), timing or Timing()))


@BOTH
@pytest.mark.parametrize("mode", MODES)
def test_a_rotation_holds_its_exact_solution_closely(strategy, mode):
    observer = Observer(system(0.5, {"x": [1, 1], "y": 0}, {"x": "-3*y", "y": "3*x"}), 4, strategy)
    with rounding(mode):
        *_, estimate = (observer.step() for _ in range(8))
    assert estimate.contains([math.cos(12), math.sin(12)]) and estimate.size < 1e-6


@BOTH
@pytest.mark.parametrize("rate", [10, 1e4, 1e8])
def test_a_fast_stable_mode_settles_at_its_noise(strategy, rate):
    model = system(1, {"x": 5}, {"x": f"{rate}*(2 + w - x)"}, disturbances={"w": 0.1})
    estimate, _ = after(model, 5, 8, strategy)
    assert 1.899 < estimate.lower[0] <= 1.9 and 2.1 - 1e-12 <= estimate.upper[0] < 2.101


def test_a_disturbance_may_switch_within_a_step():
    """In one period of the oscillator, a constant one would cancel."""
    model = system("2*pi", {"x": 0, "v": 0}, {"x": "v", "v": "w - x"}, disturbances={"w": 1})
    estimate, _ = after(model, 1)
    assert (
        estimate.contains([3.9999, 0]) and estimate.contains([-3.9999, 0]) and estimate.upper[0] < 9
    )


@BOTH
def test_wheels_with_the_same_bound_on_their_slip_can_turn_the_robot(strategy):
    rates = {"x": "(2 + right + left)/2*cos(turn)", "turn": "(right - left)/0.5"}
    model = system(0.1, {"x": 0, "turn": 0}, rates, disturbances={"left": 0.05, "right": 0.05})
    estimate, _ = after(model, 20, 16, strategy)
    assert (estimate.lower[1], estimate.upper[1]) == pytest.approx((-0.4, 0.4))
    assert estimate.lower[1] <= -0.4 and estimate.upper[1] >= 0.4


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("period", ["0.1", "0.3", "1/3", "0.007"])
def test_a_period_that_is_no_double_is_enclosed(period, mode):
    """The second state makes the flow take many substeps."""
    model = system(period, {"x": 0, "z": [1, 1.1]}, {"x": "7", "z": "3*sin(9*z) + 20"})
    observer = Observer(model, 1)
    for step in range(1, 6):
        with rounding(mode):
            estimate = observer.step()
        assert float(estimate.lower[0]) < 7 * step * Fraction(period) < float(estimate.upper[0])


@BOTH
def test_dry_friction_stops_and_sticks(strategy):
    model = system(0.05, {"x": 0, "v": [0.9, 1]}, {"x": "v", "v": "0.3 - 1.3*sign(v)"})
    estimate, observer = after(model, 40, 64, strategy)
    assert estimate.contains([0.405, 0]) and estimate.contains([0.5, 0])
    assert estimate.upper[1] - estimate.lower[1] < 0.1 and not observer.unenclosed_steps


REACTOR = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}


def test_a_stiff_reactor_stays_narrow_and_holds_its_simulation():
    states = {"a": [0.9, 1], "b": {"initial": [0, 1e-5], "range": [0, 1]}, "c": [0, 0.01]}
    model = system(0.1, states, REACTOR, measurements={"y": {"equation": "a", "noise": 0.005}})
    *_, estimate = checked(simulated(model, 40))
    assert (estimate.upper - estimate.lower < [0.01, 1e-5, 0.03]).all()


@BOTH
def test_a_solution_that_escapes_is_widened_and_reported(strategy):
    model = system(1, {"x": [2, 3], "z": 1}, {"x": "x^2", "z": "-z"})
    estimate, observer = after(model, 3, 8, strategy)
    assert estimate.upper[0] == math.inf and observer.unenclosed_steps
    assert math.exp(-3) <= estimate.upper[1] < 0.06


def test_a_tank_that_runs_empty_keeps_its_bounds():
    estimate, _ = after(
        system(0.2, {"h": {"initial": [0.5, 1], "range": [0, 2]}}, {"h": "-sqrt(h)"}), 20
    )
    assert estimate.lower[0] == 0 and estimate.upper[0] < 0.01


def test_a_long_chain_holds_its_exact_solution():
    rates = {f"x{k}": f"x{k - 1} - x{k}" if k else "-x0" for k in range(60)}
    estimate, _ = after(system(0.1, dict.fromkeys(rates, (1, 1)), rates), 10, 4)
    assert estimate.contains({"x0": math.exp(-1), "x1": 2 * math.exp(-1)}) and estimate.size < 0.05


def test_a_fast_input_counts_with_its_time_course():
    model = system(0.05, {"x": 0, "v": 0}, {"x": "v", "v": "a"}, inputs={"a": {"range": 9}})
    pushes, x, v = [5 * math.sin(k) for k in range(201)], 0, 0
    for push in pushes[:200]:
        x, v = x + v / 200 + push / 80_000, v + push / 200
    estimate = replayed(model, [(k / 200, "a", push) for k, push in enumerate(pushes)])[
        -1
    ].result.estimate
    assert estimate.contains([x, v]) and estimate.size < 1e-6


BALL = """
period: 0.1
states: {h: {initial: [9, 11]}, v: {initial: 0}}
derivatives: {h: v, v: -9.81}
measurements: {lidar: {equation: h, noise: 0.005}}
"""


def test_a_reading_between_steps_goes_through_the_flow():
    rows = replayed(
        Model.parse(BALL),
        [(0, "lidar", math.nan), (0.051, "lidar", 9.987242095), (0.1, "lidar", math.nan)],
    )
    estimate = rows[1].result.estimate
    assert (estimate.lower[0], estimate.upper[0]) == pytest.approx((9.94595, 9.95595), abs=1e-6)


def test_a_reading_stamped_on_arrival_covers_the_flow_over_its_delay():
    run = Run(BALL, signals={"lidar": SignalTiming(delay=0.2)}, arrivals=["lidar"])
    run.tick(0, ("lidar", 0, math.nan))
    run.tick(1.08, ("lidar", 0.93, 10 - 4.905 * 0.9**2))
    assert run.line.latest().estimate.contains([10 - 4.905, -9.81])


def test_a_late_input_inside_the_old_hull_still_changes_the_course():
    text = "period: 1\nstates: {x: {initial: 0}}\ninputs: {v: {range: 2}}\nderivatives: {x: v}"
    run = Run(text, input_delay=0.0, signals={"v": SignalTiming(hold=9.0)}, history=3.0)
    run.tick(0, ("v", 0, 0.0), ("v", 0.8, 2.0))
    assert run.tick(1.6)[-1].estimate.contains([0.4])
    [result] = run.tick(2.6, ("v", 0.3, 1.0))
    assert result.epoch == 1 and result.estimate.contains([2.9]) and result.estimate.size < 1e-6


TERMS = [
    *(
        "{a}",
        "{a}*{b}",
        "sin(3*{a})",
        "abs({a})",
        "tanh(5*{a})",
        "sign({a} - 0.1)",
        "u*{a}",
        "{a}*w",
    ),
    *("min({a}, {b})", "where({a} < {b}, 1, -{a})", "cos(4*t)", "hypot({a}, {b})", "-{a}**3"),
    *("clip(2*{a}, -0.5, 0.3)", "atan2({a}, 1 + {b}**2)", "sqrt({a})"),
]
FUNCTIONS = {name: getattr(math, name) for name in ("sin", "cos", "tanh", "hypot", "atan2")} | {
    "sign": lambda a: float(np.sign(a)),
    "where": lambda condition, a, b: a if condition else b,
    "clip": lambda a, lower, upper: min(max(a, lower), upper),
    "sqrt": lambda a: math.sqrt(max(a, 0)),
}
FINE = 400  # Heun steps in a period


@pytest.mark.parametrize("seed", range(40))
def test_no_solution_of_a_random_system_is_lost(seed):
    rng = random.Random(seed)
    names = [f"x{k}" for k in range(rng.randint(1, 5))]

    def term(choices=TERMS):
        return rng.choice(choices).format(a=rng.choice(names), b=rng.choice(names))

    rates = {
        x: f"{rng.choice([-0.5, -2, -30])}*{x} + 0.5*({term()}) - 0.5*({term()}) + u + w"
        for x in names
    }
    twin = rng.choice(TERMS).format(a=rng.choice(["w", "(w + x0)"]), b=rng.choice(["u", "w", "x0"]))
    rates[names[-1]] += f" + 2*tanh({twin}) - 2*tanh({re.sub(r'w(?!h)', 'v', twin)})"
    sensor = f"{rng.choice(names)} + 0.3*({term(TERMS[:5] + TERMS[6:7])})"
    model = system(
        0.1,
        dict.fromkeys(names, 1),
        rates,
        inputs={"u": {"range": 1}},
        disturbances={"w": 0.2, "v": 0.2},
        measurements={"y": {"equation": sensor, "noise": 0.05}},
    )
    slope = eval(
        f"lambda {', '.join(names)}, u, w, v, t: np.array([{', '.join(rates.values())}])",
        {**FUNCTIONS, "np": np},
    )
    read = eval(f"lambda {', '.join(names)}, u: {sensor}", dict(FUNCTIONS))
    # The simulation has an error of its own, so it keeps a little inside the bounds.
    x, h, samples, truths = (
        np.array([rng.choice([-0.999, 0.999]) for _ in names]),
        0.1 / FINE,
        [],
        [],
    )
    u = w = v = 0.0
    for k in range(15 * FINE + 1):
        if k % FINE == 0:
            truths.append(x)
        if k % FINE == 0 or rng.random() < 2 / FINE:
            samples.append((k * h, "u", u := rng.choice([-1, 1, rng.uniform(-1, 1)])))
        if rng.random() < 1.5 / FINE:
            samples.append((k * h, "y", read(*x, u) + rng.choice([-0.0495, 0.0495])))
        if k == 0 or rng.random() < 3 / FINE:
            w, v = rng.choices([-0.198, 0.198], k=2)
        if k % FINE == 0 and np.abs(x).max() > 3:  # it is about to escape in finite time
            break
        first = slope(*x, u, w, v, k * h)
        x = x + 0.5 * h * (first + slope(*(x + h * first), u, w, v, k * h + h))
    assert np.isfinite(truths).all()
    strategy = rng.choice(["paper", "tight", "tight"])
    more = {"horizon": rng.choice([0, 20]), "groups": rng.choice([None, [names[:2]]])}
    rows = replayed(
        model, samples, rng.choice([1, 9, 80]), strategy, **more if strategy == "tight" else {}
    )
    for row, truth in zip(rows, truths, strict=True):
        assert row.result.estimate.status == "ok" and row.result.estimate.contains(truth), (
            row.result
        )


def shared_run(name, log):
    model = Model.load(SHARED / "problems" / name / "model.yaml")
    rows = list(
        Replay(read_csv(SHARED / "problems" / name / log, model), Observer(model), Timing())
    )
    assert all(
        r.result.estimate.status == "ok" and r.result.estimate.contains(r.truth) for r in rows
    )
    return [row.result.estimate for row in rows]


@needs_shared
@pytest.mark.parametrize("name", ["springs_ode", "vdp_ode", "bicycle", "battery"])
def test_the_shared_problems_stay_near_their_feasible_states(name):
    regular, jittered, _ = (shared_run(name, f"{log}.csv") for log in ("log0", "jitter", "extreme"))
    feasible = {}
    for row in read_rows(SHARED / "problems" / name / "feasible.csv"):
        feasible.setdefault(regular[int(row["step"])], []).append(
            [float(row[x]) for x in regular[0].state_names]
        )
    assert all(all(map(estimate.contains, states)) for estimate, states in feasible.items())
    ratios = [(e.upper - e.lower) / np.ptp(states, axis=0) for e, states in feasible.items()]
    assert np.exp(np.log(ratios).mean()) <= 1.5 and np.max(ratios) < 2
    assert np.mean([e.size for e in jittered]) <= 1.4 * np.mean([e.size for e in regular])


@needs_shared
def test_the_real_cell_is_never_lost():
    widths = [estimate.upper[0] - estimate.lower[0] for estimate in shared_run("cell", "log0.csv")]
    assert np.median(widths[2500:]) <= 0.08
