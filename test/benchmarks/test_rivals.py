"""Each rival holds the truth, and its parts do what their equations say."""

import itertools
from functools import cache

import numpy as np
import pytest

pytest.importorskip("scipy", reason="the rivals need SciPy")
pytest.importorskip("highspy", reason="the rivals need highspy")

from benchmarks.problems import SETTINGS, Log, steps
from benchmarks.rivals import enclosures, reduction
from benchmarks.rivals.catalogue import METHODS
from benchmarks.rivals.frad_b import least_f_radius
from benchmarks.rivals.scoring import Score, score
from benchmarks.rivals.system import Box, Strips, System
from benchmarks.rivals.tuning import best_of, maker, recorded
from benchmarks.rivals.volmin_b import least_volume
from benchmarks.rivals.zonotope import Zonotope
from dd_estimator import Model

from support.data import simulated

# Unlike the paper's systems: a disturbance that multiplies a state, and a reading of two states
# with an offset and lopsided noise.
PENDULUM = """
period: 0.05
states: {a: {initial: [0.2, 0.8]}, b: {initial: 0.3}}
inputs: {push: {range: 1}}
disturbances: {friction: [0.1, 0.3], w: 0.02}
dynamics:
  a: a + dt*(b + w)
  b: b + dt*(push - 4*sin(a) - friction*b + w)
measurements:
  mixed: {equation: 1 - 2*a + 0.3*b, noise: [-0.02, 0.1]}
  speed: {equation: b, noise: 0.2}
"""
SMALL = {"order": 2, "constraints": 2, "members": 3, "splits": 4, "measure": "volume"}


@cache
def short_log(name, count):
    model = Model.parse(PENDULUM) if name == "pendulum" else Model.load(name)
    return Log(*simulated(model, count))


def assert_holds_the_truth(observer, log):
    for (estimate, _), truth in zip(steps(observer, log), log.truth[1:], strict=True):
        assert estimate.contains(truth)
        assert (estimate.lower <= truth).all() and (truth <= estimate.upper).all()
    assert not estimate.contains(estimate.upper + 1e-3)
    return estimate


@pytest.mark.parametrize(("setting", "count"), [("vdp_mu01", 40), ("tank30", 6)])
@pytest.mark.parametrize("rival", METHODS)
def test_a_tuned_rival_holds_the_truth(rival, setting, count):
    log, tuning = short_log(setting, count), recorded()[rival][setting]
    if tuning is None:
        assert score(maker(rival, METHODS[rival].for_tanks[0]), [log]) is None
    else:
        assert_holds_the_truth(maker(rival, tuning)(log), log)


@pytest.mark.parametrize("rival", METHODS)
def test_a_rival_holds_the_truth_and_narrows_on_another_model_with_missing_readings(rival):
    log = short_log("pendulum", 40)
    readings = log.readings.copy()
    readings[::3, 0] = readings[::2, 1] = np.nan
    tuning = {key: SMALL[key] for key in METHODS[rival].for_tanks[0]}
    last = assert_holds_the_truth(maker(rival, tuning)(log), log._replace(readings=readings))
    assert last.upper[0] - last.lower[0] < 0.4


def test_every_recorded_tuning_is_one_that_the_search_tries():
    assert recorded().keys() == METHODS.keys()
    for rival, own in recorded().items():
        assert own.keys() == SETTINGS.keys()
        tried = [None, *METHODS[rival].for_tanks, *METHODS[rival].for_van_der_pol]
        assert all(tuning in tried for tuning in own.values())


def test_tuning_takes_the_fastest_of_the_nearly_tightest():
    scores = [None, Score(9, 1, 1, 0), Score(2, 1.01, 1.01, 0), Score(1, 1.2, 1.2, 0)]
    assert best_of(scores) == 2
    assert best_of([None]) is None


def test_a_nonlinear_reading_is_refused():
    with pytest.raises(ValueError, match="linear in the states"):
        System(Model.parse(PENDULUM.replace("equation: b,", "equation: a*b,")))


def random_zonotope(seed, states=3, generators=12, constraints=0):
    random = np.random.default_rng(seed)
    A, inside = random.normal(size=(constraints, generators)), random.uniform(-1, 1, generators)
    return Zonotope(
        random.normal(size=states), random.normal(size=(states, generators)), A, A @ inside
    )


@pytest.mark.parametrize("seed", range(5))
def test_each_enclosure_holds_the_images_of_corners_and_inner_points(seed):
    system, u = System(short_log("pendulum", 40).model), np.array([0.5])
    start = random_zonotope(seed, 2, 4).mapped(0.3 * np.eye(2))
    images = [enclosures.decomposed(system, start, u)]
    for enclose in (enclosures.linearised, enclosures.mean_value):
        A, rest = enclose(system, start.hull, u)
        images.append(start.mapped(A).plus(rest))
    shares = np.array(list(itertools.product((-1, 0, 1), repeat=4)))
    a, b = (start.c + shares @ start.G.T).T
    for image, friction, w in itertools.product(images, (0.1, 0.3), (-0.02, 0.02)):
        exact = np.c_[a + 0.05 * (b + w), b + 0.05 * (0.5 - 4 * np.sin(a) - friction * b + w)]
        rest = exact - image.c - shares @ image.G[:, :4].T
        assert (np.abs(rest) <= np.diag(image.G[:, 4:]) + 1e-12).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_reduced_set_meets_its_limits_and_reaches_as_far_in_every_direction(seed):
    plain, constrained = random_zonotope(seed), random_zonotope(seed, 3, 20, 6)
    pairs = [(plain, reduction.boxed(plain, 2), 0)]
    pairs += [(constrained, reduction.reduced(constrained, 2, kept), kept) for kept in (0, 3, 6)]
    directions = np.random.default_rng(seed).normal(size=(20, 3))
    for before, after, kept in pairs:
        assert after.A.shape == (kept, 6 + kept)
        inner, outer = before.mapped(directions).hull, after.mapped(directions).hull
        assert (outer.lower <= inner.lower + 1e-7).all()
        assert (inner.upper <= outer.upper + 1e-7).all()


def test_a_redundant_constraint_is_the_one_that_is_eliminated():
    square = Zonotope.of(Box(-np.ones(2), np.ones(2)))
    cut = square.within(Strips(np.array([[1.0, 1], [1, -1]]), np.zeros(2), np.array([0.5, 5])))
    diagonal = np.array([[1.0, 1]])
    assert reduction.reduced(cut, 1, 1).width(diagonal) == pytest.approx(1)
    assert np.array(cut.hull) == pytest.approx(np.array(square.hull))


@pytest.mark.parametrize("seed", range(5))
def test_least_volume_finds_the_best_of_all_candidates(seed):
    zonotope, normal, radius = random_zonotope(seed), np.array([1.0, -2, 0.5]), 0.4
    G, volumes = zonotope.G, []
    for at, generator in enumerate(G.T):
        T = G - np.outer(generator, normal @ G) / (normal @ generator)
        T[:, at] = radius * generator / (normal @ generator)
        volumes.append(np.linalg.det(T @ T.T))
    found = least_volume(zonotope, normal, normal @ zonotope.c + 1, radius).G
    assert np.linalg.det(found @ found.T) == pytest.approx(min(volumes))


def test_no_other_gain_gives_a_smaller_f_radius():
    zonotope, C, radii = random_zonotope(0), np.eye(2, 3), np.array([0.5, 2])
    least = np.linalg.norm(least_f_radius(zonotope, Strips(C, np.zeros(2), radii)).G)
    # The F-radius is the residual of a least-squares problem in the gain.
    regressors = np.hstack([C @ zonotope.G, np.diag(radii)])
    residuals = np.linalg.lstsq(regressors.T, np.c_[zonotope.G, np.zeros((3, 2))].T, rcond=None)[1]
    assert least == pytest.approx(np.sqrt(residuals.sum()))


def boxed_step(dynamics, equation, reading):
    """pDTDI's box after a reading and a step, from a square of side 2."""
    square = {"a": {"initial": 1}, "b": {"initial": 1}}
    sensor = {"y": {"equation": equation, "noise": 0.1}}
    model = {"period": 1, "states": square, "dynamics": dynamics, "measurements": sensor}
    rival = METHODS["pDTDI"].make(Model.from_dict(model), splits=1)
    rival.correct(np.array([reading]))
    return rival.step(np.zeros(0), np.array([np.nan]))


@pytest.mark.parametrize(
    ("following", "reading", "most"),
    [
        ("a + 0.5*b", 0.0, 0.55),  # on the face a = 1, the reading leaves b <= -0.9
        ("a + 2*b", 0.0, 3.0),  # that cut would give -0.8, and lose 1.1 at (-0.9, 1)
        ("a + 0.5*b", np.nan, 1.5),
        ("0.5*b - a", np.nan, 1.5),  # it falls with a, so the face a = 1 would give -0.5
    ],
)
def test_pdtdi_uses_a_face_and_cuts_it_only_where_that_is_sound(following, reading, most):
    box = boxed_step({"a": following, "b": "b"}, "a + b", reading)
    assert (box.lower[0], box.upper[0]) == pytest.approx((-most, most))
