import math

import numpy as np
import pytest

from dd_estimator import BoxGroup, Guard, GuardOptions, InputError, Model

from support.driving import careful, drive, drive_unguarded, is_clear, reckless

SECOND = 10**9
RAIL = (
    "period: 0.1\nstates: {x: {initial: 9}}\ninputs: {v: {range: 2}}\ndisturbances: {slip: 0.1}\n"
)
KINDS = pytest.mark.parametrize(
    "motion", ["dynamics: {x: x + dt*v*(1 + slip)}", "derivatives: {x: v*(1 + slip)}"]
)


def at_rest(lower, upper, motion="dynamics: {x: x + dt*v*(1 + slip)}", **options):
    """Before a wall at 5, with an estimate stamped 10 s and stops sent until then."""
    guard = Guard(Model.parse(RAIL + motion), {"wall": "x < 5"}, ["v"], GuardOptions(**options))
    for k in range(90, 100):
        guard.decide(k * SECOND // 10, None)
    guard.observe(10 * SECOND, "ok", [BoxGroup(("x",), np.array([[lower]]), np.array([[upper]]))])
    return guard


@KINDS
def test_a_command_is_cut_to_the_largest_fraction_that_can_stop_in_time(motion):
    assert at_rest(0.0, 4.3, motion).decide(10 * SECOND, {"v": 2}) == ({"v": 2}, 1, "", False)
    decision = at_rest(0.0, 4.66, motion).decide(10 * SECOND, {"v": 2})
    assert decision.command == {"v": 1} and decision.reason == "slowed to 50% for wall"


@KINDS
def test_beside_a_wall_driving_away_passes(motion):
    assert at_rest(4.0, 4.999, motion).decide(10 * SECOND, {"v": -2}).fraction == 1
    assert at_rest(4.0, 4.999, motion).decide(10 * SECOND, {"v": 2}).command == {"v": 0}


@KINDS
def test_a_set_that_touches_a_zone_may_only_creep_out(motion):
    assert at_rest(4.9, 5.1, motion).decide(10 * SECOND, {"v": -2}).fraction == 0
    decision = at_rest(4.9, 5.1, motion, escape=0.1).decide(10 * SECOND, {"v": -2})
    assert decision.command == {"v": -0.2} and decision.escaping and "wall" in decision.reason
    assert at_rest(4.9, 5.1, motion, escape=0.1).decide(10 * SECOND, {"v": 0.1}).fraction == 0


@pytest.mark.parametrize(
    ("seconds", "command", "status", "reason"),
    [
        (10.4, {"v": 1}, "ok", "stale"),
        (10, {"v": 1}, "unverified", "unverified"),
        (10, {"v": math.nan}, "ok", "v = nan"),
        (10, {"v": -math.inf}, "ok", "v = -inf"),
        (10, {}, "ok", "v = nan"),
        (10, None, "ok", "no command"),
    ],
)
def test_any_doubt_means_stop(seconds, command, status, reason):
    guard = at_rest(0.0, 1.0)
    if status != "ok":
        guard.observe(10 * SECOND, status, [])
    decision = guard.decide(round(seconds * SECOND), command)
    assert decision.command == {"v": 0} and reason in decision.reason


def test_an_input_that_cannot_be_commanded_is_named():
    with pytest.raises(InputError, match="'w' is not an input"):
        Guard(Model.parse(RAIL + "dynamics: {x: x + v}"), {"wall": "x < 5"}, ["w"])


def test_a_reckless_driver_enters_a_zone_only_without_the_guard():
    entered = 0
    for seed in range(20):
        run = list(drive(seed, reckless))
        assert all(is_clear(*state[:2]) for state, _ in run), seed
        assert sum(decision.fraction for _, decision in run) > 10
        entered += not all(is_clear(x, y) for x, y, _ in drive_unguarded(seed, reckless))
    assert entered > 15


def test_a_careful_driver_is_left_alone():
    decisions = [decision for seed in range(10) for _, decision in drive(seed, careful)]
    assert np.mean([decision.fraction == 1 for decision in decisions]) >= 0.95


def test_a_limit_that_went_through_single_precision_is_accepted():
    model = Model.parse(RAIL.replace("range: 2", "range: 0.3") + "dynamics: {x: x + dt*v}")
    guard = Guard(model, {"wall": "x < 50"}, ["v"])
    guard.observe(0, "ok", [BoxGroup(("x",), np.zeros((1, 1)), np.ones((1, 1)))])
    for value in np.float32([0.3, -0.3]):
        command, fraction, reason, _ = guard.decide(0, {"v": value})
        assert (fraction, reason) == (1, "") and abs(command["v"]) <= model.inputs[0].range[1]
    assert guard.decide(0, {"v": 0.3001}).reason


def test_a_command_above_the_top_speed_is_limited_and_keeps_its_curve():
    model = Model.load("guarded")
    guard = Guard(model, {"wall": "x < 50"}, ["v", "omega"])
    guard.observe(0, "ok", [BoxGroup(model.state_names, np.zeros((1, 3)), np.ones((1, 3)))])
    command, fraction, reason, _ = guard.decide(0, {"v": -3, "omega": 2.4})
    assert (command, fraction) == ({"v": -1.5, "omega": 1.2}, 0.5)
    assert reason == "limited: the command v = -3 is not within [-1.5, 1.5]"
    assert at_rest(0.0, 4.66).decide(10 * SECOND, {"v": 8})[:2] == ({"v": 1}, 0.125)


def test_a_wall_thinner_than_a_step_is_not_jumped():
    guard = Guard(
        Model.parse(RAIL + "dynamics: {x: x + v}"), {"wall": "abs(x - 0.1) > 0.01"}, ["v"]
    )
    guard.decide(0, None)
    guard.observe(SECOND, "ok", [BoxGroup(("x",), np.zeros((1, 1)), np.zeros((1, 1)))])
    assert guard.decide(SECOND, {"v": 2}).fraction == 0


@pytest.mark.parametrize(
    "option", [{"actuation_delay": -1}, {"rest_speed": math.nan}, {"guard_boxes": 0}]
)
def test_an_impossible_option_is_refused(option):
    with pytest.raises(InputError, match=next(iter(option))):
        GuardOptions(**option)
