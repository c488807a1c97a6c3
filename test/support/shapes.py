"""Random regions, and their distances by brute force."""

import numpy as np

from dd_estimator import Map, Model
from dd_estimator.model.evaluator import Evaluator
from dd_estimator.model.file.parser import parse

POSE = {
    "period": 1,
    "states": {"x": {"initial": 9}, "y": {"initial": 9}, "theta": {"initial": 4, "angle": True}},
    "dynamics": {"x": "x", "y": "y", "theta": "theta"},
}


def model_with(**regions):
    return Model.from_dict(POSE, add_regions=True, **regions)


def evaluator(model, text, tight=False):
    function = parse(text, model.graph, model.state_terms)
    return Evaluator(model.graph, model.symbols, [function], tight=tight)


def star(rng, size=2.0):
    """A concave polygon, going round either way."""
    count = rng.integers(4, 12)
    angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * 2 * np.pi / count
    points = np.transpose([np.cos(angles), np.sin(angles)]) * rng.uniform(0.2, 1, (count, 1))
    return size * (points + rng.uniform(-0.3, 0.3, 2))[:: rng.choice([1, -1])]


def random_map(rng):
    """Speckle, thin walls and a block, around the origin."""
    cells = rng.choice([0, 100, -1, 40], rng.integers(6, 14, 2), p=[0.88, 0.06, 0.03, 0.03])
    cells[rng.integers(6), 2:] = cells[3:6, :3] = 100
    yaw = rng.choice([0, rng.uniform(-4, 4)])
    return Map(cells, rng.uniform(0.2, 0.4), (*placed([[-1.5, -1.5]], 0, 0, yaw)[0], yaw))


def placed(points, x, y, yaw):
    return np.asarray(points) @ [[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]] + (x, y)


def to_polygon(corners, points):
    """By each edge's nearest point, and the winding number, in complex numbers."""
    a = (corners @ [1, 1j])[:, np.newaxis] - points @ [1, 1j]
    b = np.roll(a, -1, axis=0)
    distance = np.abs(a + np.clip((-a / (b - a)).real, 0, 1) * (b - a)).min(axis=0)
    return np.where(np.abs(np.angle(b * a.conj()).sum(axis=0)) > np.pi, -distance, distance)


def to_map(grid, points, is_mask):
    """By every cell's square, and the border."""
    u, v = placed(points - grid.origin[:2], 0, 0, -grid.origin[2]).T / grid.resolution
    rows, columns = grid.cells.shape
    j, i = np.indices((rows, columns)).reshape(2, -1, 1) + 0.5
    squares = np.hypot(np.maximum(np.abs(u - i) - 0.5, 0), np.maximum(np.abs(v - j) - 0.5, 0))
    beyond = np.maximum(np.min([u, v, columns - u, rows - v], axis=0), 0)
    inside = (grid.cells == 100 if is_mask else grid.cells != 0).ravel()
    to_inside, to_outside = (squares[own].min(axis=0, initial=1e9) for own in (inside, ~inside))
    if is_mask:
        return (to_inside - np.minimum(to_outside, beyond)) * grid.resolution
    return (np.minimum(to_inside, beyond) - to_outside) * grid.resolution


def random_region(rng, kind):
    """The arguments of a model that has it as `it`, and its signed distance."""
    if kind == "polygon":
        corners = star(rng)
        return {"zones": {"it": corners}}, lambda points: to_polygon(corners, points)
    grid, is_mask = random_map(rng), kind == "mask"
    return {"zones" if is_mask else "maps": {"it": grid}}, lambda p: to_map(grid, p, is_mask)


def random_boxes(rng, count, largest=2.0):
    """Boxes of poses, a column each, from points to long and thin ones."""
    centres = rng.uniform(-3, 3, (3, count))
    radii = largest * 10 ** rng.uniform(-2.5, 0, (3, count)) * (rng.random((3, count)) > 0.1)
    return centres - radii, centres + radii


def within(rng, lower, upper):
    """A point of each box, often on a face."""
    share = rng.uniform(-0.4, 1.4, lower.shape)
    return np.clip(lower + share * (upper - lower), lower, upper)
