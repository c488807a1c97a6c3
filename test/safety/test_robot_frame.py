"""A way that is followed once in the robot's frame, and placed at every pose."""

import math

import numpy as np
import pytest

from dd_estimator import BoxGroup, Guard, GuardOptions, Model
from dd_estimator.safety.motion import Dynamics
from dd_estimator.safety.robot_frame import RobotFrame

PLANAR = """period: 0.1
states: {x: {initial: 1}, y: {initial: 1}, theta: {initial: 1, angle: true}}
inputs: {u: {range: 1}, s: {range: 1}, w: {range: 3}}
derivatives: {x: '%s', y: '%s', theta: '%s'}
"""
SLIDING = "u*cos(theta) - s*sin(theta)", "u*sin(theta) + s*cos(theta)", "w"


@pytest.mark.parametrize(
    ("rates", "pose"),
    [
        (SLIDING, [0, 1, 2]),
        (("u*sin(theta)", "u*cos(theta)", "w"), [1, 0, 2]),
        (("u*cos(theta) + s", "u*sin(theta)", "w"), None),
        (("u*cos(theta)", "2*u*sin(theta)", "w"), None),
        (("u*cos(theta)^3", "u*sin(theta)^3", "w"), None),
        (("u*cos(theta)", "u*sin(theta)", "w*cos(theta)"), None),
        (("u*cos(theta)", "u*sin(theta)", "w*x"), None),
        (("u*cos(theta)*cos(2*theta)", "u*sin(theta)*cos(2*theta)", "w"), None),
    ],
)
def test_only_a_model_that_moves_alike_from_every_pose_has_such_a_frame(rates, pose):
    frame = RobotFrame.of(Dynamics(Model.parse(PLANAR % rates), "xy", "usw"))
    assert (frame and frame.pose) == pose


def test_every_way_of_following_a_command_is_swept():
    model, rng = Model.parse(PLANAR % SLIDING), np.random.default_rng(0)
    for _ in range(12):
        guard = Guard(model, {"far": "hypot(x, y) < 99"}, "usw", GuardOptions(command_time=0.7))
        guard.decide(-(10**9), None)
        lower = rng.uniform(-3, 3, (1, 3))
        guard.observe(0, "ok", [BoxGroup(model.state_names, lower, lower + 0.01)])
        command = rng.uniform(-1, 1, 3) * (1, 1, 3) * rng.choice([0.05, 1], 3)
        assert guard.decide(0, dict(zip("usw", command, strict=True))).fraction == 1
        poses, (first, last) = (
            lower + 0.01 * rng.integers(2, size=(200, 3)),
            rng.random((2, 200, 3)),
        )
        for share in np.arange(400) / 400:  # each input is on for a while, or off for a while
            u, s, w = (command * ((share < 2 * first) ^ (share < 2 * last - 1))).T * 0.002
            cos, sin = np.cos(poses[:, 2] + w / 2), np.sin(poses[:, 2] + w / 2)
            poses = poses + np.column_stack([u * cos - s * sin, u * sin + s * cos, w])
            if share in (0.1, 0.5, 0.9975):
                at, swept = poses[:, np.newaxis], guard.swept
                assert ((swept.lower - 1e-5 <= at) & (at <= swept.upper + 1e-5)).all(2).any(1).all()


@pytest.mark.parametrize("heading", [0, 0.3, math.pi / 4, 2])
def test_a_corridor_is_as_wide_in_any_direction(heading):
    model = Model.load("differential")
    across = f"abs({math.cos(heading)}*y - ({math.sin(heading)})*x) < 0.08"
    guard = Guard(model, {"corridor": across}, model.input_names, GuardOptions(1.8, 0.15, 0.5))
    guard.decide(-(10**10), None)
    pose = np.array([[0, 0, heading]])
    guard.observe(0, "ok", [BoxGroup(("x", "y", "theta"), pose - 0.01, pose + 0.01)])
    assert guard.decide(0, {"linear_x": 0.5, "angular_z": 0}).fraction == 1
