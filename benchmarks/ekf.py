"""An extended Kalman filter for a model, with its variances fitted to a recording's truth."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats
from dd_estimator.model.evaluator import Evaluator, wrapped
from dd_estimator.model.symbolic.derivative import derivative
from dd_estimator.model.symbolic.expression import Expr

from .problems import Log


class Gaussian(NamedTuple):
    mean: Floats
    covariance: Floats


class _Tangent:
    """Some functions and their Jacobian by the variables `by`."""

    def __init__(
        self, model: Model, variables: Sequence[Expr], functions: list[Expr], by: list[Expr]
    ) -> None:
        slopes = [derivative(model.graph, f, variable) for f in functions for variable in by]
        self._evaluator = Evaluator(model.graph, variables, [*functions, *slopes])
        self._shape = len(functions), len(by)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """For one point, or for a column each."""
        lower, upper = self._evaluator(points, points)
        found, count = 0.5 * (lower + upper), self._shape[0]
        return found[:count], found[count:].reshape(*self._shape, *points.shape[1:])


class Ekf:
    """Linearised about its own estimate. It starts at the log's first truth.

    Q is the mean square of the disturbances that best explain each step of the truth, and each
    sensor's variance is the mean square of its errors against the truth. If `calibrated`, their
    means are fitted and removed as well. The filter takes the errors to be independent.
    """

    def __init__(self, log: Log, calibrated: bool = False) -> None:
        model = self._model = log.model
        states = [state.symbol for state in model.states]
        uncertain = [*states, *(w.symbol for w in model.disturbances)]
        self._angles = np.array([state.angle for state in model.states])
        self._motion = _Tangent(model, model.symbols, [s.next for s in model.states], uncertain)
        self._sensors = {
            own: _Tangent(model, [*states, *own.columns], [own.function], states)
            for own in model.sensors
        }
        self.disturbances = self._fitted_disturbances(log, calibrated)
        self.biases, self.variances = self._fitted_noise(log, calibrated)
        self._estimate = Gaussian(log.truth[0], np.zeros((len(states), len(states))))

    def correct(self, y: Floats) -> Gaussian:
        (x, P), read = self._estimate, np.flatnonzero(np.isfinite(y))
        if len(read):
            parts = self._innovations(read, (y - self.biases)[read], np.tile(x, (len(read), 1)))
            order, error, H = (np.concatenate(own) for own in zip(*parts, strict=True))
            noise = np.diag(self.variances[order])
            gain = np.linalg.solve(H @ P @ H.T + noise, H @ P).T
            kept = np.eye(len(x)) - gain @ H
            self._estimate = Gaussian(x + gain @ error, kept @ P @ kept.T + gain @ noise @ gain.T)
        return self._estimate

    def step(self, u: Floats, y: Floats) -> Gaussian:
        (x, P), (w, Q) = self._estimate, self.disturbances
        following, slopes = self._motion(np.concatenate([x, u, w]))
        F, E = slopes[:, : len(x)], slopes[:, len(x) :]
        self._estimate = Gaussian(following, F @ P @ F.T + E @ Q @ E.T)
        return self.correct(y)

    def _innovations(
        self, measurements: np.ndarray, values: Floats, states: Floats
    ) -> Iterator[tuple[np.ndarray, Floats, Floats]]:
        """Each sensor's measurements, errors and rows of H, given a value and state for each."""
        items = [self._model.measurements[index] for index in measurements]
        for sensor, tangent in self._sensors.items():
            if own := [at for at, item in enumerate(items) if item.sensor is sensor]:
                cells = [[lower for lower, _ in items[at].row] for at in own]
                (expected,), (slopes,) = tangent(np.hstack([states[own], cells]).T)
                yield measurements[own], wrapped(values[own] - expected, sensor.angle), slopes.T

    def _fitted_disturbances(self, log: Log, calibrated: bool) -> Gaussian:
        known = np.isfinite(log.truth.sum(axis=1))
        at = np.flatnonzero(known[:-1] & known[1:])
        calm = np.zeros((len(at), len(self._model.disturbances)))
        following, slopes = self._motion(np.hstack([log.truth[at], log.inputs[at], calm]).T)
        gaps = wrapped(log.truth[at + 1] - following.T, self._angles)
        effects = np.moveaxis(slopes[:, len(self._angles) :], 2, 0)
        disturbances = np.einsum("kij,kj->ki", np.linalg.pinv(effects), gaps)
        mean = calibrated * disturbances.mean(axis=0)
        return Gaussian(mean, (disturbances - mean).T @ (disturbances - mean) / len(at))

    def _fitted_noise(self, log: Log, calibrated: bool) -> tuple[Floats, Floats]:
        known = np.isfinite(log.truth).all(axis=1, keepdims=True)
        at, read = np.nonzero(np.isfinite(log.readings) & known)
        biases, variances = np.full((2, log.readings.shape[1]), np.nan)
        for own, errors, _ in self._innovations(read, log.readings[at, read], log.truth[at]):
            biases[own] = bias = calibrated * errors.mean()
            variances[own] = np.mean((errors - bias) ** 2)
        return biases, variances
