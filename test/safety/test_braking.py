"""Bases whose speed is a state: the stop at any instant, and the way to rest."""

import numpy as np
import pytest

from dd_estimator import BoxGroup, Guard, GuardOptions, Model
from dd_estimator.model.evaluator import Evaluator
from dd_estimator.safety.commands import Commands

STEP = 10**8
CART = (
    "period: 0.1\nstates: {x: {initial: 9}, v: {initial: 1, range: 3}}\ninputs: {u: {range: 1}}\n"
)
LAG, SLOW_LAG = "derivatives: {x: v, v: 8*(u - v)}", "derivatives: {x: v, v: (u - v)/2}"
SATURATED = 'derivatives: {x: v, v: "clip(8*(u - v), -0.5, 0.5)"}'
STEPPED = "dynamics: {x: x + dt*v, v: v + 0.5*(u - v)}"
NOISY = "disturbances: {w: 0.1}\nderivatives: {x: v, v: 8*(u - v) + w}"
FRICTION = 'derivatives: {x: v, v: "4*u - 4*v - 0.5*sign(v)"}'  # too stiff to be a cascade
COULOMB = 'derivatives: {x: v, v: "u - 0.5*sign(v)"}'


def decision(motion, x, v, u, **options):
    """Before a wall at 5, after a second of stops."""
    guard = Guard(Model.parse(CART + motion), {"wall": "x < 5"}, ["u"], GuardOptions(**options))
    for step in range(10):
        guard.decide(step * STEP, None)
    lower, upper = np.transpose([x, v])[:, np.newaxis]
    guard.observe(10 * STEP, "ok", [BoxGroup(("x", "v"), lower, upper)])
    return guard.decide(10 * STEP, {"u": u})


@pytest.mark.parametrize("motion", [LAG, SLOW_LAG, SATURATED, STEPPED, NOISY, FRICTION, COULOMB])
def test_from_rest_and_far_from_the_wall_a_command_passes(motion):
    assert decision(motion, (0.0, 0.1), (-0.01, 0.01), 1).fraction == 1


def test_a_base_that_still_brakes_at_the_end_is_slowed_for_look_ahead():
    limited = decision(SATURATED, (0.0, 0.1), (0.4, 0.4), 1)
    assert 0 < limited.fraction < 0.5 and "look_ahead" in limited.reason
    assert decision(SATURATED, (0.0, 0.1), (0.4, 0.4), 1, look_ahead=2).fraction == 1


def test_a_drive_without_a_limit_needs_no_look_ahead():
    assert decision(LAG, (0.0, 0.1), (0.4, 0.4), 1, look_ahead=0).fraction == 1


def test_the_creep_after_look_ahead_counts():
    """From 0.5 m/s it coasts 1 m, of which 0.6 m come after the first second."""
    assert decision(SLOW_LAG, (4.0, 4.1), (0.5, 0.5), 0.1).fraction == 0
    assert decision(SLOW_LAG, (3.7, 3.8), (0.5, 0.5), 0.1).fraction == 1
    assert decision(SLOW_LAG, (4.9, 4.99), (-0.5, -0.5), -1).fraction == 1


def test_a_speed_whose_factor_may_be_0_is_not_at_rest():
    spinning = "disturbances: {grip: [0, 1]}\nderivatives: {x: grip*v, v: %s}"
    for rate in ('"clip(10*(u - v), -0.3, 0.3)"', "u", "grip*(u - v)"):
        refused = decision(spinning % rate, (0.0, 0.1), (1.5, 1.5), 1)
        assert refused.fraction == 0 and "look_ahead" in refused.reason


@pytest.mark.parametrize("rate", ["u", "u - v*abs(v)", "u + v", "4*u - 4*v + sign(v)"])
def test_a_stop_that_may_not_end_the_motion_lets_nothing_pass(rate):
    refused = decision(f"derivatives: {{x: v, v: {rate}}}", (-9, -9), (0.0, 0.0), 0.2)
    assert refused.fraction == 0 and "look_ahead" in refused.reason


def test_a_factor_that_commands_do_not_reach_may_grow_after_look_ahead():
    """The wheels still spin when the forecast ends, and then they grip: 1 m is left."""
    text = CART.replace("states: {", "states: {k: {initial: 0, range: 9}, ")
    model = Model.parse(text + "derivatives: {x: 'clip(k, 0, 1)*v', v: (u - v)/9, k: 1}")
    guard = Guard(model, {"wall": "x < 0.5"}, ["u"])
    state = np.array([[-1.1, 0, 0.15]])
    guard.observe(0, "ok", [BoxGroup(model.state_names, state, state)])
    assert guard.decide(0, {"u": 0.01}).fraction == 0


def test_swinging_speeds_must_die_away_under_every_disturbance():
    text = CART.replace("}}\ninputs", "}, a: {initial: 0, range: 9}}\ninputs")
    text += "disturbances: {c: %s}\nderivatives: {x: v, v: a, a: 9*(u - v) - c*a}"
    for damping, fraction in (("[3.9, 4.1]", 1), ("[0, 8]", 0)):
        guard = Guard(Model.parse(text % damping), {"wall": "x < 1e9"}, ["u"])
        guard.observe(0, "ok", [BoxGroup(("x", "v", "a"), np.zeros((1, 3)), np.zeros((1, 3)))])
        assert guard.decide(0, {"u": 1}).fraction == fraction


def test_only_a_model_that_moves_at_rest_is_said_to_drift():
    guards = [Guard(Model.parse(CART + m), {"c": "x < 5"}, ["u"]) for m in (LAG, FRICTION, NOISY)]
    assert [guard.drifting for guard in guards] == [[], [], ["v"]]


CHAIN = [f"d{k}" for k in range(12)]
DRIVES = {
    "dead time": ("dynamics", {"x": "x + dt*d11"} | dict(zip(CHAIN, ["u", *CHAIN], strict=False))),
    "two lags": ("derivatives", {"x": "v", "v": "2*(a - v)", "a": "1.5*(u - a)"}),
    "swinging": ("derivatives", {"x": "v", "v": "a", "a": "9*(u - v) - 2*a"}),
    "critical": ("derivatives", {"x": "v", "v": "a", "a": "16*(u - v) - 8*a"}),
    "alternating": ("dynamics", {"x": "x + dt*v", "v": "1.9*u - 0.9*v"}),
    "swinging steps": ("dynamics", {"x": "x + dt*v", "v": "v + a", "a": "0.1*(u - v) + 0.7*a"}),
}


@pytest.mark.parametrize("drive", DRIVES)
def test_a_drive_of_any_order_comes_near_a_wall_and_never_reaches_it(drive):
    kind, equations = DRIVES[drive]
    states = {name: {"initial": 0, "range": 9} for name in equations}
    parts = {"period": 0.1, "states": states, "inputs": {"u": {"range": 1}}, kind: equations}
    model = Model.from_dict(parts)
    guard = Guard(model, {"wall": "x < 0.5"}, ["u"], GuardOptions(escape=1))
    laws = Evaluator(model.graph, model.symbols, [s.rate or s.next for s in model.states])
    step = laws.at(np.eye(len(states) + 1))  # each of them is linear
    step = np.vstack([step, np.zeros(len(states) + 1)])
    if model.is_continuous:
        step = np.linalg.matrix_power(np.eye(len(step)) + 1e-7 * step, 10**6)
    state, furthest = np.zeros(len(step)), 0.0
    for k in range(120):
        if k < 45:  # and then the guard dies
            box = state[np.newaxis, :-1]
            guard.observe(k * STEP, "ok", [BoxGroup(model.state_names, box - 1e-4, box + 1e-4)])
        state[-1] = guard.decide(k * STEP, {"u": -1 if k in (30, 31) else 1}).command["u"]
        state = step @ state
        furthest = max(furthest, state[0])
    assert 0.1 < furthest < 0.5


def test_every_command_may_end_in_a_stop_at_any_instant():
    sent = Commands(Model.parse(CART + LAG), [(0.0, 0.0)], 0.05, 0.2)
    sent.add(-5 * STEP, [(0.0, 0.0)], -9 * STEP)
    sent.add(0, [(0.5, 0.5)], -9 * STEP)
    courses = sent.courses(sent.plan(STEP, [(1.0, 1.0)]), 0, range(5))
    assert [own.inputs[0] for course in courses for own in course] == [
        *[(0, 0.5), (0, 1), (0, 1), (0, 1), (0, 0), (0, 0)]
    ]
    assert courses[3][0].end == pytest.approx(0.05)


def test_commands_do_not_pile_up_while_the_clock_is_paused():
    sent = Commands(Model.parse(CART + LAG), [(0.0, 0.0)], 0.1, 0.2)
    for k in range(1000):
        sent.add(STEP, [(k % 2, k % 2)], 0)
    assert sent.plan(STEP, [(0, 0)])[1:-2] == [(STEP, [(0, 1)])]
