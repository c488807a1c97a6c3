"""What the guarantee costs against an extended Kalman filter, on the real recordings."""

from __future__ import annotations

import time
from functools import cache
from typing import NamedTuple

import numpy as np

from dd_estimator import Observer
from dd_estimator.interval.compiler.jit import Floats
from dd_estimator.model.evaluator import wrapped

from .ekf import Ekf
from .problems import Log, logs, steps, table

RECORDINGS = ("rail", "woods", "plaza")


class Bounds(NamedTuple):
    """By step and state: the middle minus the truth (NaN if that is lost), and half the width."""

    errors: Floats
    radii: Floats
    seconds: float

    @property
    def widths(self) -> Floats:
        return np.asarray(2 * np.median(self.radii, axis=0))

    @property
    def missed(self) -> float:
        """The share of the steps with a truth at which any of its states is outside."""
        known = np.isfinite(self.errors).all(axis=1)
        return float((np.abs(self.errors) > self.radii)[known].any(axis=1).mean())

    @property
    def inflation(self) -> float:
        """The least factor on every width that leaves no miss.

        A Kalman filter gives those widths, and the same means, if every variance is multiplied by
        its square.
        """
        return float(np.nanmax(np.abs(self.errors) / self.radii)) * (1 + 1e-12)

    def inflated(self) -> Bounds:
        return self._replace(radii=self.inflation * self.radii)


def _bounds(log: Log, middles: Floats, radii: Floats, seconds: float) -> Bounds:
    angles = [state.angle for state in log.model.states]
    return Bounds(wrapped(middles - log.truth[1:], angles), radii, seconds / len(radii))


def three_sigma(log: Log, calibrated: bool = False) -> Bounds:
    ekf = Ekf(log, calibrated)
    start = time.process_time()
    means, covariances = zip(*(estimate for estimate, _ in steps(ekf, log)), strict=True)
    seconds = time.process_time() - start
    deviations = np.sqrt(np.diagonal(np.array(covariances), axis1=1, axis2=2))
    return _bounds(log, np.array(means), 3 * deviations, seconds)


def guaranteed(log: Log) -> Bounds:
    observer = Observer(log.model)
    start = time.process_time()
    hulls = [(estimate.lower, estimate.upper) for estimate, _ in steps(observer, log)]
    seconds = time.process_time() - start
    lower, upper = np.swapaxes(hulls, 0, 1)
    return _bounds(log, 0.5 * (lower + upper), 0.5 * (upper - lower), seconds)


@cache
def compared(recording: str) -> tuple[Bounds, Bounds]:
    """The filter's bounds, and ours."""
    log = logs(recording)[0]
    return three_sigma(log), guaranteed(log)


def report() -> None:
    rows: list[list[object]] = []
    for recording in RECORDINGS:
        ekf, own = compared(recording)
        calibrated = three_sigma(logs(recording)[0], calibrated=True)
        for title, bounds in (
            ("EKF, ±3σ", ekf),
            (f"EKF, ±{3 * ekf.inflation:.0f}σ", ekf.inflated()),
            ("EKF, biases removed, ±3σ", calibrated),
            (f"EKF, biases removed, ±{3 * calibrated.inflation:.0f}σ", calibrated.inflated()),
            ("`tight`", own),
        ):
            widths = ", ".join(f"{width:#.2g}".rstrip(".") for width in bounds.widths)
            name = recording if bounds is ekf else ""
            rows.append([name, title, widths, f"{bounds.missed:.1%}", 1e3 * bounds.seconds])
    header = ["Recording", "Bounds", "Median widths", "Steps with the truth outside", "ms/step"]
    table("Beside an EKF in NumPy, fitted to each recording and started at its truth", header, rows)
