"""Random maps, scans of them, and their losses by brute force."""

import math

import numpy as np

from dd_estimator import Map, Model, Pose, Scan
from dd_estimator.examples import find_model
from dd_estimator.sensors.rays import cast

TEXT = find_model("localization").read_text()
ERRORS = {
    "metres_per_metre": 0.1,
    "metres_per_radian": 0.1,
    "metres_per_second": 0.01,
    "radians_per_metre": 0.1,
    "radians_per_radian": 0.1,
    "radians_per_second": 0.01,
}


def random_map(rng, size=(60, 80), blocks=7):
    """A walled room with blocks and an unknown patch near its walls, at any origin and yaw."""
    cells = np.full(size, 100)
    cells[1:-1, 1:-1] = 0
    for block in range(blocks):
        (row, column), (high, wide) = rng.integers(0, size), rng.integers(1, 9, 2)
        cells[row : row + high, column : column + wide] = 100 if block else -1
    cells[size[0] // 2 - 14 : size[0] // 2 + 14, size[1] // 2 - 14 : size[1] // 2 + 14] = 0
    origin = (*rng.choice([0.0, -3.3, 5e5], 2), rng.choice([0.0, math.pi / 2, rng.uniform(-3, 3)]))
    return Map(cells, 0.1, origin)


def middle(grid, yaw=0.0):
    rows, columns = grid.cells.shape
    return Pose(*grid.origin).then(Pose(*np.array([columns, rows]) * grid.resolution / 2, yaw))


def localization(grid, start=None, more="", text=TEXT, within=0.2, **constants):
    near = [(value - within, value + within) for value in start or ()]
    initial = dict(zip(("x", "y", "theta"), near, strict=False))
    return Model.parse(
        text + more, maps={"walls": grid}, constants=ERRORS | constants, initial=initial
    )


def scan_from(grid, pose, rng, returns=80, clutter=0.0, reach=1e3):
    """Beams at random angles that end just inside the walls; and a share of strays."""
    angles = rng.uniform(-math.pi, math.pi, 20 * returns)
    lengths = cast(grid, pose, angles, reach, walls_only=True) + 0.01
    some = np.flatnonzero(np.isfinite(lengths))[:returns]
    some = some[np.argsort(angles[some])]
    points = (lengths[some] * [np.cos(angles[some]), np.sin(angles[some])]).T
    strays = round(clutter * len(points))
    points[:strays] = rng.uniform(-0.7, 0.7, (strays, 2))
    return Scan.of_points(points)


def losses(grid, pose, points, tolerance=0.1):
    """Each return's loss by its definition: bilinear between nodes that are half a cell apart."""
    here, per_metre = Pose(*grid.origin).to(pose), 2 / grid.resolution
    cos, sin = math.cos(here.yaw), math.sin(here.yaw)
    places = (points @ np.array([[cos, sin], [-sin, cos]]) + here[:2]) * per_metre
    corners, walls = np.floor(places), 2 * np.argwhere(grid.cells == 100)[:, ::-1] + 1
    distances = 0.0
    for corner in np.array([(0, 0), (0, 1), (1, 0), (1, 1)]):
        apart = np.maximum(np.abs((corners + corner)[:, np.newaxis] - walls) - 1, 0)
        stored = np.floor(16 * np.sqrt((apart**2).sum(axis=2).min(axis=1)) + 0.5) / 16
        distances += stored * (1 - np.abs(places - corners - corner)).prod(axis=1)
    return np.minimum(distances / (tolerance * per_metre), 1.0)


def reported_move(move, seconds, rng):
    """An increment that odometry may report for this true one, with nearly all of its error."""
    direction, sign = rng.uniform(0, math.tau), rng.choice([-1, 1])
    reported = move
    for _ in range(8):
        sizes = math.hypot(reported.x, reported.y), abs(reported.yaw), seconds
        radius, angle = 0.999 * np.reshape([*ERRORS.values()], (2, 3)) @ sizes
        x, y = move.x + radius * math.cos(direction), move.y + radius * math.sin(direction)
        reported = Pose(x, y, move.yaw + sign * angle)
    return reported
