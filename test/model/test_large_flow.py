"""Differential equations with more states than the flow keeps slopes for."""

import numpy as np
import pytest

from dd_estimator import Model, Observer
from dd_estimator.model.flow.validated import Flow

from support.data import checked, needs_shared, problem


def linear(matrix, period, initial=1, extra=""):
    rates = {
        f"x{i}": " + ".join(f"{row[j]}*x{j}" for j in np.flatnonzero(row)) + extra
        for i, row in enumerate(matrix)
    }
    states = {x: {"initial": initial} for x in rates}
    return Model.from_dict({"period": period, "states": states, "derivatives": rates})


def rod(cells):
    links = np.eye(cells, k=1) + np.eye(cells, k=-1)
    return links - np.diag(links.sum(axis=1))


def exponential(matrix):
    result = term = np.eye(len(matrix))
    for k in range(1, 14):
        term = term @ matrix / (1024 * k)
        result = result + term
    return np.linalg.matrix_power(result, 1024)


def systems(rng):
    ring = np.roll(np.eye(70), 1, axis=1)
    plate = np.kron(rod(9), np.eye(9)) + np.kron(np.eye(9), rod(9))
    scattered = np.round(rng.normal(size=(60, 60)), 2) * (rng.random((60, 60)) < 0.05)
    return {
        "stiff": 300 * rod(70),
        "wave": 6 * (ring - ring.T),
        "plate": 4 * plate,
        "scattered": scattered - np.eye(60),
    }


@pytest.mark.parametrize("name", ["stiff", "wave", "plate", "scattered"])
def test_the_band_pays_for_the_slopes_that_it_leaves_out(name):
    rng = np.random.default_rng(0)
    matrix = systems(rng)[name]
    order = rng.permutation(n := len(matrix))
    matrix = matrix[order][:, order]
    flow, exact = Flow(linear(matrix, 0.5), range(n)), exponential(0.5 * matrix)
    middle, radius = rng.normal(size=n), rng.uniform(0.1, 1, n)
    box = np.column_stack([middle - radius, middle + radius])
    flowed = flow(box.reshape(-1, 1), [np.array([[0.25], [0.25]])], slopes=True)
    kept = np.zeros((n, n))
    np.put_along_axis(kept, flow.band, flowed.slopes[:, :, 0], axis=1)
    for slopes, bounds in ((exact, flowed.image), (exact - kept, flowed.rest)):
        centre, reach = slopes @ middle, np.abs(slopes) @ radius - 1e-9
        assert (bounds[:, 0, 0] <= centre - reach).all() and (
            centre + reach <= bounds[:, 1, 0]
        ).all()
    widths = np.diff(flowed.image[:, :, 0])[:, 0] / (2 * np.abs(exact) @ radius)
    assert flowed.enclosed and widths.max() < 1.3


@pytest.mark.parametrize(("cells", "rate"), [(48, 4), (49, 4), (100, 4), (100, 200)])
def test_an_insulated_rod_keeps_to_its_first_temperatures(cells, rate):
    estimate = Observer(linear(rate * rod(cells), 0.5, [0, 100]), 4).forecast(10)[-1]
    assert -1 < estimate.lower.min() <= 0 and 100 <= estimate.upper.max() < 101


def test_a_long_rod_may_use_the_time_and_a_horizon():
    model = linear(rod(55), 0.5, 0, " + t")
    estimate = Observer(model, 1, horizon=3).forecast(4)[-1]
    assert estimate.contains([2.0] * 55) and (estimate.upper - estimate.lower).max() < 1.1


def test_a_root_of_zero_has_finite_bounds():
    text = "period: 0.5\nstates: {x: {initial: 0}}\nderivatives: {x: sqrt(x)}"
    observer = Observer(Model.parse(text))
    *_, estimate = (observer.step() for _ in range(4))
    assert estimate.contains([0.0]) and 1 <= estimate.upper[0] < 1.1
    assert not observer.unenclosed_steps


@needs_shared
def test_five_probes_narrow_the_shared_rod():
    *_, estimate = checked(problem("rod"))
    assert np.median(estimate.upper - estimate.lower) < 2.5
