"""The bounds on a pose's error hold for every pose of the set, and are attained."""

import math
from fractions import Fraction

import numpy as np
import pytest

from dd_estimator import BoxGroup, Pose
from dd_estimator.sensors.odometry import Motion
from dd_estimator.watch.verdict import Tolerance, judge

HALF = Tolerance(0.5, 0.5)
TAU = 2 * Fraction("3.14159265358979323846264338327950288419716939937510")


def boxes(*rows):
    bounds = np.array(rows, float)
    return BoxGroup(("x", "y", "theta"), bounds[:, ::2], bounds[:, 1::2])


def test_the_bounds_are_the_exact_extremes_rounded_outward():
    random = np.random.default_rng(0)
    for _ in range(500):
        scale = 10.0 ** random.integers(-1, 4)
        lower = random.normal(0, scale, (2, 3))
        upper = lower + random.random((2, 3)) * random.choice([0, 0.1, 3])
        pose = Pose(*random.normal(0, scale, 3).tolist())
        check = judge(BoxGroup(("x", "y", "theta"), lower, upper), Motion(pose), HALF)
        squares, angles = [], []
        for ends in np.stack([lower, upper], axis=2).tolist():
            x, y, turn = (
                [Fraction(e) - Fraction(at) for e in pair]
                for pair, at in zip(ends, pose, strict=True)
            )
            squares += [sum(max(a, -b, 0) ** 2 for a, b in (x, y))]
            squares += [sum(max(-a, b) ** 2 for a, b in (x, y))]
            halves = range(math.ceil(2 * turn[0] / TAU), math.floor(2 * turn[1] / TAU) + 1)
            for angle in (*turn, *(half * TAU / 2 for half in halves)):
                angles.append(abs(angle - round(angle / TAU) * TAU))
        least, most = map(Fraction, check.position)
        assert least**2 <= min(squares) and max(squares) <= most**2
        assert check.heading[0] <= min(angles) and max(angles) <= check.heading[1]
        exact = math.sqrt(min(squares)), math.sqrt(max(squares)), min(angles), max(angles)
        assert (*check.position, *check.heading) == pytest.approx(list(map(float, exact)), abs=1e-9)


@pytest.mark.parametrize(
    ("watched", "verdict"),
    [
        (Motion(Pose(0.2, 0.0, -3.1)), "right"),
        (Motion(Pose(0.2, 0.0, -3.1), radius=0.2), "unknown"),
        (Motion(Pose(0.2, 0.0, -3.1), angle=0.4), "unknown"),
        (Motion(Pose(0.5, 0.0, 3.1)), "unknown"),
        (Motion(Pose(0.7, 0.0, 3.1)), "wrong"),
        (Motion(Pose(0.7, 0.0, 3.1), radius=0.2), "unknown"),
        (Motion(Pose(0.0, 0.0, 2.4)), "wrong"),
        (Motion(Pose(0.0, 0.0, 2.4), angle=0.2), "unknown"),
    ],
)
def test_a_verdict_needs_certainty(watched, verdict):
    assert judge(boxes([-0.1, 0.1, -0.1, 0.1, 3.0, 3.2]), watched, HALF).verdict == verdict


def test_a_pose_between_two_places_is_wrong_and_one_at_either_is_unknown():
    places = boxes([-4, -3.9, 0, 0.1, 0, 0.1], [4, 4.1, 0, 0.1, 0, 0.1])
    verdicts = [judge(places, Motion(Pose(x, 0, 0)), HALF).verdict for x in (-4, 0, 4)]
    assert verdicts == ["unknown", "wrong", "unknown"]


def test_an_endless_set_bounds_nothing():
    check = judge(boxes([-math.inf, math.inf] * 3), Motion(Pose(1, 2, 3)), HALF)
    assert (check.verdict, check.position) == ("unknown", (0, math.inf))
    assert check.heading == pytest.approx((0, math.pi))
