"""Maps and zones in constraints, invariants, measurements and equations of motion."""

import numpy as np
import pytest

from dd_estimator import Constraints, Map, Model, ModelError, Observer, Verdict
from dd_estimator.model.domains import Domains
from dd_estimator.simulation import Simulation

from support import shapes

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
ROOM = Map(np.zeros((8, 12), int), 0.5)


def roamer(key="dynamics", **more):
    """It drifts along x, and is pushed up by its distance to `it`."""
    rates = {"x": "0.2 + wx", "y": "0.1*it(x, y) + wy"}
    return {
        "period": 0.25,
        "states": {"x": {"initial": 2}, "y": {"initial": 2}},
        "disturbances": {"wx": 0.05, "wy": 0.05},
        key: {s: f"{s} + dt*({rate})" if key == "dynamics" else rate for s, rate in rates.items()},
        "measurements": {
            "near": {"equation": "it(x, y)", "noise": 0.02},
            "ahead": {"equation": "it(x + 0.3, y) + 0.1*x", "noise": 0.02},
            "east": {"equation": "x", "noise": 0.3},
        },
        **more,
    }


@pytest.mark.parametrize("kind", ["polygon", "map", "mask"])
@pytest.mark.parametrize(("key", "horizon"), [("dynamics", 0), ("dynamics", 6), ("derivatives", 6)])
def test_readings_of_a_distance_keep_the_true_state(kind, key, horizon):
    rng = np.random.default_rng(horizon + len(key))
    regions, truth = shapes.random_region(rng, kind)
    model = Model.from_dict(roamer(key), add_regions=True, **regions)
    observer, state = Observer(model, max_boxes=200, horizon=horizon), rng.uniform(-1.5, 0, 2)
    substeps = 1 if key == "dynamics" else 20
    for _ in range(15):
        near, ahead = truth(np.array([state, state + np.array([0.3, 0])]))
        exact = np.array([near, ahead + 0.1 * state[0], state[0]])
        estimate = observer.step(None, exact + 0.99 * rng.choice([-1, 1], 3) * [0.02, 0.02, 0.3])
        assert estimate.status == "ok" and estimate.contains(state)
        push = rng.choice([-1, 1], 2) * (0.0499 if substeps == 1 else 0.049)
        for _ in range(substeps):
            state = state + 0.25 / substeps * np.add([0.2, 0.1 * truth(state[None])[0]], push)
    assert np.sum(estimate.upper - estimate.lower) < 5


@pytest.mark.parametrize("invariant", ["it(x, y) >= 0.5", "clearance(it) >= 0"])
def test_an_invariant_keeps_the_set_and_the_simulation_off_the_walls(invariant):
    content = shapes.POSE | {"invariants": [invariant]}
    model = Model.from_dict(content, maps={"it": ROOM}, footprint=0.5, add_regions=True)
    observer = Observer(model, max_boxes=300)
    estimate = [observer.step() for _ in range(2)][-1]
    assert (estimate.lower[:2] <= 0.5).all() and (estimate.upper[:2] >= [5.5, 3.5]).all()
    assert (estimate.lower[:2] > 0.49).all() and (estimate.upper[:2] < [5.51, 3.51]).all()
    x, y, _ = next(iter(Simulation(model, seed=1))).state
    assert 0.499 < x < 5.501 and 0.499 < y < 3.501


def test_the_distance_to_a_wall_narrows_one_box():
    content = shapes.POSE | {"measurements": {"gap": {"equation": "it(x, y)", "noise": 0.1}}}
    box = {"x": [2, 4], "y": [0, 1.5]}
    model = Model.from_dict(content, maps={"it": ROOM}, initial=box, add_regions=True)
    estimate = Observer(model, max_boxes=1).step(None, [1.0])
    assert (estimate.lower[1], estimate.upper[1]) == pytest.approx((0.9, 1.1))


def test_the_root_of_a_distance_is_reported_where_it_may_be_negative():
    content = shapes.POSE | {"measurements": {"z": {"equation": "sqrt(it(x, y))", "noise": 1}}}
    domains = Domains(Model.from_dict(content, maps={"it": ROOM}, add_regions=True))
    assert not domains.reached(np.ones((1, 3)), np.full((1, 3), 2.0))
    assert domains.reached(-np.ones((1, 3)), np.full((1, 3), 2.0))


@pytest.mark.parametrize(
    ("x", "verdict"),
    [([2, 3], Verdict.SAFE), ([1.2, 3], Verdict.UNKNOWN), ([0.9, 1.2], Verdict.VIOLATED)],
)
def test_a_constraint_on_the_clearance(x, verdict):
    model = shapes.model_with(zones={"pit": SQUARE}, footprint=0.3, initial={"x": x, "y": [0, 1]})
    finding = Constraints(model, {"c": "clearance(pit) > 0"}).check(Observer(model).step())["c"]
    assert finding.verdict == verdict
    assert finding.margin == pytest.approx(x[0] - 1.3, abs=0.05)


def test_a_users_own_name_wins():
    zones = {"clearance": SQUARE, "sin": SQUARE, "where": SQUARE}
    model = shapes.model_with(zones=zones)
    assert shapes.evaluator(model, "+".join(f"{z}(x, y)" for z in zones)).at([3, 1, 0]) == (
        pytest.approx(6)
    )
    model = Model.from_dict(shapes.POSE | {"curves": {"clearance": [[0, 0], [4, 8]]}})
    assert shapes.evaluator(model, "clearance(x)").at([3, 1, 0]) == pytest.approx(6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pit", r"write it like pit\(x, y\)"),
        ("pit(x)", "takes 2 arguments"),
        ("pitt(x, y)", "unknown function 'pitt'.*pit"),
        ("clearance(x)", "'x' is not a map or zone; the model has pit"),
        ("clearance()", "expected the name of a map or zone"),
        ("clearance(pit)", "needs the model's `footprint`"),
    ],
)
def test_a_wrong_use_is_explained(text, message):
    with pytest.raises(ModelError, match=message):
        shapes.evaluator(shapes.model_with(zones={"pit": SQUARE}), text)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"zones": {"z": [[0, 0], [1, 1], [1, 0], [0, 1]]}}, "zones.z: .* cross or touch"),
        ({"zones": {"z": [[0, 0], [1, 1], [2, 2]]}}, "no area"),
        ({"zones": {"z": [[1, 1], [1, 1], [1, 1]]}}, "no area"),
        ({"zones": {"z": [[0, 0], [1, 1], [2, 0, 1]]}}, r"a point of a polygon is \[x, y\]"),
        ({"zones": {"z": [[0, 0], [1, 1], [1e12, 0]]}}, "past the limit"),
        ({"zones": {"x": SQUARE}}, "the name 'x' is already"),
        ({"maps": {"m": SQUARE}}, "expected the path"),
        ({"footprint": {"pose": ["x", "y", "theta"]}}, "either `radius` or `points`"),
        ({"footprint": {"pose": ["x", "y"], "points": SQUARE}}, "three different states"),
        ({"footprint": {"pose": ["x", "y", "yaw"], "radius": 1}}, "'yaw' is not a state"),
    ],
)
def test_a_wrong_shape_is_explained(keys, message):
    with pytest.raises(ModelError, match=message):
        Model.from_dict(shapes.POSE | keys)


def test_a_polygon_may_be_closed_and_have_points_along_a_side():
    model = shapes.model_with(zones={"z": [[0, 0], [0.2, 0], [0.6, 0], *SQUARE[1:], [0, 0]]})
    assert shapes.evaluator(model, "z(x, y)").at([0.6, 0.1, 0]) == pytest.approx(-0.1)
