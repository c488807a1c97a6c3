"""Odometry's bound holds however the motion is sampled. Each test puts the truth at one bound."""

import math
from fractions import Fraction

import numpy as np
import pytest

from dd_estimator import Model, Observer, Pose
from dd_estimator.sensors.odometry import Motion, Speeds
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.timeline import Timeline
from dd_estimator.timeline.timing import SignalTiming, Timing

RATES = [f"{a}_per_{b}" for a in ("metres", "radians") for b in ("metre", "radian", "second")]
STOCK = dict(zip(RATES, (0.15, 0.05, 0.05, 0.1, 0.3, 0.05), strict=True))
ORIGIN, TICK, NEARLY = Pose(0.0, 0.0, 0.0), 0.002, 0.999


def robot(period=0.1, max_speed=1.0, max_turn_rate=2.0, **rates):
    states = {"x": {"initial": 0}, "y": {"initial": 0}, "h": {"initial": 0, "angle": True}}
    odometry = {"pose": [*states], "max_speed": max_speed, "max_turn_rate": max_turn_rate}
    odometry |= dict.fromkeys(RATES, 0.0) | rates
    return Model.from_dict({"period": period, "states": states, "odometry": odometry})


def on(pose, ahead, left, rate):
    half = Pose(0.0, 0.0, 0.5 * rate * TICK)
    return pose.then(half).then(Pose(ahead * TICK, left * TICK, 0.0)).then(half)


def drive(model, seconds, reported, every=0.1, push=(1, 0, 1)):
    """`reported(t)` is a speed and a turn rate. The truth errs by all it may, towards `push`.

    Returns the last estimate, having checked that each holds the truth.
    """
    observer, odometry, true, told = Observer(model), model.odometry, ORIGIN, ORIGIN
    estimate = observer.correct({"odom": told})
    metres, radians = np.reshape([getattr(odometry, name) for name in RATES], (2, 3)) * NEARLY
    for tick in range(1, round(seconds / TICK) + 1):
        speed, rate = reported((tick - 0.5) * TICK)
        off, turned = (float(rates @ (abs(speed), abs(rate), 1)) for rates in (metres, radians))
        moves = speed + push[0] * off, push[1] * off, rate + push[2] * turned
        assert math.hypot(*moves[:2]) <= odometry.speeds.max_speed
        assert abs(moves[2]) <= odometry.speeds.max_turn_rate
        true, told = on(true, *moves), on(told, speed, 0.0, rate)
        if tick % round(model.period / TICK) == 0:
            estimate = observer.step(y=None if tick % round(every / TICK) else {"odom": told})
            assert estimate.status == "ok" and estimate.contains(true), (tick * TICK, true)
    return estimate


@pytest.mark.parametrize("name", RATES)
def test_each_constant_alone_is_needed_and_is_not_wasted(name):
    motion = {"metre": (0.5, 0.0), "radian": (0.0, 0.5), "second": (0.0, 0.0)}[name.split("_")[2]]
    state = 0 if name.startswith("metres") else 2
    estimate = drive(robot(**{name: 0.02}), 0.4, lambda _: motion)
    allowed = 0.02 * 0.4 * (max(motion) or 1.0)
    assert estimate.upper[state] - estimate.lower[state] == pytest.approx(2 * allowed, rel=0.01)


@pytest.mark.parametrize("name", RATES[3:])
def test_an_error_in_the_heading_swings_the_way_between_two_samples(name):
    def turn_then_drive(t):
        return (0.0, 1.0) if t < 0.1 else (0.9, 0.0)

    drive(robot(1.0, **{name: 0.2}), 1.0, turn_then_drive, every=1.0)


def test_an_error_in_the_heading_swings_the_later_samples_of_a_step():
    line, told, true = Timeline(Observer(robot(1.0, radians_per_radian=0.5))), ORIGIN, ORIGIN
    for tenth, (way, turn) in enumerate([(0, 0), (0, 0.1), *[(0.09, 0)] * 9]):
        told, true = told.then(Pose(way, 0, turn)), true.then(Pose(way, 0, turn * 1.499))
        line.set_clock(tenth * 10**8)
        line.add(Sample(tenth * 10**8, "odom", told, "odom"))
    line.set_clock(16 * 10**8)
    estimate = [*line.advance()][1].estimate
    assert estimate.contains(true) and estimate.upper[1] - true.y < 0.002


def test_a_bend_is_longer_than_its_chord():
    def corner(t):
        return (0.0, 1.9) if 0.1 < t < 0.9 else (0.9, 0.0)

    drive(robot(1.0, radians_per_metre=0.1, max_turn_rate=2.1), 1.0, corner, every=1.0)


@pytest.mark.parametrize("period, every", [(0.1, 0.4), (0.1, 1.3), (0.1, 2.0), (2.0, 2.0)])
def test_a_spin_that_is_over_reported_keeps_its_heading_at_any_rate(period, every):
    drive(robot(period, **STOCK), 2 * every, lambda _: (0.0, 2.92), every, push=(0, 0, -1))


def test_a_whole_turn_between_two_samples_is_not_taken_for_none():
    drive(robot(3.3, radians_per_radian=0.02), 3.3, lambda _: (0.0, 1.95), every=3.3)


@pytest.mark.parametrize("share", [0.9, 1.5])
def test_a_whole_turn_may_hide_in_a_slow_one_that_is_grossly_over_reported(share):
    model = robot(2.0, max_turn_rate=0.5, radians_per_radian=share)
    observer = Observer(model)
    observer.correct({"odom": ORIGIN})
    # It reports a full circle at 0.5 m/s, and truly turns at a tenth of that rate.
    rate = 0.1 * math.pi + 1e-3
    true = 0.5 / rate * math.sin(2 * rate), 0.5 / rate * (1 - math.cos(2 * rate)), 2 * rate
    assert observer.step(y={"odom": ORIGIN}).contains(true)


@pytest.mark.parametrize("name", ["metres_per_metre", "radians_per_metre", "radians_per_radian"])
@pytest.mark.parametrize("every", [0.2, 0.6])
def test_lost_or_rare_samples_may_hide_a_way_there_and_back(name, every):
    def there_and_back(t):
        sign = 1 if t % every < every / 2 else -1
        return (0.0, 1.7 * sign) if name.endswith("radian") else (0.9 * sign, 0.0)

    drive(robot(**{name: 0.1}), every if every < 0.3 else 3 * every, there_and_back, every)


def test_across_a_gap_it_may_have_reported_more_than_the_greatest_speed():
    drive(
        robot(metres_per_metre=0.2),
        1.0,
        lambda t: (1.249 if t < 0.6 else -0.83, 0),
        1.0,
        (-1, 0, 0),
    )


def test_across_a_gap_every_error_may_add_to_what_it_reports():
    """The base is at both of its greatest speeds, and each report is too high by all it may be."""
    errors = NEARLY * np.reshape([*STOCK.values()], (2, 3))
    reported = np.linalg.solve(np.eye(2) - errors[:, :2], np.array([0.9999, 1.9999]) + errors[:, 2])
    drive(robot(**STOCK), 1.3, lambda _: reported.tolist(), every=1.3, push=(-1, 0, -1))


def test_nearly_half_a_turn_between_two_samples_costs_no_more_than_the_speeds_do():
    model = robot(1.5, max_turn_rate=2.09, metres_per_metre=0.1)
    assert drive(model, 1.5, lambda _: (0.9, 2.08), every=1.5).upper[0] < 0.3


def test_across_a_gap_the_heading_swings_the_way():
    drive(robot(radians_per_second=0.1), 1.0, lambda _: (0.999, 0.0), every=1.0)


@pytest.mark.parametrize("rates", [STOCK, {"radians_per_radian": 1.5}])
def test_a_long_gap_costs_no_more_than_the_speeds_do(rates):
    estimate = drive(robot(**rates), 5.0, lambda _: (0.3, 0.0), every=5.0)
    assert estimate.upper[0] <= 5.11


@pytest.mark.parametrize("seed", range(8))
def test_any_drive_at_any_rate_of_samples(seed):
    rng = np.random.default_rng(seed)
    every, moves = rng.choice([0.1, 0.4, 0.8, 2.4]), rng.uniform(-1, 1, (24, 2)) * (0.7, 1.4)
    moves[:, 1] = np.abs(moves[:, 1]) if seed % 2 else moves[:, 1]
    side = rng.uniform(0, math.tau)
    push = math.cos(side), math.sin(side), rng.choice([-1, 1])
    drive(robot(**STOCK), 2.4, lambda t: moves[int(t / 0.1)].tolist(), every, push)


@pytest.mark.parametrize("true", [(0.1, 0, 0), (0, 0, 0.2)])
def test_without_a_sample_it_may_go_at_the_greatest_speeds(true):
    observer = Observer(robot())
    observer.correct({"odom": ORIGIN})
    assert observer.step().contains(true)


def test_across_a_jump_the_stamps_may_be_a_tenth_of_a_second_off():
    observer = Observer(robot())
    observer.correct({"odom": Pose(50.0, 0.0, 0.0)})
    estimate = observer.step(y={"odom": ORIGIN})
    assert estimate.location.jumps == 1 and estimate.location.holds(0.2, 0, 0.4)


def test_a_step_that_is_no_whole_number_of_nanoseconds_loses_none():
    assert Observer(robot(period=1 / 3)).step().contains([1 / 3, 0, 0])


@pytest.mark.parametrize("held", [0.2, 0.3])
def test_a_shifted_sample_may_hold_at_either_end_of_its_span(held):
    """The robot drives at its greatest speed, and the sample stamped 0.25 s is taken at `held`."""
    timing = Timing(
        signals={"odom": SignalTiming(hold=1, shift=(-0.05, 0.05))}, start_time=-(10**8)
    )
    line = Timeline(Observer(robot(max_turn_rate=0)), timing)
    line.set_clock(10**9)
    line.add(Sample(25 * 10**7, "odom", Pose(held + 0.1, 0, 0), "odom"))
    results = [*line.advance()]
    assert len(results) > 6
    assert all(result.estimate.contains([0.0999999 * result.step, 0, 0]) for result in results)


def test_the_rounding_of_large_reported_poses_is_covered():
    rng, odometry = np.random.default_rng(0), robot().odometry
    for x, way in zip(rng.uniform(1e5, 1e6, 50), rng.uniform(0, 0.09, 50), strict=True):
        motion = odometry.motion(Pose(x, 0, 0), Pose(x + way, 0, 0), 0.1, lossy=False)
        assert abs(Fraction(motion.move.x) - Fraction(way)) <= motion.radius
        total = Motion(Pose(x, 0, 0)).then(Motion(Pose(way, 0, 0)))
        assert abs(Fraction(total.move.x) - Fraction(x) - Fraction(way)) <= total.radius
        assert Speeds(x, 0).within(way).radius >= Fraction(x) * Fraction(way)
        total = Motion(Pose(0, 0, 2 + way)).then(Motion(Pose(0, 0, way)))
        assert abs(Fraction(total.move.yaw) - Fraction(2 + way) - Fraction(way)) <= total.angle
