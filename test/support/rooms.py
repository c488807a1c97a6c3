"""Random maps, scans of them, and the fit by brute force."""

import math

import numpy as np

from dd_estimator import Map, Model, Pose, Scan
from dd_estimator.examples import find_model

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


def _walls(grid):
    return (np.argwhere(grid.cells == 100)[:, ::-1] + 0.5) * grid.resolution


def _turned(points, angle):
    cos, sin = math.cos(angle), math.sin(angle)
    return points @ np.array([[cos, sin], [-sin, cos]])


def scan_from(grid, pose, rng, returns=40, clutter=0.0, reach=math.inf):
    """Points in the walls as that pose sees them, through anything; and a share of strays."""
    here, walls = Pose(*grid.origin).to(pose), _walls(grid)
    walls = walls[np.hypot(*(walls - here[:2]).T) < reach]
    points = rng.choice(walls, returns) + rng.uniform(-0.5, 0.5, (returns, 2)) * grid.resolution
    points = _turned(points - here[:2], -here.yaw)
    strays = round(clutter * returns)
    points[:strays] = rng.uniform(-0.5, 0.5, (strays, 2))
    return Scan.of_points(points)


def fit(grid, pose, scan, tolerance=0.15):
    """0 for a pose that is not on a free cell."""
    here = Pose(*grid.origin).to(pose)
    row, column = (math.floor(value / grid.resolution) for value in (here.y, here.x))
    rows, columns = grid.cells.shape
    if not (0 <= row < rows and 0 <= column < columns) or grid.cells[row, column]:
        return 0.0
    points = _turned(scan.points, here.yaw) + here[:2]
    apart = np.maximum(np.abs(points[:, np.newaxis] - _walls(grid)) - grid.resolution / 2, 0)
    return np.maximum(1 - np.sqrt((apart**2).sum(axis=2).min(axis=1)) / tolerance, 0).mean()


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
