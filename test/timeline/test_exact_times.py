"""Times within a step are rounded, and samples may hold for another time than their stamp's."""

from fractions import Fraction

import pytest

from dd_estimator import Model, Observer
from dd_estimator.timeline.timing import SignalTiming

from support.timelines import Run

SLIDER = """
period: 0.1
states: {x: {initial: %s}}
inputs: {u: {range: 10}}
derivatives: {x: u}
measurements: {y: {equation: x, noise: %s}}
"""


def test_the_time_of_a_switch_is_enclosed():
    run = Run(SLIDER % (0, 1), input_delay=0.0, lag=0.0)
    for step in range(300):
        run.tick(step / 10, ("u", step / 10, 7.0), ("u", step / 10 + 0.03, -3.0))
    assert all(own.estimate.status == "ok" and own.estimate.contains([0]) for own in run.results)
    assert run.bounds()[1] < 1e-8


@pytest.mark.parametrize("early", [2, 3, 7, 11, 130, 170])
def test_the_time_of_a_reading_is_enclosed(early):
    run = Run(SLIDER % (5, 0), input_delay=0.0, lag=0.0)
    run.tick(0, ("u", 0, 10.0))
    run.tick(0.1, ("y", 0.1 - early / 1e6, 0.0))
    lower, upper = run.bounds()
    assert Fraction(lower) <= Fraction(early, 10**5) <= Fraction(upper) < lower + 1e-9


@pytest.mark.parametrize("late", [0.0, 0.13, 0.3])
def test_a_command_may_act_at_any_time_of_its_shift(late):
    run = Run(SLIDER % (0, 1), input_delay=0.01, signals={"u": SignalTiming(1.0, shift=(0, 0.3))})
    for tick in range(61):
        run.tick(tick / 20, ("u", tick / 20, float(tick >= 20)))
    for result in run.results:
        assert result.estimate.contains([max(result.step / 10 - 1 - late, 0)])
    before, after = (own.estimate for own in (run.results[9], run.results[-1]))
    assert (after.upper - after.lower) - (before.upper - before.lower) == pytest.approx(0.3)


@pytest.mark.parametrize("name", ["y", "u"])
def test_a_late_sensor_speaks_of_the_time_before_its_stamp(name):
    run = Run(
        SLIDER % (0.5, 0.001),
        input_delay=0.0,
        signals={name: SignalTiming(shift=(-0.2, -0.2))},
    )
    for step in range(30):
        now = step / 10
        u_time, y_time = (now - 0.2 * (name == own) for own in "uy")
        run.tick(now, ("u", now, 2.0 * (u_time > 0.95)), ("y", now, 2 * max(y_time - 1, 0)))
    for result in run.results:
        assert result.estimate.status == "ok"
        assert result.estimate.contains([2 * max(result.step / 10 - 1, 0)])
    assert run.bounds()[1] - run.bounds()[0] < 0.01 and run.line.epoch == 0


def test_what_was_swept_belongs_to_the_estimate():
    observer = Observer(Model.parse(SLIDER % (0, 1)))
    start, first = observer.estimate, observer.step({"u": 10.0})

    def swept():
        (group,) = observer.swept
        return pytest.approx((group.lower.min(), group.upper.max()), abs=0.2)

    observer.forecast(5, {"u": 10.0})
    assert swept() == (0, 1)
    observer.step({"u": 10.0})
    observer.rewind(first)
    assert swept() == (0, 1)
    observer.rewind(start)
    assert swept() == (0, 0)
