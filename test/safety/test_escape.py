"""An escape frees a robot, and no driver can use it to get further in."""

import math

import numpy as np
import pytest

from dd_estimator import BoxGroup, Guard, GuardOptions, Map, Model
from dd_estimator.safety.base import keeping_clear
from dd_estimator.safety.escape import Escape

STEP = 10**8
WALL = [[-50, 0], [50, 0], [50, 2], [-50, 2]]
CAR = [[0.45, 0.15], [-0.1, 0.15], [-0.1, -0.15], [0.45, -0.15]]
PROMPT = GuardOptions(escape=0.2, actuation_delay=0, command_time=0.1)
CART = (
    "period: 0.1\nstates: {x: {initial: 9}, v: {initial: 1, range: 3}}\ninputs: {u: {range: 1}}\n"
)
LAG, STEPPED = "derivatives: {x: v, v: 8*(u - v)}", "dynamics: {x: x + dt*v, v: v + 0.5*(u - v)}"
SATURATED = 'derivatives: {x: v, v: "clip(8*(u - v), -0.5, 0.5)"}'


def box(model, lower, upper):
    return [BoxGroup(model.state_names[: len(lower)], np.array([lower]), np.array([upper]))]


def unicycle(zone, footprint, lag=None):
    states = {"x": {"initial": 1}, "y": {"initial": 1}, "theta": {"initial": 1, "angle": True}}
    speed = "v" if lag else "u"
    rates = {"x": f"{speed}*cos(theta)", "y": f"{speed}*sin(theta)", "theta": "w"}
    if lag:
        states["v"], rates["v"] = {"initial": 0, "range": 1}, f"(u - v)/{lag}"
    inputs = {"u": {"range": 0.7}, "w": {"range": 2}}
    parts = {"states": states, "inputs": inputs, "derivatives": rates, "zones": {"zone": zone}}
    outline = {"pose": ["x", "y", "theta"], **footprint}
    return Model.from_dict({"period": 0.1, "footprint": outline, **parts})


def against_the_wall(motion, v=(-0.01, 0.01), condition="x < 5", waited=20):
    """Gives the decision on a command, for a cart that has been told to stop for a while."""
    model = Model.parse(CART + motion)

    def decide(u):
        guard = Guard(model, {"wall": condition}, ["u"], GuardOptions(escape=0.2))
        guard.decide(round(-waited * 10 * STEP), None)
        guard.observe(0, "ok", box(model, [4.95, v[0]], [5.05, v[1]]))
        return guard.decide(0, {"u": u})

    return decide


@pytest.mark.parametrize("motion", [LAG, SATURATED, STEPPED])
def test_at_rest_against_a_wall_it_may_back_away_and_no_more(motion):
    decide = against_the_wall(motion)
    assert decide(-1)[:2] == ({"u": -0.2}, 0.2) and decide(-1).escaping
    assert [decide(u).fraction for u in (1, 1e-7)] == [0, 0]


@pytest.mark.parametrize(
    "doubt", [{"v": (0.2, 0.3)}, {"v": (-0.3, 0.3)}, {"v": (0.01, 0.02)}, {"waited": 0}]
)
def test_no_escape_is_proven_while_the_base_may_still_move_inwards(doubt):
    assert "a speed may lead further in" in against_the_wall(LAG, **doubt)(-1).reason


@pytest.mark.parametrize("noisy", ["{x: v + w, v: 8*(u - v)}", "{x: v, v: 8*(u - v) + w}"])
def test_no_escape_is_proven_against_a_disturbance(noisy):
    refused = against_the_wall(f"disturbances: {{w: 0.1}}\nderivatives: {noisy}")(-0.05)
    assert refused.fraction == 0 and "no escape from wall" in refused.reason


@pytest.mark.parametrize("condition", ["x < 5 and v < 0.6", "x < 5 or v > 9", "x + 0.001*v < 5"])
def test_a_condition_that_names_a_speed_is_no_way_in(condition):
    assert against_the_wall(LAG, condition=condition)(0.1).fraction == 0


def test_a_base_stops_before_a_wall_whose_condition_also_limits_its_speed():
    model = Model.load("differential", zones={"wall": WALL}, add_regions=True)
    conditions, options = {"safe": "clearance(wall) > 0 and v < 0.6"}, GuardOptions(1.6, escape=0.2)
    guard, y, v = Guard(model, conditions, model.input_names, options), -0.72, 0.0
    for step in range(80):
        state = np.array([0, y, math.pi / 2, v, 0])
        guard.observe(step * STEP, "ok", box(model, state - 0.005, state + 0.005))
        u = guard.decide(step * STEP, {"linear_x": 0.5, "angular_z": 0}).command["linear_x"]
        for _ in range(100):
            y, v = y + 0.001 * v, v + 0.001 * np.clip((u - v) / 0.1, -1, 1)
    assert -0.26 < y < -0.22


def test_an_escape_breaks_no_other_part_of_the_condition():
    """Backing at 0.2 m/s raises the least of the two margins, and yet breaks the second."""
    decision = against_the_wall(LAG, condition="x < 4 and v > -0.1")(-1)
    assert -0.1 < decision.command["u"] < 0


def test_what_a_slow_drive_creeps_after_look_ahead_counts_in_an_escape():
    decide = against_the_wall("derivatives: {x: v, v: (u - v)/100}", (-1e-4, 1e-10), waited=0.1)
    assert decide(-1).fraction == 0


def test_a_gain_is_judged_from_rest_and_not_by_its_slope_at_speed():
    """At -1 m/s this cart goes forwards, although a higher speed would take it further."""
    model = Model.parse(CART + "derivatives: {x: v*(v + 0.1)*(v + 1.1), v: u - v}")
    sums, escape = {"v": (-9.0, 0.0), "u": (0.0, 0.0)}, Escape(model, "x < 5")
    for v, is_refused in ((-0.01, False), (-1.0, True)):
        boxes = np.array([[[5.0], [v]]] * 2)
        assert bool(escape.objection(["x", "v"], boxes, [(0.0, 0.0)], sums)) == is_refused


def test_a_drive_that_swings_back_cannot_escape():
    text = CART.replace("}}\ninputs", "}, a: {initial: 0, range: 9}}\ninputs")
    model = Model.parse(text + "derivatives: {x: v, v: a, a: 36*(u - v) - 4*a}")
    guard = Guard(model, {"wall": "x < 5"}, ["u"], GuardOptions(escape=0.2))
    guard.decide(-200 * STEP, None)
    guard.observe(0, "ok", box(model, [4.95, 0, 0], [5.05, 0, 0]))
    assert "no escape from wall" in guard.decide(0, {"u": -1}).reason


@pytest.mark.parametrize("escape", [0.2, 1.0])
def test_a_new_guard_does_not_turn_a_base_that_may_still_run_along_a_wall(escape):
    model = Model.load("differential", zones={"wall": WALL}, add_regions=True)
    options = GuardOptions(look_ahead=1.6, escape=escape)
    guard, turns = Guard(model, keeping_clear(model), model.input_names, options), []
    for step in range(40):
        guard.observe(step * STEP, "ok", box(model, [0, -0.226, -0.001], [0, -0.224, 0.001]))
        turns.append(guard.decide(step * STEP, {"linear_x": 0, "angular_z": 2}).fraction)
    assert not any(turns[:7]) and turns[-1] == 1  # it brakes from 0.7 m/s for 0.8 s


@pytest.mark.parametrize("doubt", [0.0, 0.05])
def test_a_driver_cannot_coast_inwards_on_a_speed_that_looks_like_rest(doubt):
    """Roll along the wall, turn towards it while coasting, turn back, and again."""
    model = unicycle(WALL, {"radius": 0.22}, lag=0.5)
    guard, state = Guard(model, keeping_clear(model), ["u", "w"], PROMPT), [0, -0.225, -0.01, 0]
    cycle = [(max(doubt, 0.009), 0)] * 10 + [(0, 0.4)] * 10 + [(0, -0.4)] * 10
    radii, sent = np.array([0.01, 0.01, 0.001, doubt]), 0
    for step, (u, w) in enumerate(cycle * 3):
        middle = np.array(state) * [1, 1, 1, not doubt]
        guard.observe(step * STEP, "ok", box(model, middle - radii, middle + radii))
        u, w = guard.decide(step * STEP, {"u": u, "w": w}).command.values()
        sent += u > 0
        for _ in range(20):
            _, _, theta, v = state
            state += 0.005 * np.array([v * math.cos(theta), v * math.sin(theta), w, 2 * (u - v)])
        assert state[1] <= -0.225
    assert sent or doubt


def test_a_polygon_does_not_turn_into_a_corner_between_its_discs():
    model = unicycle([[0, 0], [0.3, 1], [-0.3, 1]], {"points": CAR})
    guard, pose = Guard(model, keeping_clear(model), ["u", "w"], PROMPT), [0.014, -0.17, -2.572]
    for step in range(16):
        guard.observe(step * STEP, "ok", box(model, pose, pose))
        pose[2] += 0.1 * guard.decide(step * STEP, {"u": 0, "w": 0.054}).command["w"]
    x, y, theta = pose
    forward = -x * math.cos(theta) - y * math.sin(theta)
    left = x * math.sin(theta) - y * math.cos(theta)
    assert not (-0.1 <= forward <= 0.45 and abs(left) <= 0.15)  # the corner, seen from the robot


@pytest.mark.parametrize("base", ["differential", "holonomic", "ackermann"])
@pytest.mark.parametrize(("footprint", "y"), [(0.2, -0.2), (CAR, -0.46)], ids=["disc", "polygon"])
def test_a_base_that_has_driven_backs_away_once_it_has_settled(base, footprint, y):
    model = Model.load(base, add_regions=True, zones={"wall": WALL}, footprint=footprint)
    options = GuardOptions(look_ahead=1.6, escape=0.2)
    guard = Guard(model, keeping_clear(model), model.input_names, options)
    stop, passed = dict.fromkeys(model.input_names, 0.0), []
    for step in range(60):
        pose = np.array([0, y if step >= 20 else -9, 1.4])
        guard.observe(step * STEP, "ok", box(model, pose - 0.05, pose + 0.05))
        wish = {"linear_x": -0.1} if step >= 20 else {"linear_x": 0.3, "angular_z": 0.2}
        passed.append(guard.decide(step * STEP, stop | wish).fraction > 0)
    assert passed[19] and not passed[20] and all(passed[-5:])


@pytest.mark.parametrize(
    "footprint", [0.22, [[0.22, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.22, -0.2]]]
)
@pytest.mark.parametrize("heading", [0.2, math.pi / 4, 2.6])
def test_a_base_backs_away_from_the_steps_of_a_slanted_wall(footprint, heading):
    y, x = (np.mgrid[:80, :80] + 0.5) * 0.05 - 2
    cells = 100 * (x * math.cos(heading) + y * math.sin(heading) > 0.28)
    maps = {"wall": Map(cells, 0.05, (-2, -2, 0))}
    model = Model.load("differential", maps=maps, footprint=footprint, add_regions=True)
    guard = Guard(model, keeping_clear(model), model.input_names, GuardOptions(1.3, escape=0.2))
    guard.decide(-90 * STEP, None)
    guard.observe(0, "ok", box(model, [-0.1, -0.1, heading - 0.05], [0.1, 0.1, heading + 0.05]))
    assert not guard.decide(0, {"linear_x": 0.1, "angular_z": 0}).fraction
    assert guard.decide(0, {"linear_x": -0.1, "angular_z": 0}).escaping
