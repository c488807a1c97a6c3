"""The filter that the benchmarks compare with is a fair one."""

import numpy as np
import pytest

from benchmarks.ekf import Ekf
from benchmarks.kalman import Bounds, three_sigma
from benchmarks.problems import Log
from dd_estimator import Model

ROVER = """
period: 0.1
states: {x: {initial: 5}, y: {initial: 5}, theta: {initial: [-pi, pi], angle: true}}
inputs: {v: {range: 2}}
disturbances: {slip: 1, spin: 1}
dynamics:
  x: x + dt*(v + slip)*cos(theta)
  y: y + dt*(v + slip)*sin(theta)
  theta: theta + dt*(0.5 + spin)
measurements:
  range: {equation: "hypot(lx - x, ly - y)", noise: 1, for_each: poles}
  bearing: {equation: "atan2(ly - y, lx - x) - theta", noise: 1, angle: true, for_each: poles}
tables:
  poles: {1: {lx: 9, ly: 0}, 2: {lx: -8, ly: 7}}
"""


@pytest.fixture(scope="module")
def gaussian_log():
    """Circles with independent normal errors. Some readings and some of the truth are lost."""
    random, truth = np.random.default_rng(0), [np.zeros(3)]
    for slip, spin in random.normal(0, [0.2, 0.1], (1500, 2)):
        heading = truth[-1][2]
        rate = [(1 + slip) * np.cos(heading), (1 + slip) * np.sin(heading), 0.5 + spin]
        truth.append(truth[-1] + 0.1 * np.array(rate))
    truth = np.array(truth)
    truth[:, 2] = np.angle(np.exp(1j * truth[:, 2]))
    sights = np.array([9, -8 + 7j]) - (truth[:, :1] + 1j * truth[:, 1:2])
    readings = np.hstack([np.abs(sights), np.angle(sights) - truth[:, 2:]])
    readings += random.normal(0, [0.1, 0.1, 0.03, 0.03], readings.shape)
    readings[random.random(readings.shape) < 0.4] = truth[700:710] = np.nan
    return Log(Model.parse(ROVER), np.ones((len(truth), 1)), readings, truth)


def test_the_fit_finds_the_variances(gaussian_log):
    ekf = Ekf(gaussian_log)
    assert np.sqrt(np.diag(ekf.disturbances.covariance)) == pytest.approx([0.2, 0.1], rel=0.06)
    assert np.sqrt(ekf.variances) == pytest.approx([0.1, 0.1, 0.03, 0.03], rel=0.06)


def test_calibration_removes_the_biases_of_an_input_and_a_sensor(gaussian_log):
    readings = gaussian_log.readings + np.array([0.3, 0.3, 0, 0])
    biased = gaussian_log._replace(inputs=gaussian_log.inputs + 0.2, readings=readings)
    ekf = Ekf(biased, calibrated=True)
    assert ekf.disturbances.mean == pytest.approx([-0.2, 0], abs=0.02)
    assert ekf.biases == pytest.approx([0.3, 0.3, 0, 0], abs=0.02)
    assert three_sigma(biased, calibrated=True).missed < 0.02


def test_three_sigma_rarely_misses_when_the_errors_are_independent_and_normal(gaussian_log):
    bounds = three_sigma(gaussian_log)
    assert bounds.missed < 0.02
    assert np.nanstd(3 * bounds.errors[5:] / bounds.radii[5:]) == pytest.approx(1, rel=0.15)


def test_inflation_is_the_least_factor_that_leaves_no_miss():
    bounds = Bounds(np.array([[0.5, -3], [np.nan, np.nan], [0, 1]]), np.full((3, 2), 2.0), 0)
    assert (bounds.missed, bounds.inflated().missed) == (0.5, 0)
    assert bounds.inflation == pytest.approx(1.5)
