"""A simulated robot, its laser, the estimator and the guard in closed loop, with stock settings."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from dd_estimator import Guard, Map, Model, Observer, Pose
from dd_estimator.interval.compiler.jit import Floats
from dd_estimator.safety.base import base_model, keeping_clear
from dd_estimator.safety.guard import Decision
from dd_estimator.safety.options import STOCK_OPTIONS
from dd_estimator.sensors.laser.sweep import Sweep
from dd_estimator.simulation.robot import Robot

STEP = 10**8
Driver = Callable[[int, Pose], tuple[float, float]]  # from a step and the true pose to v and omega


class Run(NamedTuple):
    """`clearance` is the least of the true footprint."""

    poses: list[Pose]
    decisions: list[Decision]
    clearance: float

    @property
    def passed(self) -> float:
        """The share of commands that were not changed, from the first estimate on."""
        return float(np.mean([not decision.reason for decision in self.decisions[1:]]))


class World:
    """`model` is the estimator's, with a round footprint. A mask must have the map's grid."""

    def __init__(self, model: Model) -> None:
        self.model, self._base = model, base_model("differential", model)
        self.walls = walls = model.maps["walls"]
        masks = [zone.cells == 100 for zone in model.zones.values() if isinstance(zone, Map)]
        cells = np.argwhere(np.any([walls.cells != 0, *masks], axis=0))[:, ::-1]
        self._blocked = (cells + 0.5) * walls.resolution + walls.origin[:2]

    def drive(
        self,
        start: Pose,
        driver: Driver,
        steps: int,
        seed: int = 0,
        *,
        guarded: bool = True,
        until: Callable[[Pose], bool] = lambda pose: False,
    ) -> Run:
        """The base acts a step late, and the guard decides on an estimate that is a step old."""
        model, poses, decisions, sent = self.model, [start], list[Decision](), (0.0, 0.0)
        assert model.pose
        robot = Robot(model, model.pose, (1.0, 3.0), np.random.default_rng(seed))
        decide = self._guarded(start, robot) if guarded else None
        for step in range(steps):
            pose, acting = poses[-1], sent
            if until(pose):
                break
            sent = driver(step, pose)
            if decide:
                decisions.append(decide(step, pose, sent))
                sent = decisions[-1].command["linear_x"], decisions[-1].command["angular_z"]
            rates = robot.drive(pose, {"v": acting[0], "omega": acting[1]})
            poses.append(Pose(*(pose + model.period * rates).tolist()))
        return Run(poses, decisions, self._clearance(poses))

    def _guarded(
        self, start: Pose, robot: Robot
    ) -> Callable[[int, Pose, tuple[float, float]], Decision]:
        observer, base = Observer(self.model), self._base
        guard = Guard(base, keeping_clear(base), base.input_names, STOCK_OPTIONS)
        around = zip(self.model.state_names, start, strict=True)
        observer.reset({name: (value - 0.3, value + 0.3) for name, value in around})
        for step in range(-20, 0):  # the guard is up before the driver
            guard.decide(step * STEP, None)

        def decide(step: int, pose: Pose, wish: tuple[float, float]) -> Decision:
            decision = guard.decide(step * STEP, dict(zip(base.input_names, wish, strict=True)))
            sensed = robot.sense(pose, 1.0)
            readings = {n: x.scan() if isinstance(x, Sweep) else x for n, x in sensed.items()}
            estimate = observer.step(None, readings) if step else observer.correct(readings)
            guard.observe(step * STEP, estimate.status, estimate.groups, step)
            return decision

        return decide

    def _clearance(self, poses: Iterable[Pose]) -> float:
        """From the cells themselves, at 4 points of each step."""
        assert self.model.footprint
        path: Floats = np.array(poses)[:, :2]
        times, least = np.arange(0, len(path) - 0.9, 0.25), 1.0
        points = np.column_stack([np.interp(times, range(len(path)), axis) for axis in path.T])
        for part in np.array_split(points, len(points) // 100 + 1):
            is_near = (self._blocked > part.min(0) - 1) & (self._blocked < part.max(0) + 1)
            offsets = np.abs(part[:, np.newaxis] - self._blocked[is_near.all(axis=1)])
            gaps = np.maximum(offsets - self.walls.resolution / 2, 0.0)
            least = float(np.hypot(*gaps.T).min(initial=least))
        return least - self.model.footprint.radius


def bearing(pose: Pose, x: float, y: float) -> float:
    return math.remainder(math.atan2(y - pose.y, x - pose.x) - pose.yaw, math.tau)


def along(line: Pose, speed: float) -> Driver:
    """A driver who steers for the line that goes ahead from this pose."""

    def driver(_: int, pose: Pose) -> tuple[float, float]:
        ahead = line.then(Pose(line.to(pose).x + 0.6, 0.0, 0.0))
        return speed, float(np.clip(2 * bearing(pose, ahead.x, ahead.y), -1.0, 1.0))

    return driver
