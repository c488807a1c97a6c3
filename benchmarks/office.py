"""Laser, estimator and guard in closed loop on the office map, with its keep-out mask."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from dd_estimator import Pose
from dd_estimator.parameters.adapting import adapted_model, located
from dd_estimator.parameters.file import read_parameters

from .closed_loop import Run, World, along, bearing
from .problems import SHARED, table

OFFICE, RADIUS = SHARED / "office", 0.175
_CORRIDOR = 6.0  # its middle; its walls are 1 m from there
_CAREFUL = 0.25  # m/s


@cache
def office(*, mask: bool = True) -> World:
    given = read_parameters(OFFICE / "params.yaml") | {"robot_radius": RADIUS}
    given |= {"zones.keep_out": "keep_out.yaml"} if mask else {}
    return World(adapted_model("localization", located(given, OFFICE)))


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
        error = bearing(pose, *goals[leg]) + math.pi * (signs[leg] < 0)
        turn = float(np.clip(3 * math.remainder(error, math.tau), -1.2, 1.2))
        return (0.0, 0.0) if idle[step // 5] else (0.7 * signs[leg] * (math.cos(error) > 0), turn)

    return office().drive(start, driver, 80, seed, guarded=guarded)


def doors() -> Iterator[Pose]:
    """The middle of each door, facing into its room."""
    walls = office().walls
    for y, heading in ((_CORRIDOR + 1.03, math.pi / 2), (_CORRIDOR - 1.03, -math.pi / 2)):
        row = walls.cells[int((y - walls.origin[1]) / walls.resolution)]
        for middle in (np.flatnonzero(np.diff(row == 0)) + 1).reshape(-1, 2).mean(axis=1).tolist():
            yield Pose(walls.origin[0] + middle * walls.resolution, y, heading)


def through(door: Pose) -> tuple[bool, Run]:
    """From the corridor, and a little askew. The mask is off where it covers the door."""
    line = door.then(Pose(-0.9, 0.0, 0.0))
    run = office(mask=door.x < 26).drive(line.then(Pose(0.0, 0.05, 0.1)), along(line, _CAREFUL), 65)
    return door.to(run.poses[-1]).x > 0.3, run


def corridor(first: float = 1.0, steps: int = 940) -> Run:
    line = Pose(first, _CORRIDOR, 0.0)
    return office().drive(line.then(Pose(0.0, 0.1, 0.1)), along(line, _CAREFUL), steps)


def against_wall(x: float = 5.0) -> Run:
    """From 5 mm before the corridor's wall: push on for 1 s, turn for 2 s, and back away."""
    start = Pose(x, _CORRIDOR + 1 - RADIUS - 0.005, math.pi / 2 - 0.3)
    wishes = [(0.25, 0.0)] * 10 + [(0.0, 0.3)] * 20 + [(-0.25, 0.0)] * 35
    return office().drive(start, lambda step, _: wishes[step], len(wishes))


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
