"""Laser, estimator and guard in closed loop on the office map, with its keep-out mask."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from dd_estimator import Guard, GuardOptions, Model, Observer, Pose
from dd_estimator.interval.compiler.jit import Floats
from dd_estimator.parameters.adapting import adapted_model, located
from dd_estimator.parameters.file import read_parameters
from dd_estimator.safety.base import base_model, keeping_clear
from dd_estimator.safety.guard import Decision
from dd_estimator.sensors.laser.sweep import Sweep
from dd_estimator.simulation.robot import Robot

from .problems import SHARED, table

OFFICE, RADIUS, STEP = SHARED / "office", 0.175, 10**8
# Those of localization.launch.py, with the node's `decision_time`.
OPTIONS = GuardOptions(1.6, 0.1, 0.5, max_age=0.5, escape=0.2, decision_time=0.05)
_CORRIDOR = 6.0  # its middle; its walls are 1 m from there
Driver = Callable[[int, Pose], tuple[float, float]]  # from a step and the true pose to v and omega


class Run(NamedTuple):
    poses: list[Pose]
    decisions: list[Decision]

    @property
    def clearance(self) -> float:
        """The least of the true footprint, from the cells themselves, at 4 points of each step."""
        path, times = np.array(self.poses)[:, :2], np.arange(0, len(self.poses) - 0.9, 0.25)
        points = np.column_stack([np.interp(times, range(len(path)), own) for own in path.T])
        centres, half = _blocked()
        near = centres[((centres > path.min(0) - 1) & (centres < path.max(0) + 1)).all(axis=1)]
        gaps = np.maximum(np.abs(points[:, np.newaxis] - near) - half, 0.0)
        return float(np.hypot(*gaps.T).min(initial=1.0)) - RADIUS

    @property
    def passed(self) -> float:
        """The share of commands that were not changed, from the first estimate on."""
        return float(np.mean([not decision.reason for decision in self.decisions[1:]]))


@cache
def models(*, mask: bool = True) -> tuple[Model, Model]:
    """The estimator's and the guard's."""
    given = read_parameters(OFFICE / "params.yaml") | {"robot_radius": RADIUS}
    given |= {"zones.keep_out": "keep_out.yaml"} if mask else {}
    model = adapted_model("localization", located(given, OFFICE))
    return model, base_model("differential", model)


@cache
def _blocked() -> tuple[Floats, float]:
    """The centres of the blocked cells, and half their width. The mask has the map's grid."""
    walls, mask = models()[0].maps["walls"], models()[0].zones["keep_out"]
    assert not isinstance(mask, tuple)
    cells = np.argwhere((walls.cells != 0) | (mask.cells == 100))[:, ::-1]
    return (cells + 0.5) * walls.resolution + walls.origin[:2], walls.resolution / 2


def drive(
    start: Pose,
    driver: Driver,
    steps: int,
    seed: int = 0,
    *,
    guarded: bool = True,
    mask: bool = True,
) -> Run:
    """The base acts a step late, and the guard decides on an estimate that is a step old."""
    (model, base), run = models(mask=mask), Run([start], [])
    assert model.pose
    robot = Robot(model, model.pose, (1.0, 3.0), np.random.default_rng(seed))
    loop = _guarded(model, base, start, robot) if guarded else None
    sent = (0.0, 0.0)
    for step in range(steps):
        pose, acting = run.poses[-1], sent
        sent = driver(step, pose)
        if loop:
            run.decisions.append(loop(step, pose, sent))
            sent = run.decisions[-1].command["linear_x"], run.decisions[-1].command["angular_z"]
        rates = robot.drive(pose, {"v": acting[0], "omega": acting[1]})
        run.poses.append(Pose(*(pose + model.period * rates).tolist()))
    return run


def _guarded(
    model: Model, base: Model, start: Pose, robot: Robot
) -> Callable[[int, Pose, tuple[float, float]], Decision]:
    observer, guard = Observer(model), Guard(base, keeping_clear(base), base.input_names, OPTIONS)
    observer.reset({n: (x - 0.3, x + 0.3) for n, x in zip(model.state_names, start, strict=True)})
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


def _bearing(pose: Pose, x: float, y: float) -> float:
    return math.remainder(math.atan2(y - pose.y, x - pose.x) - pose.yaw, math.tau)


def reckless(seed: int, *, guarded: bool = True) -> Run:
    """Flat out for 8 s, at a zone or anywhere, forwards or backwards, letting go now and then."""
    random = np.random.default_rng(seed)
    x, y = [(24.5, _CORRIDOR), (1.0, 3.0), (random.uniform(1, 24), _CORRIDOR)][min(seed % 4, 2)]
    start = Pose(x, y + random.uniform(-0.4, 0.4), random.uniform(-math.pi, math.pi))
    goals = random.normal((x, y), 4.0, (3, 2))
    if seed % 4 < 2:
        goals[0] = [(28.0, _CORRIDOR), (3.5, 3.0)][seed % 4]
    signs, idle = random.choice([1.0, 1.0, -1.0], 3), random.random(16) < 0.15

    def driver(step: int, pose: Pose) -> tuple[float, float]:
        leg = max(step - 25, 0) // 20
        error = _bearing(pose, *goals[leg]) + math.pi * (signs[leg] < 0)
        turn = float(np.clip(3 * math.remainder(error, math.tau), -1.2, 1.2))
        return (0.0, 0.0) if idle[step // 5] else (0.7 * signs[leg] * (math.cos(error) > 0), turn)

    return drive(start, driver, 80, seed, guarded=guarded)


def _along(start: Pose) -> Driver:
    """At 0.25 m/s along the line on which it starts."""

    def driver(_: int, pose: Pose) -> tuple[float, float]:
        ahead = start.then(Pose(start.to(pose).x + 0.6, 0.0, 0.0))
        return 0.25, float(np.clip(2 * _bearing(pose, ahead.x, ahead.y), -1.0, 1.0))

    return driver


def doors() -> Iterator[Pose]:
    """The middle of each door, facing into its room."""
    walls = models()[0].maps["walls"]
    for y, heading in ((_CORRIDOR + 1.03, math.pi / 2), (_CORRIDOR - 1.03, -math.pi / 2)):
        row = walls.cells[int((y - walls.origin[1]) / walls.resolution)]
        for middle in (np.flatnonzero(np.diff(row == 0)) + 1).reshape(-1, 2).mean(axis=1).tolist():
            yield Pose(walls.origin[0] + middle * walls.resolution, y, heading)


def through(door: Pose) -> tuple[bool, Run]:
    """From the corridor, and a little askew. The mask is off where it covers the door."""
    line = door.then(Pose(-0.9, 0.0, 0.0))
    run = drive(line.then(Pose(0.0, 0.05, 0.1)), _along(line), 65, mask=door.x < 26)
    return door.to(run.poses[-1]).x > 0.3, run


def corridor(first: float = 1.0, steps: int = 940) -> Run:
    line = Pose(first, _CORRIDOR, 0.0)
    return drive(line.then(Pose(0.0, 0.1, 0.1)), _along(line), steps)


def against_wall(x: float = 5.0) -> Run:
    """From 5 mm before the corridor's wall: push on for 1 s, turn for 2 s, and back away."""
    start = Pose(x, _CORRIDOR + 1 - RADIUS - 0.005, math.pi / 2 - 0.3)
    wishes = [(0.25, 0.0)] * 10 + [(0.0, 0.3)] * 20 + [(-0.25, 0.0)] * 35
    return drive(start, lambda step, _: wishes[step], len(wishes))


def report() -> None:
    rows: list[list[object]] = []
    for name, guarded in (("with the guard", True), ("without", False)):
        runs = [reckless(seed, guarded=guarded) for seed in range(100)]
        least = [run.clearance for run in runs]
        way = np.mean([np.hypot(*np.diff(run.poses, axis=0).T[:2]).sum() for run in runs])
        rows.append(
            [name, sum(own <= 0 for own in least), min(least), float(np.median(least)), way]
        )
    header = ["100 reckless runs", "Touched", "Least clearance, m", "Median run's", "Metres a run"]
    table("The guard in the office", header, rows)
    passages, wall = [through(door) for door in doors()], against_wall()
    rows = [
        ["Doors passed", f"{sum(done for done, _ in passages)} of {len(passages)}"],
        ["Commands unchanged in doors", f"{np.mean([run.passed for _, run in passages]):.1%}"],
        ["Commands unchanged along the corridor", f"{corridor().passed:.1%}"],
        ["Turned against a wall, rad", wall.poses[-1].yaw - wall.poses[0].yaw],
        ["Backed away from it, m", wall.poses[0].y - wall.poses[-1].y],
    ]
    table("A careful driver at 0.25 m/s", ["", "Result"], rows)
