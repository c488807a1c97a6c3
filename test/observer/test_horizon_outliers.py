"""The horizon under `outliers`, against lies that are chosen to do harm."""

import random

import numpy as np
import pytest

from dd_estimator import Model, Observer

from support.data import needs

A = np.array([[1, 0.25, 0], [-0.25, 1, 0.25], [0, -0.125, 0.875]])
C = np.array([[1, 0, 0], [1, 0, -0.5]])
NOISE, PUSH = 0.125, 0.03125


def linear(at_most, in_steps):
    def equations(matrix):
        return [" + ".join(f"{w}*{x}" for w, x in zip(row, "abc", strict=True)) for row in matrix]

    return Model.from_dict(
        {
            "period": 0.01,
            "states": {x: {"initial": 2} for x in "abc"},
            "disturbances": {f"w{x}": PUSH for x in "abc"},
            "dynamics": {x: f"{f} + w{x}" for x, f in zip("abc", equations(A), strict=True)},
            "measurements": {
                f"y{k}": {"equation": h, "noise": NOISE} for k, h in enumerate(equations(C))
            },
            "outliers": {"at_most": at_most, "in_steps": in_steps},
        }
    )


def honest(rng, steps):
    """States, and readings with their noise just inside its bound."""
    states = [rng.uniform(-2, 2, 3)]
    for _ in range(steps):
        states.append(A @ states[-1] + rng.choice([-0.999, 0.999], 3) * PUSH)
    return np.array(states), states @ C.T + rng.choice([-0.999, 0.999], (steps + 1, 2)) * NOISE


def admissible(wanted, at_most, in_steps):
    """As many of these (step, sensor) as the budget allows, by their order."""
    taken = []
    for step, sensor in wanted:
        starts = range(step - in_steps + 1, step + 1)
        if all(sum(first <= k < first + in_steps for k, _ in taken) < at_most for first in starts):
            taken.append((step, sensor))
    return taken


@pytest.mark.parametrize("seed", range(16))
def test_lies_just_outside_their_bound_and_bunched_lose_no_truth(seed):
    rng, at_most, in_steps = np.random.default_rng(seed), 1 + seed % 3, (1, 3, 7, 12)[seed % 4]
    states, readings = honest(rng, 50)
    phase = rng.integers(in_steps)  # each bunch comes as soon as the budget allows it again
    wanted = [(k, sensor) for k in range(phase, 51) for sensor in (0, 1)]
    lies, size = admissible(wanted, at_most, in_steps), rng.choice([1.01, 2, 3.5, 40])
    for k, sensor in lies:
        readings[k, sensor] = C[sensor] @ states[k] + size * NOISE
    observer = Observer(linear(at_most, in_steps), 8, horizon=int(rng.choice([5, 30])))
    for k, (state, reading) in enumerate(zip(states, readings, strict=True)):
        first = observer.step(None, {"y0": reading[0]}) if k else observer.correct(reading)
        estimate = observer.correct(reading)  # with a repeat of the first
        assert first.contains(state) and estimate.status == "ok" and estimate.contains(state)
        assert all((k, int(name[1])) in lies for name in estimate.wrong_readings)
        assert len(set(estimate.wrong_readings)) == len(estimate.wrong_readings)


@needs("scipy")
@pytest.mark.parametrize(("at_most", "in_steps"), [(1, 4), (1, 30), (2, 5), (3, 30)])
def test_the_readings_that_a_bound_leans_on_may_all_be_wrong(at_most, in_steps):
    """A linear program finds the farthest state that agrees with the others."""
    from scipy.optimize import linprog

    steps = 20
    _, readings = honest(np.random.default_rng(in_steps), steps)
    observer = Observer(linear(at_most, in_steps), 1, horizon=40)
    estimate = [
        observer.step(None, y) if k else observer.correct(y) for k, y in enumerate(readings)
    ][-1]
    [piece] = observer._program.horizon._contents.pieces
    maps = [np.eye(3, 3 * steps + 3)]  # from the first state and the disturbances to each state
    for k in range(1, steps + 1):
        maps.append(A @ maps[-1] + np.eye(3, 3 * steps + 3, 3 * k))
    every = [(k, sensor) for k in range(steps + 1) for sensor in (0, 1)]
    for lane, bound in enumerate([*estimate.upper, *-estimate.lower]):
        reached, leaning = [], piece.weights.strips[0, :, :, lane]
        by_weight = sorted(every, key=lambda own: -leaning[own])
        for wanted in (by_weight, every[::-1], random.Random(lane).sample(every[-12:], 12)):
            kept = sorted(set(every) - set(admissible(wanted, at_most, in_steps)))
            rows = np.array([C[sensor] @ maps[k] for k, sensor in kept])
            values = np.array([readings[own] for own in kept])
            found = linprog(
                maps[-1][lane % 3] * (1 if lane > 2 else -1),
                np.vstack([rows, -rows]),
                np.append(values, -values) + NOISE,
                bounds=[(-2, 2)] * 3 + [(-PUSH, PUSH)] * (3 * steps),
                method="highs",
            )
            reached.append(-found.fun)
        assert max(reached) <= bound + 1e-7


def test_the_horizon_names_a_wrong_reading_that_the_boxes_cannot():
    states, readings = honest(np.random.default_rng(1), 60)
    readings[-1, 0] = states[-1, 0] + 1.2
    found = {}
    for horizon in (0, 40):
        observer = Observer(linear(1, 30), 1, horizon=horizon)
        found[horizon] = [observer.step(None, y) for y in readings[1:]][-1].wrong_readings
    assert found == {0: (), 40: ("y0",)}


def test_more_lies_than_the_budget_are_inconsistent():
    states, readings = honest(np.random.default_rng(2), 45)
    readings[[40, 45], 0] = states[[40, 45], 0] + 5
    observer = Observer(linear(1, 30), 1, horizon=40)
    statuses = [observer.step(None, y).status for y in readings[1:]]
    assert statuses == ["ok"] * 44 + ["inconsistent"]
