"""An ordinary building, whose map may differ from it, and a laser's ranges among people in it."""

import math

import numpy as np

from dd_estimator import Map, Model, Observer, Pose, Scan
from dd_estimator.sensors.rays import cast

CELL = 0.05
ANGLES = np.radians(np.arange(-180.0, 180.0))


def walls_of(left, bottom, right, top):
    sides = (left, bottom, right, bottom), (left, top, right, top)
    return [*sides, (left, bottom, left, top), (right, bottom, right, top)]


ROOM = [*walls_of(0, 0, 10, 7), (3, 0, 3, 2), (0, 5, 1.5, 5), (8.3, 1, 9, 1.6), (8, 4.8, 10, 7)]


def grid_of(blocks, size=(10, 7)):
    """Each block is its left, bottom, right and top, and at least a cell thick."""
    cells = np.zeros((round(size[1] / CELL) + 1, round(size[0] / CELL) + 1), np.int8)
    for left, bottom, right, top in np.round(np.array(blocks) / CELL).astype(int):
        cells[bottom : top + 1, left : right + 1] = 100
    return Map(cells, CELL)


def ranges_at(world, pose, people=(), angles=ANGLES, reach=12.0):
    """A person is a disc, 0.5 m wide, at x and y."""
    lengths = cast(world, pose, angles, reach, walls_only=True) + 0.01
    for person in people:
        x, y, _ = pose.to(Pose(*person, 0.0))
        along, across = (
            x * np.cos(angles) + y * np.sin(angles),
            y * np.cos(angles) - x * np.sin(angles),
        )
        hits = (along > 0) & (np.abs(across) < 0.25)
        near = along - np.sqrt(np.maximum(0.25**2 - across**2, 0.0))
        lengths = np.where(hits, np.minimum(lengths, near), lengths)
    return lengths


def scan_of(lengths, **options):
    return Scan.of_ranges(lengths, -math.pi, math.tau / len(lengths), 0.05, 12.0, **options)


def stock_model(grid, start=None, **changes):
    """The shipped model with its default constants, and a start that is known to 0.3."""
    near = {name: (x - 0.3, x + 0.3) for name, x in zip(("x", "y", "theta"), start or ())}  # noqa: B905
    return Model.load("localization", maps={"walls": grid}, initial=near, **changes)


def followed(model, steps):
    """The estimate after each pair of an odometry pose and ranges."""
    observer, estimates = Observer(model), []
    for odometry, lengths in steps:
        readings = {"odom": odometry, "scan": scan_of(lengths)}
        estimates.append(observer.step(None, readings) if estimates else observer.correct(readings))
    return estimates


def width(estimate):
    return (estimate.upper - estimate.lower)[:2].max()
