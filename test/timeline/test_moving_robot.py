"""Clocks, delays and restarts on a cart that has left its initial box."""

from pathlib import Path

import pytest

from dd_estimator import InputError
from dd_estimator.timeline.tally import Fate
from dd_estimator.timeline.timing import SignalTiming

from support.data import CART, FENCED_CART, read_rows
from support.timelines import Run, at, started

HELD = {"v": SignalTiming(hold=5.0)}


def driven(seconds, **options):
    """At 2 m/s from 0, with odometry alone after the start."""
    run = Run(**options)
    run.tick(0, ("gap", 0, 0.0), ("v", 0, 2.0))
    for k in range(1, round(10 * seconds) + 1):
        run.tick(k / 10, ("v", k / 10, 2.0))
    return run


def test_a_replay_that_widens_comes_before_the_next_ok_whatever_the_credit():
    run = started(input_delay=0.0, signals=HELD, history=3.0)
    for k in range(2, 40):  # a camera whose replays spend the credit
        run.tick(k / 10 + 0.08, ("gap", max(k / 10 - 2.8, 0.1), 0.001 * k))
    [result] = run.tick(4.08, ("v", 3.0, 2.0))
    assert result.estimate.status == "ok" and result.estimate.contains([2.0])


@pytest.mark.parametrize(("model", "status"), [(CART, "unverified"), (FENCED_CART, "ok")])
@pytest.mark.parametrize("back_to", [5.0, 7.9, -30.0])
def test_a_seek_is_no_loop(model, status, back_to):
    run = driven(8, model=model)
    [result] = run.tick(back_to + 0.08, ("v", back_to, 2.0))
    assert result.estimate.status == status and result.estimate.contains([16])


def test_jitter_of_the_clock_changes_nothing():
    run = driven(8)
    run.tick(7.999)
    result = run.tick(8.18, ("v", 8.1, 2.0))[-1]
    assert (result.epoch, result.step) == (0, 81) and result.estimate.contains([16.2])


def test_a_loop_whose_first_samples_are_lost_starts_where_the_first_run_did():
    run = driven(8, model=CART.replace("[-5, 5]", "0.1"))
    results = run.tick(0.58, ("v", 0.5, 2.0))
    assert results[0].stamp == at(0) and results[-1].estimate.contains([1.0])
    assert {result.estimate.status for result in results} == {"ok"}


@pytest.mark.parametrize("length", [0.5, 1.5, 3.0])
def test_a_message_in_flight_at_a_reset_is_not_applied_in_the_next_run(length):
    run = driven(length)
    run.tick(0.01, ("gap", 0, -4.0), ("v", 0, 0.0), ("gap", length, 2 * length), ("v", length, 2.0))
    for k in range(1, 40):
        run.tick(k / 10 + 0.01, ("v", k / 10, 0.0))
    assert all(r.estimate.status == "ok" and r.estimate.contains([-4]) for r in run.results[-39:])
    assert run.fates[Fate.FUTURE] == 2


def test_a_sample_that_was_too_late_in_one_run_is_not_applied_in_the_next():
    run = driven(2.8)
    run.tick(2.8, ("gap", 1.0, 2.0))
    run.tick(3.0)
    run.tick(0.01, ("gap", 0, -4.0))
    assert all(result.estimate.contains([-4]) for result in run.tick(1.5))


def test_an_input_stamped_on_arrival_may_have_begun_earlier():
    run = started(input_delay=0.25, signals=HELD, arrivals=["v"])
    run.tick(1.04, ("v", 1.04, 2.0))  # it began at 0.8
    run.tick(1.58)
    assert run.line.latest().estimate.contains([1.4]) and run.bounds()[1] < 1.9


def test_a_reading_stamped_on_arrival_is_widened_by_its_delay_or_draws_a_warning():
    run = Run(signals={"gap": SignalTiming(delay=0.3)}, arrivals=["gap"], input_delay=0.0)
    for k in range(11):
        run.tick(k / 10, ("v", k / 10, 2.0))
    run.tick(1.08, ("gap", 1.0, 1.4))  # taken at 0.7
    assert run.line.latest().estimate.contains([2.0]) and run.bounds()[1] < 3
    assert not run.line.tallies["t"].complaints()
    assert "no delay is covered" in started(arrivals=["gap"]).line.tallies["t"].complaints()[0]


def test_no_input_is_held_across_a_time_when_samples_may_have_been_lost():
    run = started(input_delay=0.0, signals=HELD)
    run.line.set_clock(at(3.08))
    run.line.mark_samples_lost(at(0.1))
    assert run.tick(3.08)[-1].estimate.contains([5.8])


def test_an_inconsistency_that_a_replay_finds_is_published():
    run = started(model=FENCED_CART)
    run.tick(0.38)
    [result] = run.tick(0.48, ("gap", 0.3, 8.0))
    assert result.estimate.status == "inconsistent" and "step 3" in run.line.last_inconsistency
    assert run.tick(0.58)[0].estimate.status == "ok"


def test_a_reset_warns_if_the_robot_had_left_the_initial_box():
    assert "not within the initial box for x" in driven(8).line.reset()
    assert driven(1).line.reset() == driven(8).line.reset({"x": (15, 17)}) == ""


def test_starting_from_the_ranges_also_holds_for_a_reset():
    run = Run(FENCED_CART, from_ranges=True)
    assert run.tick(0, ("gap", 0, 30.0))[0].estimate.contains([30]) and not run.line.reset()
    assert run.tick(1, ("gap", 1, -30.0))[0].estimate.status == "ok"
    with pytest.raises(InputError, match="needs a range for x"):
        Run(from_ranges=True)


def test_the_advice_on_delays_makes_the_published_step_use_the_input():
    def last(**timing):
        run = Run(**timing)
        run.tick(0, ("gap", 0, 0.0), ("v", 0, 1.0))
        for k in range(1, 200):
            run.tick(k / 100 + 0.04, *[("v", k / 100 + 0.001, 1.0)] * (k % 3 == 0))
        return run, run.results[-1].estimate.size

    run, blind = last()
    assert run.line.history.hurried_steps > 15
    assert "`input_delay: 0.07` and `lag: 0.07`" in run.line.advice_on_delays()
    run, size = last(input_delay=0.07, lag=0.07)
    assert not run.line.history.hurried_steps and size < blind / 5


def test_a_reading_between_euler_steps_holds_the_dropped_ball(command):
    Path("ball.yaml").write_text(
        "period: 0.1\nstates: {h: {initial: [9, 11]}, v: {initial: 0}}\n"
        "disturbances: {euler: dt^2/2*9.81}\ndynamics: {h: h + dt*v + euler, v: v - dt*9.81}\n"
        "measurements: {lidar: {equation: h, noise: 0.005}}"
    )
    Path("ball.csv").write_text("time,lidar\n0,\n0.051,9.987242095\n0.1,\n")
    printed = command("run", "ball.yaml", "ball.csv", "-o", "out.csv")[1]
    assert float(read_rows("out.csv")[1]["h_lower"]) <= 9.95095
    assert "moves evenly" in printed and "moves evenly" in command("check", "ball.yaml")[1]
