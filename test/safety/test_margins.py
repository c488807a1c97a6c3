"""Each time that the proof allows for, with a plant that uses up that time and no other.

The cart goes exactly as fast as it is told, towards a wall at 1. The guard must leave it room for
the way that it then makes, and should leave little more.
"""

import numpy as np
import pytest

from dd_estimator import BoxGroup, Guard, GuardOptions, Model
from dd_estimator.safety.pace import Pace

MS = 10**6
CART = "period: 0.1\nstates: {x: {initial: 9}}\ninputs: {u: {range: 2}}\nderivatives: {x: u}"
PROMPT = {"look_ahead": 0, "actuation_delay": 0, "command_time": 0.1, "max_age": 1}


def guard_with(*, new=False, **options):
    guard = Guard(Model.parse(CART), {"wall": "x < 1"}, ["u"], GuardOptions(**PROMPT | options))
    if not new:
        guard.decide(-5000 * MS, None)
    return guard


def see(guard, ms, x):
    guard.observe(ms * MS, "ok", [BoxGroup(("x",), np.array([[x]]), np.array([[x]]))])


def speed(guard, ms, u=2):
    return guard.decide(ms * MS, {"u": u}).command["u"]


@pytest.mark.parametrize("time", ["command_time", "actuation_delay", "decision_time"])
def test_a_command_acts_at_once_and_its_end_comes_late(time):
    guard = guard_with(**{time: 0.7 + PROMPT.get(time, 0)})
    see(guard, 0, 0.05)
    assert 0.85 < 0.05 + 0.8 * speed(guard, 0) < 1


def test_the_forecast_reaches_past_now_however_old_the_estimate_is():
    guard = guard_with(command_time=0.8)
    see(guard, 0, 0.05)
    assert 0.85 < 0.05 + 0.8 * speed(guard, 750) < 1


def test_the_commands_sent_since_the_estimate_count():
    guard = guard_with()
    see(guard, 0, 0.03)
    assert 0.95 < 0.03 + sum(0.1 * speed(guard, ms) for ms in range(0, 900, 100)) < 1


def test_a_command_from_before_the_estimate_may_be_on_its_way():
    guard = guard_with(actuation_delay=0.3)
    see(guard, 0, 0.0)
    assert speed(guard, 0) == 2
    see(guard, 200, 0.7)  # pushed there, with 0.2 s at 2 m/s still to come
    assert speed(guard, 200, 0.01) == 0


def test_a_new_guard_allows_for_any_command_before_it():
    for x, allowed in ((0.35, 0.01), (0.45, 0)):  # 0.3 s at 2 m/s may be on their way
        see(guard := guard_with(new=True, actuation_delay=0.3), 0, x)
        assert speed(guard, 0, 0.01) == allowed


def test_a_clock_that_lags_the_estimate_does_not_shorten_the_command():
    guard = guard_with()
    see(guard, 100, 0.89)
    assert 0.98 < 0.89 + 0.1 * speed(guard, 10) < 1


def test_a_late_decision_is_a_stop_and_the_command_before_it_stood_meanwhile():
    guard = guard_with(command_time=0.4, decision_time=0.01)
    see(guard, 0, 0.0)
    assert (speed(guard, 0), speed(guard, 10, 0)) == (2, 0)
    late = guard.too_late(0.39)
    assert late.command == {"u": 0} and "0.390 s, and decision_time is 0.01" in late.reason
    assert 0.9 < 0.8 + 0.41 * speed(guard, 400) < 1


@pytest.mark.parametrize(("factor", "counted"), [(0.1, 1), (8, 8)])
def test_real_seconds_count_at_the_pace_of_a_fast_simulation(factor, counted):
    pace = Pace()
    pace.note(0, 0.0)  # the clock has not started
    pace.note(10**12, 1.0)
    assert pace.fastest is None
    for ms in range(0, 999, 50):
        pace.note(10**12 + round(factor * min(ms, 500) * MS), 1 + ms / 1000)  # and then it pauses
    assert pace.fastest == pytest.approx(counted)
