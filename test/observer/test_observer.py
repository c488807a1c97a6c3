import math

import numpy as np
import pytest

from dd_estimator import BoxGroup, InputError, Model, Observer
from dd_estimator.interval.numeric import holds_angle

from support.data import CART, FENCED_CART, checked, simulated

BOTH = pytest.mark.parametrize("strategy", ["paper", "tight"])
COMPASS = """
period: 1
states: {heading: {initial: [-pi, pi], angle: true}}
inputs: {turn: {range: 3}}
disturbances: {w: 0.001}
dynamics: {heading: heading + turn + w}
measurements: {compass: {equation: heading, noise: 0.05, angle: true}}
"""


def still(states, measurements, more=""):
    lines = ["period: 1", "states:", *(f"  {x}: {{initial: 10}}" for x in states)]
    lines += ["dynamics:", *(f"  {x}: {x}" for x in states), "measurements:"]
    lines += [f"  m{k}: {{equation: '{h}', noise: 0.1}}" for k, h in enumerate(measurements)]
    return Model.parse("\n".join([*lines, more]))


def test_names_and_arrays_give_the_same_estimate_and_it_never_changes():
    by_name, by_order = Observer(Model.parse(CART)), Observer(Model.parse(CART))
    first = by_name.correct({"gap": 1.0})
    by_order.correct([1.0])
    assert by_name.step({"v": 1}, {}).upper == by_order.step(np.ones(1), [math.nan]).upper
    first.lower[0] = 99
    assert (first.lower[0], first.upper[0]) == pytest.approx((0.95, 1.05))


def test_an_unknown_input_counts_as_its_range():
    observer = Observer(Model.parse(CART))
    observer.correct([0.0])
    assert observer.step().upper[0] == pytest.approx(0.05 + 0.21)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda o: o.correct({"gab": 1}), "no measurement 'gab'; did you mean 'gap'"),
        (lambda o: o.step([1, 2]), "expected 1 input"),
        (lambda o: o.reset({"x": (2, 1)}), "not an interval"),
        (lambda o: Observer(o.model, 0), "max_boxes must be a whole number"),
        (lambda o: Observer(o.model, 10**9), "max_boxes must be a whole number"),
        (lambda o: Observer(o.model, strategy="best"), "'paper' or 'tight'"),
        (lambda o: Observer(o.model, groups=[["z"]]), "'z' is not a state"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(Observer(Model.parse(CART)))


@BOTH
def test_an_inconsistency_leaves_the_estimate_unverified_until_a_reset(strategy):
    observer = Observer(Model.parse(CART), strategy=strategy)
    observer.correct([0.0])
    assert [observer.step([0], [y]).status for y in (3, 0, 0)] == [
        "inconsistent",
        *["unverified"] * 2,
    ]
    assert (observer.reset().status, observer.correct([3]).epoch) == ("ok", 1)


@BOTH
def test_a_model_with_ranges_restarts_in_a_new_epoch(strategy):
    observer = Observer(Model.parse(FENCED_CART), strategy=strategy)
    observer.correct([0.0])
    assert observer.step([0], [30]).status == "inconsistent"
    after = observer.step([0], [30])
    assert (after.status, after.epoch, after.contains([30])) == ("ok", 1, True)


@BOTH
def test_an_emptying_tank_keeps_finite_bounds(strategy):
    model = Model.parse(CART.replace("dt*(v + slip)", "dt*(slip - sqrt(x))").replace("-5", "0"))
    observer = Observer(model, 16, strategy)
    for _ in range(80):
        estimate = observer.step([0])
    assert estimate.contains([0.0]) and estimate.upper[0] - estimate.lower[0] < 8


def test_gauss_seidel_sweeps_over_a_general_c():
    model = still("ab", ["a + 0.5*b", "b - 0.5*a"])
    widths = [Observer(model, 1, "paper", max_sweeps=n).correct([0, 0]).size for n in (1, 5, 50)]
    assert widths[0] > 5 > widths[1] > widths[2] == pytest.approx(0.4)


@BOTH
def test_headings_stay_narrow_across_the_cut_and_after_many_turns(strategy):
    observer, heading = Observer(Model.parse(COMPASS), 32, strategy), math.pi
    observer.correct([-math.pi])
    for step in range(3000):
        heading += 1.3
        estimate = observer.step(
            [1.3], [math.remainder(heading, math.tau)] if step % 5 == 0 else None
        )
        assert estimate.contains([heading]) and estimate.upper - estimate.lower < 0.11
    assert abs(estimate.lower[0]) < 4


def test_one_range_gives_a_ring_and_two_give_islands():
    observer = Observer(still("xy", ["hypot(x + 3, y)", "hypot(x - 3, y)"]))
    ring = observer.correct({"m0": 5})
    assert ring.contains([2, 0]) and ring.contains([-8, 0]) and not ring.contains([-3, 0])
    islands = observer.step(None, {"m0": 5, "m1": 5})
    assert islands.contains([0, 4]) and islands.contains([0, -4]) and not islands.contains([0, 0])


@BOTH
def test_outliers_are_outvoted_named_and_limited(strategy):
    model = still("x", ["x"] * 3, "outliers: {at_most: 1, in_steps: 3}")
    observer = Observer(model, 16, strategy)
    first = observer.correct([1, 1, 7])
    assert first.wrong_readings == ("m2",) and first.upper[0] == pytest.approx(1.1)
    observer.step(None, [1, 1, 1])
    kept = observer.estimate
    assert observer.step(None, [7, 1, 1]).status == "inconsistent"
    observer.rewind(kept)
    observer.step(None, [1, 1, 1])
    assert observer.step(None, [7, 1, 1]).wrong_readings == ("m0",)


def test_each_unmeasured_tank_is_grouped_with_a_measured_one():
    model = Model.load("tank30")
    measured = {f"x{name[1:]}" for name in model.measurement_names}
    groups = [set(group.states) for group in Observer(model).estimate.groups]
    assert {"x1", "x2"} in groups and all(len(group & measured) == 1 for group in groups[:-1])
    assert len(Observer(model, strategy="paper").estimate.groups) == 1


def test_queries_treat_groups_as_a_product():
    model = still("abc", ["abs(a)", "abs(b)", "c"], "groups: [[a], [b, c]]")
    observer = Observer(model, 400)
    estimate = observer.correct([2, 3, 1])
    assert [group.states for group in estimate.groups] == [("a",), ("b", "c")]
    assert estimate.contains([-2, 3, 1]) and not estimate.contains([0, 3, 1])
    assert estimate.support({"a": -1, "b": 1, "c": 1}) == pytest.approx(2.1 + 3.1 + 1.1)
    assert estimate.width([[0, 0, 1]]) == pytest.approx(0.2)


@pytest.mark.parametrize("limit", [1, 2, 7, 64])
def test_merging_covers_every_box(limit):
    lower = np.random.default_rng(0).normal(size=(100, 3))
    merged = BoxGroup(("a", "b", "c"), lower, lower + 0.1).merged(limit)
    covers = (merged.lower <= lower[:, None]) & (lower[:, None] + 0.1 <= merged.upper)
    assert len(merged) == limit and covers.all(axis=2).any(axis=1).all()


def linear(matrix, measured, units):
    """x' = A x with a little curvature, each state in its own unit."""
    names = [f"x{k}" for k in range(len(matrix))]
    plain = [f"({x}/{unit})" for x, unit in zip(names, units, strict=True)]
    lines = [
        "period: 1",
        "states:",
        *(f"  {x}: {{initial: {u}}}" for x, u in zip(names, units, strict=True)),
    ]
    lines += ["disturbances:", *(f"  w{x}: 0.003" for x in names), "dynamics:"]
    for x, own, row, unit in zip(names, plain, matrix, units, strict=True):
        terms = " + ".join(f"{a:.4f}*{p}" for a, p in zip(row, plain, strict=True) if a)
        lines.append(f"  {x}: {unit}*({terms} - 0.02*{own}**3 + w{x})")
    lines += [
        "measurements:",
        *(f"  y{k}: {{equation: {plain[k]}, noise: 0.05}}" for k in measured),
    ]
    return Model.parse("\n".join(lines))


def dense(n):
    return 0.9 * np.eye(n) + np.random.default_rng(n).uniform(-0.25, 0.25, (n, n)) / n


def chain(n):
    return 0.9 * np.eye(n) + 0.1 * np.eye(n, k=1)


STRUCTURES = {
    "dense 4": (dense(4), [0, 2], [1] * 4),
    "dense 8": (dense(8), [0, 3, 5], [1] * 8),
    "dense 14": (dense(14), range(0, 14, 2), [1] * 14),
    "all measured": (np.kron(np.eye(2), [[0.9, 0.3], [-0.3, 0.9]]), range(4), [1] * 4),
    "chain 4": (chain(4), [0], [1] * 4),
    "chain 12": (chain(12), [0, 8], [1] * 12),
    "mixed units": ([[0.99, 0.1], [-0.1, 0.99]], [0], [1000, 0.001]),
    "mixed chain": (chain(5), [0, 3], [1e4, 1, 1e-3, 10, 1e-5]),
}


@pytest.mark.parametrize("name", STRUCTURES)
def test_tight_is_no_worse_than_paper_on_other_structures(name):
    data = simulated(linear(*STRUCTURES[name]), 80)
    paper, tight = (np.mean([e.size for e in checked(data, 256, s)]) for s in ("paper", "tight"))
    assert tight <= paper


def test_tight_does_not_depend_on_the_units():
    matrix, measured, units = STRUCTURES["mixed units"]
    runs = (simulated(linear(matrix, measured, own), 80) for own in (units, [1, 1]))
    mixed, plain = (np.mean([estimate.size for estimate in checked(run)]) for run in runs)
    assert mixed == pytest.approx(plain, rel=0.02)


@BOTH
def test_a_wrong_reading_that_is_given_again_counts_once(strategy):
    observer = Observer(still("x", ["x"] * 2, "outliers: {at_most: 1, in_steps: 9}"), 16, strategy)
    observer.step(None, {"m0": 7})
    observer.correct({"m0": 7})
    observer.update(None, [(0, 7, 7), (0, 7, 7)])
    estimate = observer.correct({"m1": 1})
    assert estimate.status == "ok" and estimate.contains([1])


@BOTH
@pytest.mark.parametrize("name", ["vdp_mu5", "rover", "tank30", "battery", CART, FENCED_CART])
def test_a_whole_run_gives_what_its_steps_give(name, strategy):
    data = simulated(Model.parse(name) if "\n" in name else Model.load(name), 60, readings=0.7)
    data.readings[[20, 22, 59], 0] = 33  # inconsistencies
    stepping, running = (Observer(data.model, 16, strategy) for _ in range(2))
    expected = [stepping.correct(data.readings[0], data.inputs[0])]
    expected += map(stepping.step, data.inputs, data.readings[1:], data.inputs[1:])
    for _ in range(2):
        run = running.run(data.inputs, data.readings)
        assert list(run.status) == [estimate.status for estimate in expected]
        assert np.array_equal(run.lower, [estimate.lower for estimate in expected])
        assert np.array_equal(run.upper[-1], expected[-1].upper) and running.estimate.step == 59
    with pytest.raises(InputError, match="rows of inputs"):
        running.run(data.inputs[:5], data.readings)


def test_contains_looks_at_every_box_and_takes_angles_modulo_a_turn():
    observer, rng = Observer(Model.load("rover"), 21), np.random.default_rng(0)
    estimate = observer.step([1.0, 0.0], {"range_north": 6.0, "bearing_north": 1.0})
    [group], verdicts = estimate.groups, set()
    for point in rng.uniform([-8, -8, -20], [8, 8, 20], (500, 3)):
        inside = ((group.lower <= point) & (point <= group.upper))[:, :2].all(axis=1)
        inside &= holds_angle(group.lower[:, 2], group.upper[:, 2], point[2])
        assert estimate.contains(point) == inside.any()
        verdicts.add(inside.any())
    assert verdicts == {True, False} and estimate.contains({})
