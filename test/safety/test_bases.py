"""The shipped base models, which take over a set of poses on a map."""

import math
from functools import cache

import numpy as np
import pytest

from dd_estimator import BoxGroup, Constraints, Guard, GuardOptions, InputError, Map, Model
from dd_estimator.regions.footprint import Footprint
from dd_estimator.safety.base import base_model, keeping_clear
from dd_estimator.safety.clusters import condensed
from dd_estimator.safety.forecaster import Forecaster
from dd_estimator.safety.outlines import swept_outline, zone_outline

STEP, POSE = 10**8, ("x", "y", "theta")
BASES = pytest.mark.parametrize("base", ["differential", "holonomic", "ackermann"])
NOTCHED = [[1, 6], [3, 6], [3, 9], [2.6, 9], [2.6, 6.4], [1.4, 6.4], [1.4, 9], [1, 9]]
BAR = "[[0.6, 0.1], [0.6, -0.1], [-0.1, -0.1], [-0.1, 0.1]]"


@cache
def hall(footprint=0.2):
    """10 m square, with a wall of one cell from x = 5 on, and a zone shaped like a U."""
    cells = np.zeros((200, 200), np.int8)
    cells[:, 100] = 100
    regions = {"maps": {"walls": Map(cells, 0.05)}, "zones": {"keep_out": NOTCHED}}
    return Model.load("localization", footprint=footprint, **regions)


def around(*poses):
    return [BoxGroup(POSE, np.array(poses) - 0.02, np.array(poses) + 0.02)]


def decide(poses, command, base="differential", footprint=0.2, before=None, **constants):
    """After four seconds of the command `before`, given far from everything."""
    model = base_model(base, hall(footprint), constants)
    options = GuardOptions(look_ahead=1.6, escape=0.2)
    guard, zero = (
        Guard(model, keeping_clear(model), model.input_names, options),
        dict.fromkeys(model.input_names, 0.0),
    )
    for step in range(-20, 20, 2):
        guard.observe(step * STEP + 1234, "ok", around((2, 3, 0)))
        guard.decide(step * STEP + 5000, zero | (before or {}))
    guard.observe(20 * STEP, "ok", around(*poses))
    return guard.decide(20 * STEP, zero | command)


@BASES
def test_a_base_is_slowed_before_a_wall_of_one_cell_and_backs_away_from_it(base):
    assert decide([(3, 3, 0)], {"linear_x": 0.7, "angular_z": 0.3}, base).fraction == 1
    assert 0 < decide([(4.65, 3, 0)], {"linear_x": 0.7}, base).fraction < 0.6
    assert decide([(4.8, 3, 0.5)], {"linear_x": 0.1}, base).fraction == 0
    assert decide([(4.8, 3, 0.5)], {"linear_x": -0.1}, base).escaping


def test_the_speed_comes_from_the_commands_that_were_sent():
    near, slowly = [(4.6, 3, 0)], {"linear_x": 0.1}
    assert decide(near, slowly).fraction == 1
    assert decide(near, slowly, before={"linear_x": 0.7}).fraction == 0


def test_a_weaker_brake_slows_the_robot_sooner():
    near, fast = [(4.45, 3, 0)], {"linear_x": 0.5}
    assert decide(near, fast).fraction == 1 > decide(near, fast, least_acceleration=0.4).fraction


def test_a_holonomic_base_is_guarded_sideways():
    assert decide([(4.7, 3, math.pi / 2)], {"linear_y": 0.5}, "holonomic").fraction == 1
    assert decide([(4.7, 3, math.pi / 2)], {"linear_y": -0.5}, "holonomic").fraction < 0.5


def test_a_long_robot_may_not_swing_into_a_wall():
    beside = [(4.8, 3, math.pi / 2)]
    assert decide(beside, {"angular_z": -1.0}, footprint=BAR).fraction < 0.3
    assert decide(beside, {"angular_z": 1.0}, footprint=BAR).fraction == 1


def test_a_robot_may_drive_in_the_notch_of_a_concave_zone():
    assert decide([(2, 8, -math.pi / 2)], {"linear_x": 0.5}).fraction == 1
    assert "keep_out" in decide([(2, 6.7, -math.pi / 2)], {"linear_x": 0.5}).reason


def test_a_command_must_be_safe_in_every_cluster():
    many = [(3 + 0.002 * k, 3, 0) for k in range(99)]
    assert decide([*many, (7, 3, 0)], {"linear_x": 0.5}).fraction == 1  # the wall lies between
    reason = decide([*many, (9.7, 3, 0)], {"linear_x": 0.5}).reason
    assert "walls; not localised" in reason and "2 clusters" in reason


def test_fewer_boxes_cover_all_the_boxes():
    lower = np.random.default_rng(0).normal(size=(300, 3)) + 50 * (np.arange(300) % 7)[:, None]
    for most in (1, 3, 32):
        fewer = condensed([BoxGroup(POSE, lower, lower + 0.1)], POSE, POSE, most)
        inside = (fewer.lower[:, None] <= lower) & (lower + 0.1 <= fewer.upper[:, None])
        assert len(fewer) <= most and inside.all(axis=2).any(axis=0).all()


@pytest.mark.parametrize("base", [None, "differential"])
def test_the_monitor_looks_ahead_from_a_set_of_poses(base):
    model = base_model(base, hall()) if base else hall()
    limits, groups = Constraints(model, keeping_clear(model)), around((4, 3, 0))
    outlooks, _ = Forecaster(model, limits).check(groups, 0, limits.check_groups(groups), 1.5)
    assert 0.6 <= outlooks["walls"].kept_for <= 1.1 and outlooks["keep_out"].kept_for >= 1.5


def test_a_base_that_does_not_fit_the_estimator_is_named():
    with pytest.raises(InputError, match="must both have x, y, theta"):
        base_model("differential", Model.load("vdp_mu5"))
    with pytest.raises(InputError, match="no constant 'max_sped'"):
        base_model("differential", hall(), {"max_sped": 1})


def test_the_outline_of_a_mask_follows_its_turned_origin():
    mask = Map([[0, 0, 0], [0, 100, 100]], 0.5, (1, 0, math.pi / 2))
    corners = np.unique(zone_outline(mask).reshape(-1, 2).round(9), axis=0)
    assert corners.tolist() == [[0, 0.5], [0, 1.5], [0.5, 0.5], [0.5, 1.5]]


def test_the_swept_outline_goes_around_the_footprint():
    swept = BoxGroup(POSE, np.array([[0, 0, math.pi / 2]]), np.array([[1, 0, math.pi / 2]]))
    points = swept_outline(swept, Footprint(POSE, points=((2, 0.1), (2, -0.1), (0, 0))))[:, 0]
    assert [*points.min(axis=0), *points.max(axis=0)] == pytest.approx([-0.1, 0, 1.1, 2])


@BASES
@pytest.mark.parametrize("quick", [1e-4, 0.02, 0.3])
def test_a_base_may_respond_more_quickly_than_its_file_says(base, quick):
    """It speeds up with a short time constant, and slows down with the declared one."""
    model = Model.load(base, constants={"response_time": 0.3, "slip": 0})
    guard = Guard(model, {"wall": "x < 0.3"}, model.input_names, GuardOptions(look_ahead=1.6))
    guard.decide(-200 * STEP, None)
    guard.observe(0, "ok", [BoxGroup(POSE, np.zeros((1, 3)), np.zeros((1, 3)))])
    wish = dict.fromkeys(model.input_names, 0) | {"linear_x": 0.7}
    sent, x, v = guard.decide(0, wish).command["linear_x"], 0.0, 0.0
    for tick in range(30_000):  # the command lasts for command_time + actuation_delay
        v += 1e-4 * (min((sent - v) / quick, 3) if tick < 3000 else max(-v / 0.3, -0.9))
        x += 1e-4 * v
    assert (0.2 if quick < 0.3 else 0.1) < x < 0.3
