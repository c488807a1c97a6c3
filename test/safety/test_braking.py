"""Bases whose speed is a state: the stop at any instant, the way to rest, and escape."""

import numpy as np
import pytest

from dd_estimator import BoxGroup, Guard, GuardOptions, Model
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


def decision(motion, x, v, u, **options):
    """Before a wall at 5, after a second of stops."""
    guard = Guard(Model.parse(CART + motion), {"wall": "x < 5"}, ["u"], GuardOptions(**options))
    for step in range(10):
        guard.decide(step * STEP, None)
    lower, upper = np.transpose([x, v])[:, np.newaxis]
    guard.observe(10 * STEP, "ok", [BoxGroup(("x", "v"), lower, upper)])
    return guard.decide(10 * STEP, {"u": u})


@pytest.mark.parametrize("motion", [LAG, SLOW_LAG, SATURATED, STEPPED, NOISY, FRICTION])
def test_from_rest_and_far_from_the_wall_a_command_passes(motion):
    assert decision(motion, (0.0, 0.1), (-0.01, 0.01), 1).fraction == 1


def test_a_base_that_still_brakes_at_the_end_is_slowed_for_look_ahead():
    limited = decision(SATURATED, (0.0, 0.1), (0.4, 0.4), 1)
    assert 0 < limited.fraction < 0.5 and "look_ahead" in limited.reason
    assert decision(SATURATED, (0.0, 0.1), (0.4, 0.4), 1, look_ahead=2).fraction == 1


def test_the_creep_after_look_ahead_counts():
    """From 0.5 m/s it coasts 1 m, of which 0.6 m come after the first second."""
    assert decision(SLOW_LAG, (4.0, 4.1), (0.5, 0.5), 0.1).fraction == 0
    assert decision(SLOW_LAG, (3.7, 3.8), (0.5, 0.5), 0.1).fraction == 1
    assert decision(SLOW_LAG, (4.9, 4.99), (-0.5, -0.5), -1).fraction == 1


def test_a_stop_that_does_not_brake_lets_nothing_pass():
    refused = decision("derivatives: {x: v, v: u}", (0.0, 0.1), (0.0, 0.0), 1)
    assert refused.fraction == 0 and "look_ahead" in refused.reason


@pytest.mark.parametrize("motion", [LAG, SATURATED, STEPPED, NOISY])
def test_at_rest_against_a_wall_it_may_back_away_and_no_more(motion):
    touching = motion, (4.95, 5.05), (-0.01, 0.01)
    assert decision(*touching, -1, escape=0.2)[:2] == ({"u": -0.2}, 0.2)
    assert [decision(*touching, u, escape=0.2).fraction for u in (1, 1e-4)] == [0, 0]


def test_no_escape_is_proven_while_the_base_still_moves_inwards():
    assert decision(LAG, (4.95, 5.05), (0.2, 0.3), -1, escape=0.2).fraction == 0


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
