"""`NAME(x, y)` and `clearance(NAME)` against brute force."""

import gc
import pickle

import numpy as np
import pytest

from dd_estimator import Map
from dd_estimator.model.evaluator import Evaluator
from dd_estimator.model.file.parser import parse
from dd_estimator.model.symbolic.derivative import derivative
from dd_estimator.regions.cover import cover
from dd_estimator.regions.polygon import Polygon

from support import shapes
from support.intervals import rounding

KINDS = ["polygon", "map", "mask"]
NOISE = 1e-13  # of the brute force
CART = np.array([[0.3, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.3, -0.2]])
FORKLIFT = np.array([[0, 0], [9, 0], [9, 1], [4, 1], [4, 4], [9, 4], [9, 5], [0, 5]]) / 10 - 0.25


def cases(kind, count=8):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        yield rng, *shapes.random_region(rng, kind)


def slopes_of(model, text):
    function = parse(text, model.graph, model.state_terms)
    slopes = [derivative(model.graph, function, symbol) for symbol in model.symbols]
    return Evaluator(model.graph, model.symbols, slopes)


@pytest.mark.parametrize("kind", KINDS)
def test_a_box_holds_the_distance_of_each_of_its_points(kind):
    for rng, regions, truth in cases(kind):
        distance = shapes.evaluator(shapes.model_with(**regions), "it(x, y)")
        lower, upper = shapes.random_boxes(rng, 301)
        (least,), (most,) = distance(lower, upper)
        assert (most - least <= np.hypot(*(upper - lower)[:2]) + 1e-9).all()
        for _ in range(8):
            points = shapes.within(rng, lower, upper)
            true = truth(points[:2].T)
            assert (least <= true + NOISE).all() and (true - NOISE <= most).all()
        assert distance.at(points)[0] == pytest.approx(true, abs=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_the_slopes_of_a_box_hold_every_change_within_it(kind):
    for rng, regions, truth in cases(kind):
        lower, upper = shapes.random_boxes(rng, 500, largest=0.5)
        least, most = slopes_of(shapes.model_with(**regions), "it(x, y)")(lower, upper)
        assert np.median((most - least)[:2]) < 0.5
        for axis in (0, 1, 0, 1, 0, 1):
            start = shapes.within(rng, lower, upper)
            end = start.copy()
            end[axis] += (upper - start)[axis] * rng.choice([0.01, 1], 500)
            change, step = truth(end[:2].T) - truth(start[:2].T), (end - start)[axis]
            assert (least[axis] * step <= change + NOISE).all()
            assert (change - NOISE <= most[axis] * step).all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_repeated_variable_is_enclosed_by_the_tight_form(kind):
    for rng, regions, truth in cases(kind, 3):
        both = shapes.evaluator(shapes.model_with(**regions), "it(x, y) - it(y, x/2) + x", True)
        lower, upper = shapes.random_boxes(rng, 300, largest=0.5)
        (least,), (most,) = both(lower, upper)
        for _ in range(5):
            x, y, _ = shapes.within(rng, lower, upper)
            true = truth(np.transpose([x, y])) - truth(np.transpose([y, x / 2])) + x
            assert (least <= true + NOISE).all() and (true - NOISE <= most).all()


@pytest.mark.parametrize("mode", ["nearest", "down", "up", "zero"])
def test_exact_distances_are_held_far_from_the_origin_in_every_rounding_mode(mode):
    origin = np.array([[2.0**22], [-(2.0**19)], [0]])
    room = Map(np.zeros((64, 64), int), 0.125, origin[:, 0])
    distance = shapes.evaluator(shapes.model_with(maps={"it": room}), "it(x, y)")
    points = np.random.default_rng(0).integers(0, 2**20, (3, 200)) / 2**17
    points[0, :20] = 0
    true = np.minimum(points[:2], 8 - points[:2]).min(axis=0)
    with rounding(mode):
        (least,), (most,) = distance(points + origin, points + origin)
    assert (least < true).all() and (true < most).all() and (most - least < 1e-4).all()


@pytest.mark.parametrize("kind", KINDS)
def test_boxes_that_are_close_together_lose_no_edge_by_sharing_a_list(kind):
    for rng, regions, truth in cases(kind, 4):
        model = shapes.model_with(**regions)
        distance, slopes = shapes.evaluator(model, "it(x, y)"), slopes_of(model, "it(x, y)")
        centres = np.repeat(rng.uniform(-2, 2, (3, 20)), 128, axis=1)[:, :-70]
        lower, upper = (centres + 0.05 * ends for ends in shapes.random_boxes(rng, 2490))
        order = rng.permutation(2490)
        together = np.array(distance(lower, upper))[..., order]
        assert np.array_equal(together, distance(lower[:, order], upper[:, order]))
        start, end = (shapes.within(rng, lower, upper) for _ in range(2))
        terms = np.array(slopes(lower, upper)) * (end - start)
        change = truth(end[:2].T) - truth(start[:2].T)
        assert (terms.min(axis=0).sum(axis=0) <= change + NOISE).all()
        assert (change - NOISE <= terms.max(axis=0).sum(axis=0)).all()


def test_a_long_box_along_a_corridor_loses_nothing():
    corridor = Map(np.zeros((20, 400), int), 0.05)
    distance = shapes.evaluator(shapes.model_with(maps={"it": corridor}), "it(x, y)")
    assert np.ravel(distance([3, 0.3, 0], [15, 0.4, 0])) == pytest.approx([0.3, 0.4])


@pytest.mark.parametrize("reach", [np.inf, 1e200, 1e50])
def test_a_boundless_box_may_be_on_either_side(reach):
    model = shapes.model_with(zones={"it": CART})
    box = [-reach, 0, 0], [reach, 0, 0]
    (least,), (most,) = shapes.evaluator(model, "it(x, y)")(*box)
    assert least <= -0.2 and most >= reach
    least, most = slopes_of(model, "it(x, y)")(*box)
    assert (least[0], most[0]) == (-1, 1)


@pytest.mark.parametrize("empty", [None, Map(np.full((3, 3), -1), 1.0)], ids=["absent", "blank"])
def test_an_empty_zone_is_far_from_everything(empty):
    model = shapes.model_with(zones={"it": empty}, footprint=CART)
    clearance = shapes.evaluator(model, "clearance(it)", tight=True)
    assert clearance([-np.inf] * 3, [np.inf] * 3)[0] > 1e8


def test_an_evaluator_outlives_its_model_and_a_pickled_model_builds_its_own_kernels():
    rng, regions, truth = next(cases("mask"))
    model = shapes.model_with(**regions)
    first, stored = shapes.evaluator(model, "it(x, y)"), pickle.dumps(model)
    del model
    gc.collect()
    points = rng.uniform(-3, 3, (3, 50))
    for distance in (shapes.evaluator(pickle.loads(stored), "it(x, y)"), first):
        assert distance.at(points)[0] == pytest.approx(truth(points[:2].T))


def body_of(corners, spacing):
    """Points of the outline and of the inside."""
    ends = zip(corners, np.roll(corners, -1, axis=0), strict=True)
    outline = [np.linspace(a, b, 2 + int(np.hypot(*(b - a)) / spacing)) for a, b in ends]
    grid = np.mgrid[-1:1:0.1, -1:1:0.1].reshape(2, -1).T
    return np.vstack([*outline, grid[shapes.to_polygon(corners, grid) < 0]])


@pytest.mark.parametrize("kind", KINDS)
def test_the_clearance_of_a_polygon_is_enclosed_and_close_for_a_small_box(kind):
    footprints = [CART, FORKLIFT, shapes.star(np.random.default_rng(5), 0.4)]
    for corners, (rng, regions, truth) in zip(footprints, cases(kind, 3), strict=True):
        model, body = shapes.model_with(**regions, footprint=corners), body_of(corners, 0.01)
        for largest, tight in ((0.01, True), (0.5, True), (0.5, False)):
            lower, upper = shapes.random_boxes(rng, 400, largest)
            (least,), (most,) = shapes.evaluator(model, "clearance(it)", tight)(lower, upper)
            poses = shapes.within(rng, lower, upper).T
            for k in (*np.argsort(-truth(poses[:, :2]))[:20], *range(30)):
                true = truth(shapes.placed(body, *poses[k])).min()  # up to 0.005 too high
                assert least[k] <= max(true, 0)
                if true > 0.005:
                    assert true - 0.005 <= most[k]
                    assert largest > 0.01 or true - 0.08 < least[k] < most[k] < true + 0.08


def test_a_post_anywhere_under_the_footprint_counts():
    post = [[0, 0], [0.001, 0], [0, 0.001]]
    model = shapes.model_with(zones={"it": post}, footprint=FORKLIFT)
    body = body_of(FORKLIFT, 0.002)
    poses = np.vstack([-body.T, np.zeros(len(body))])
    clearance = shapes.evaluator(model, "clearance(it)")
    assert (clearance(poses, poses)[0] <= 0).all()
    assert clearance([-0.5, 0, 0], [-0.5, 0, 0])[0] > 0.12  # between the forks


@pytest.mark.parametrize("size", [0.01, 0.3, 3.0])
def test_the_discs_cover_any_footprint_closely(size):
    rng = np.random.default_rng(3)
    corners = shapes.star(rng, size)
    centres, radii, excess = cover(Polygon(corners))
    points = rng.uniform(-1.3 * size, 1.3 * size, (4000, 2))
    points = np.vstack([points[shapes.to_polygon(corners, points) < 0], corners])
    assert (np.linalg.norm(points[:, np.newaxis] - centres, axis=2) <= radii).any(axis=1).all()
    assert (radii + shapes.to_polygon(corners, centres) <= excess).all() and excess < 0.026


@pytest.mark.parametrize("footprint", [0.3, CART], ids=["disc", "polygon"])
def test_nose_against_a_thin_wall_the_slope_shows_the_way_back(footprint):
    cells = np.zeros((80, 80), int)
    cells[:, 60] = 100
    model = shapes.model_with(maps={"it": Map(cells, 0.05)}, footprint=footprint)
    least, most = slopes_of(model, "clearance(it)")([2.69, 1.9, -0.02], [2.72, 2.1, 0.02])
    assert (least[0], most[0], least[1], most[1]) == pytest.approx((-1, -1, 0, 0), abs=1e-6)
    if np.isscalar(footprint):
        assert least[2] == most[2] == 0
