"""The recordings in ../shared, small models, and running the command."""

import csv
import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from dd_estimator import Model, Observer

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("DD_SHARED") or ROOT.parent / "shared")
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the recordings are not in ../shared")

CART = """
period: 0.1
states:
  x: {initial: [-5, 5]}
inputs:
  v: {range: [-2, 2]}
disturbances: {slip: 0.1}
dynamics:
  x: x + dt*(v + slip)
measurements:
  gap: {equation: x, noise: 0.05}
"""
FENCED_CART = CART.replace("[-5, 5]}", "[-5, 5], range: [-50, 50]}")
# Two masses on a stiff spring, which drift together. Only the first is seen, and poorly.
PAIR = """
period: 0.05
states: {a: {initial: 1}, b: {initial: 1}, va: {initial: 1}, vb: {initial: 1}}
inputs: {force: {range: 1}}
disturbances: {w: 0.01}
dynamics:
  a: a + dt*va
  b: b + dt*vb
  va: va + dt*(9*(b - a) + 2*(vb - va) + force + w)
  vb: vb + dt*(9*(a - b) + 2*(va - vb))
measurements: {seen: {equation: a, noise: 0.5}}
"""


def needs(module):
    return pytest.mark.skipif(find_spec(module) is None, reason=f"{module} is not installed")


class Problem(NamedTuple):
    model: Model
    inputs: np.ndarray
    readings: np.ndarray
    truth: np.ndarray


def read_rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def problem(name, log="log0.csv"):
    model = Model.load(SHARED / "problems" / name / "model.yaml")
    rows = read_rows(SHARED / "problems" / name / log)

    def columns(names):
        return np.array([[float(row[name] or "nan") for name in names] for row in rows])

    truth = columns([f"true_{state}" for state in model.state_names])
    return Problem(model, columns(model.input_names), columns(model.measurement_names), truth)


def reference(name):
    rows = read_rows(SHARED / "problems" / "reference.csv")
    return [row for row in rows if row["problem"] == name]


def estimates(problem, *options, steps=None):
    observer = Observer(problem.model, *options)
    yield observer.correct(problem.readings[0])
    for u, y in zip(problem.inputs[:steps], problem.readings[1:], strict=False):
        yield observer.step(u, y)


def checked(problem, *options, steps=None):
    """The estimates, each of which must be ok and hold the truth."""
    for estimate, truth in zip(
        estimates(problem, *options, steps=steps), problem.truth, strict=False
    ):
        assert estimate.status == "ok" and estimate.contains(truth), estimate
        yield estimate


def simulated(model, steps, seed=0, **options):
    from dd_estimator.simulation import Simulation

    moments = [m for m, _ in zip(Simulation(model, seed, **options), range(steps), strict=False)]
    truth, readings, inputs = map(np.array, zip(*moments, strict=True))
    return Problem(model, inputs, readings, truth)
