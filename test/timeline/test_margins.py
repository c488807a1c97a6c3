"""Each margin that covers a sample's time, with the truth at that bound alone."""

import pytest

from dd_estimator.timeline.timing import SignalTiming

from support.timelines import Run, at

# The cart goes at any speed up to 1, so a reading that is t from its step is off by up to t.
FREE = """
period: 0.1
states: {x: {initial: 5}}
disturbances: {v: 1}
%s
measurements: {gap: {equation: x, noise: 0}}
"""
STEPS, FLOWS = FREE % "dynamics: {x: x + dt*v}", FREE % "derivatives: {x: v}"
DRIVEN = "period: 0.1\nstates: {x: {initial: 0}}\ninputs: {v: {range: 1}}\nderivatives: {x: v}"


def holds(run, step, truth):
    """Whether the step's set has the truth within a millimetre of its edge."""
    run.tick(0.1 * step + 0.09)
    lower, upper = run.bounds()
    return run.line.history.newest == step and 0 <= min(truth - lower, upper - truth) < 1e-3


def reading(model, stamp, arrivals=(), **declared):
    signals = {"gap": SignalTiming(**declared)}
    run = Run(model, signals=signals, start_time=at(0), arrivals=arrivals)
    run.tick(0.24, ("gap", stamp, 1.0))
    return run


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("offset", [-0.03, 0.03])
def test_a_declared_rate_covers_the_offset(offset, side):
    assert holds(reading(STEPS, 0.2 + offset, rate=1.0), 2, 1.0 + side * 0.03)


@pytest.mark.parametrize("side", [-1, 1])
def test_the_model_covers_a_reading_after_its_step(side):
    assert holds(reading(STEPS, 0.23), 2, 1.0 + side * 0.03)


@pytest.mark.parametrize("side", [-1, 1])
def test_before_its_step_a_disturbance_may_be_an_euler_error_and_counts_twice(side):
    assert holds(reading(STEPS, 0.17), 2, 1.0 + side * 0.06)


@pytest.mark.parametrize("shift", [(-0.03, 0.0), (0.0, 0.03)])
def test_both_ends_of_a_shift_count(shift):
    assert holds(reading(STEPS, 0.2, rate=1.0, shift=shift), 2, 1.03)


def test_a_flow_covers_the_span_of_a_shift():
    assert holds(reading(FLOWS, 0.2, shift=(0.0, 0.03)), 2, 1.03)


def test_a_reading_stamped_on_arrival_may_be_as_old_as_its_delay():
    assert holds(reading(STEPS, 0.2, ["gap"], rate=1.0, delay=0.03), 2, 1.03)


def test_a_tolerance_covers_no_more_than_it_says():
    assert holds(reading(STEPS, 0.23, rate=1.0, tolerance=0.029), 2, 1.03)


def test_a_reading_that_may_be_from_before_the_start_is_not_used():
    run = Run(STEPS, signals={"gap": SignalTiming(shift=(-0.3, 0.0))}, start_time=at(0))
    run.tick(0.0, ("gap", 0.0, 5.3))
    assert holds(run, 0, 5.0) and not run.fates


def commanded(*samples, arrivals=(), **declared):
    signals = {"v": SignalTiming(**{"hold": 9.0} | declared)}
    run = Run(DRIVEN, signals=signals, start_time=at(0), arrivals=arrivals, input_delay=0.0)
    run.tick(0.24, ("v", -1.0, 0.0), *(("v", *sample) for sample in samples))
    return run


def test_an_input_stamped_on_arrival_may_have_acted_since_its_delay():
    assert holds(commanded((0.15, 1.0), arrivals=["v"], delay=0.03), 2, 0.08)


@pytest.mark.parametrize("truth", [0.07, 0.04])
def test_an_input_may_begin_at_either_end_of_its_shift(truth):
    assert holds(commanded((0.12, 1.0), shift=(0.01, 0.04)), 2, truth)


def test_an_input_is_unknown_after_its_hold():
    assert holds(commanded(hold=1.15), 2, 0.05)


def test_the_hold_of_an_input_runs_from_its_earliest_beginning():
    assert holds(commanded(hold=1.15, shift=(0.0, 0.03)), 2, 0.05)


def test_an_input_that_is_shifted_back_may_still_come_for_that_much_longer():
    signals = {"v": SignalTiming(hold=9.0, shift=(-0.05, -0.05))}
    run = Run(DRIVEN, signals=signals, start_time=at(0), input_delay=0.08)
    run.tick(0.0, ("v", -1.0, 0.0))
    published = run.tick(0.29)[-1]
    run.tick(0.3, ("v", 0.22, 1.0))
    assert published.step == 2 and published.estimate.contains([0.03])


def test_no_input_stands_while_samples_may_be_lost():
    run = commanded()
    run.line.mark_samples_lost(at(0.15))
    assert holds(run, 2, 0.05)


@pytest.mark.parametrize(
    "model", [DRIVEN, DRIVEN.replace("derivatives: {x: v}", "dynamics: {x: x + dt*v}")]
)
def test_an_input_that_may_still_come_may_have_any_value(model):
    run = Run(model, signals={"v": SignalTiming(hold=9.0)}, start_time=at(0), input_delay=0.15)
    run.tick(0.0, ("v", -1.0, 0.0))
    published = run.tick(0.28)[-1]  # a sample from 0.13 on can still come
    assert published.step == 2 and published.estimate.contains([0.07])


def test_an_input_stamped_on_arrival_may_still_come_for_as_long_as_its_delay():
    signals = {"v": SignalTiming(hold=9.0, delay=0.15)}
    run = Run(DRIVEN, signals=signals, start_time=at(0), arrivals=["v"], input_delay=0.0)
    run.tick(0.0, ("v", -1.0, 0.0))
    published = run.tick(0.28)[-1]
    assert published.step == 2 and published.estimate.contains([0.07])


# The state never moves, and its reading depends on an input.
LOADED = """
period: 0.1
states: {x: {initial: 5}}
inputs: {v: {range: 1}}
dynamics: {x: x}
measurements: {gap: {equation: x + v, noise: 0}}
"""


def test_a_reading_may_see_an_input_that_begins_at_the_end_of_its_span():
    signals = {"v": SignalTiming(hold=9.0), "gap": SignalTiming(shift=(0.0, 0.02))}
    run = Run(LOADED, signals=signals, start_time=at(0), input_delay=0.0)
    run.tick(0.24, ("v", -1.0, 0.0), ("v", 0.2, 0.5), ("gap", 0.18, 1.0))
    assert holds(run, 2, 0.5)


def test_a_reading_may_see_an_input_that_is_still_to_come():
    run = Run(LOADED, signals={"v": SignalTiming(hold=9.0)}, start_time=at(0), input_delay=0.15)
    run.tick(0.24, ("v", -1.0, 0.0), ("gap", 0.2, 1.0))
    assert holds(run, 2, 0.0)


def test_the_slope_of_a_reading_is_taken_over_all_that_the_state_passes():
    """The state starts at 0, where the slope is 0, and goes at its greatest speed."""
    curved = STEPS.replace("initial: 5", "initial: 0").replace("equation: x", "equation: x^2")
    for step in (0, 1):
        run = Run(curved, start_time=at(0))
        run.tick(0.1 * step + 0.09, ("gap", 0.1 * step + 0.04, (0.1 * step + 0.04) ** 2))
        estimate = run.line.latest().estimate
        assert estimate.status == "ok" and estimate.contains([0.1 * step])


def test_a_shift_is_rounded_outward_to_nanoseconds():
    assert SignalTiming(shift=(-1e-10, 1e-10)).shift_nanoseconds == (-1, 1)
