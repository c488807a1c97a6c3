"""What the guard costs in tight places: a door, and aisles between pillars."""

from __future__ import annotations

import math
from functools import cache
from itertools import product

import numpy as np

from dd_estimator import Map, Pose
from dd_estimator.parameters.adapting import adapted_model

from .closed_loop import Run, World, along, bearing
from .problems import table

_CELL, _SEEDS = 0.05, range(5)
_Y, _X = (np.mgrid[:120, :120] + 0.5) * _CELL - 3
_WAY, _LONGEST = 2.2, 200  # metres through a door, and the steps allowed for them
_GOALS = ((0.55, -0.55), (0.55, 0.55), (-0.55, 0.55), (-0.55, 1.8))
_PROGRESS = 0.5  # the metres that Nav2 wants in 10 s


def _world(is_wall: np.typing.NDArray[np.bool_], radius: float) -> World:
    walls = Map(100 * (is_wall | (np.maximum(abs(_X), abs(_Y)) > 2.6)), _CELL, (-3.0, -3.0, 0.0))
    return World(adapted_model("localization", {"maps.walls": walls, "robot_radius": radius}))


@cache
def _rooms(door: float) -> World:
    """Two rooms, and a wall of 0.1 m between them."""
    return _world((abs(_X) < 0.05) & (abs(_Y) > door / 2) | (_X + _Y > 4), 0.25)


@cache
def pillars() -> World:
    """Like the map of Nav2's first tutorial: nine pillars with gaps of 0.7 m."""
    places = product((-1.1, 0.0, 1.1), repeat=2)
    is_pillar = np.any([np.hypot(_X - x, _Y - y) < 0.2 for x, y in places], axis=0)
    return _world(is_pillar | (_X + _Y > 4), 0.22)


def through_door(door: float, offset: float, seed: int = 0) -> Run:
    """From rest, asking for 0.5 m/s along a line that is `offset` from the door's middle."""
    line = Pose(-_WAY / 2, offset, 0.0)
    return _rooms(door).drive(
        line, along(line, 0.5), _LONGEST, seed, until=lambda p: p.x > _WAY / 2
    )


def between_pillars(world: World, seed: int = 0) -> tuple[int, Run]:
    """Along the aisles at 0.5 m/s, turning at their crossings. It counts the goals reached."""
    goals = list(_GOALS)

    def is_done(pose: Pose) -> bool:
        if math.dist(pose[:2], goals[0]) < 0.1:
            goals.pop(0)
        return not goals

    def driver(_: int, pose: Pose) -> tuple[float, float]:
        error, left = bearing(pose, *goals[0]), math.dist(pose[:2], goals[0])
        return min(0.5, left) * (abs(error) < 0.2), float(np.clip(2 * error, -1.0, 1.0))

    run = world.drive(Pose(-2.0, -0.55, 0.0), driver, 600, seed, until=is_done)
    return len(_GOALS) - len(goals), run


def longest_without_progress(run: Run) -> float:
    """Seconds, as Nav2's progress checker counts them."""
    since, longest = 0, 0
    for step, pose in enumerate(run.poses):
        longest = max(longest, step - since)
        if math.dist(pose[:2], run.poses[since][:2]) > _PROGRESS:
            since = step
    return longest / 10


def _seconds(run: Run) -> float:
    return len(run.decisions) / 10


def report() -> None:
    rows: list[list[object]] = []
    for door, offset in ((0.9, 0.05), (0.8, 0.0), (0.8, 0.05), (0.8, 0.08), (0.7, 0.0)):
        runs = [through_door(door, offset * (-1) ** seed, seed) for seed in _SEEDS]
        times = [_seconds(run) for run in runs if len(run.decisions) < _LONGEST]
        slowest, least = max(times, default=math.nan), min(run.clearance for run in runs)
        rows.append([door, offset, f"{len(times)} of {len(runs)}", slowest, least])
    header = ["Door, m", "Off centre, m", "Through", "Slowest, s", "Least clearance, m"]
    table(f"{_WAY} m through a door with a radius of 0.25 m, asking for 0.5 m/s", header, rows)
    rows = [
        [f"{goals} of {len(_GOALS)}", _seconds(run), longest_without_progress(run), run.clearance]
        for goals, run in (between_pillars(pillars(), seed) for seed in _SEEDS)
    ]
    header = ["Goals", "Seconds", f"Longest for {_PROGRESS} m, s", "Least clearance, m"]
    table("Gaps of 0.7 m with a radius of 0.22 m", header, rows)
