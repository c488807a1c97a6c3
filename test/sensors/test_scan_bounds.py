"""A box is never discarded or shrunk past a pose that is exactly at the rule's limits."""

import math

import numpy as np
import pytest

from dd_estimator import Map, Pose
from dd_estimator.sensors.laser.bounds import Limits
from dd_estimator.sensors.laser.field import field_of
from dd_estimator.sensors.laser.losses import returns_of
from dd_estimator.sensors.laser.search import kernels

from support.rooms import losses, middle, random_map

SLOPE = 16.0


def speckled(rng):
    """Single cells bend and twist the distances as no wall does."""
    grid = random_map(rng, (40, 40), 2)
    return Map(np.where(rng.random((40, 40)) < 0.04, 100, 0), 0.1, grid.origin)


class Case:
    """A scan and a rival near its pose. With few returns, no slack hides a fault."""

    def __init__(self, rng, count):
        self.grid = grid = speckled(rng) if rng.random() < 0.6 else random_map(rng, (40, 50))
        self.pose, self.tolerance = middle(grid, rng.uniform(-4, 4)), rng.choice([0.05, 0.1, 0.3])
        self.field = field_of(grid, self.tolerance)
        points = np.zeros((0, 2))
        while len(points) < count:
            points = np.vstack([points, self._near_walls(rng)])
        self.points = points[rng.permutation(len(points))[:count]]
        self.returns = returns_of(self.field, self.points, (0.0, 0.0))
        self.rival = Pose(*(self.pose + rng.normal(size=3) * (0.04, 0.04, 0.02)))
        kernels().adopt(self.field, self.returns, np.array(self.rival))
        self._rivals = losses(grid, self.rival, self.points, self.tolerance)

    def _near_walls(self, rng):
        cells = rng.choice(np.argwhere(self.grid.cells == 100), 20)[:, ::-1]
        places = (cells + 0.5) * self.grid.resolution + rng.normal(0, self.tolerance, (20, 2))
        origin = Pose(*self.grid.origin)
        return np.array([self.pose.to(origin.then(Pose(*at, 0.0)))[:2] for at in places])

    def limits_at(self, pose, which):
        """Limits that the pose meets with nothing to spare. The rival's losses are rounded up."""
        own = losses(self.grid, pose, self.points, self.tolerance)
        rivals = np.minimum(self._rivals + 3e-5 / self.tolerance, 1.0)
        beyond = max(math.hypot(*self.rival.to(pose)) - 0.05, 0.0)
        cost = (own + 2 * np.minimum(own, rivals)).sum() - SLOPE * beyond
        most = (own.sum(), 1e9) if which == "loss" else (1e9, cost)
        return Limits(*most, SLOPE, *self.rival, False)


def boxes_around(pose, rng, count):
    """The pose is often at a corner, and a side often has no width."""
    shape, boxes = (count, 3), np.zeros((count, 7))
    sizes = rng.choice([0.0, 0.01, 0.05, 0.12, 0.12, 0.12, 0.5, 8.0], (count, 1))
    widths = sizes * rng.random(shape) ** 0.5 * (1, 1, 0.5) * (rng.random(shape) < 0.7)
    shares = np.where(rng.random(shape) < 0.8, rng.integers(0, 2, shape), rng.random(shape))
    boxes[:, 0:6:2], boxes[:, 1:6:2] = pose - shares * widths, pose + (1 - shares) * widths
    return boxes


def holds(boxes, pose):
    return ((boxes[:, 0:6:2] <= pose) & (pose <= boxes[:, 1:6:2])).all(axis=1).any()


@pytest.mark.parametrize("count", [1, 2, 5, 70, 240])
@pytest.mark.parametrize("which", ["loss", "cost"])
def test_a_box_keeps_a_pose_that_is_at_the_limit(count, which, request):
    rng = np.random.default_rng(list(request.node.name.encode()))
    for _ in range(1 + 100 // count):
        case = Case(rng, count)
        for _ in range(6):
            pose = Pose(*(case.pose + rng.normal(size=3) * (0.03, 0.03, 0.01)))
            boxes = boxes_around(pose, rng, 1000)
            limits, scores = case.limits_at(pose, which), np.empty((len(boxes), 4))
            assert kernels().examine(case.field, case.returns, limits, boxes, scores) == len(boxes)
            assert (boxes[:, 0:6:2] <= pose).all() and (pose <= boxes[:, 1:6:2]).all()


@pytest.mark.parametrize("seed", range(6))
def test_shaving_keeps_a_pose_that_is_at_the_limit_and_comes_close_to_it(seed):
    rng = np.random.default_rng(seed)
    case = Case(rng, 100)
    pose = Pose(*(case.pose + rng.normal(size=3) * (0.02, 0.02, 0.01)))
    boxes = np.append(np.column_stack([np.subtract(pose, 0.4), np.add(pose, 0.4)]), 0)[np.newaxis]
    limits = case.limits_at(pose, "cost")._replace(loss=case.limits_at(pose, "loss").loss)
    room = np.empty((20_000, 7)), np.empty(20_000, np.int64), np.empty(4)
    assert kernels().shave(case.field, case.returns, limits, boxes, *room, 0.005) == 1
    assert holds(boxes, pose) and boxes[0, 1] - boxes[0, 0] < 0.8
