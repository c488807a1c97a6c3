"""ESO-E: the extended set-membership filter of Scholte and Campbell, 2003."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats

from .enclosures import linearised
from .protocol import Rival
from .system import Box, Strips, system_of

_MEASURES: dict[str, Callable[[Floats], float]] = {
    "trace": np.trace,
    "volume": lambda shape: np.linalg.slogdet(shape)[1],
}


class Ellipsoid(NamedTuple):
    """{x : (x - c)' P⁻¹ (x - c) <= 1}"""

    c: Floats
    P: Floats

    @staticmethod
    def around(box: Box) -> Ellipsoid:
        return Ellipsoid(box.centre, len(box.lower) * np.diag(box.radius**2))

    @property
    def lower(self) -> Floats:
        return self.c - np.sqrt(np.diag(self.P))

    @property
    def upper(self) -> Floats:
        return self.c + np.sqrt(np.diag(self.P))

    def width(self, directions: Floats) -> float:
        return 2 * float(np.sqrt((directions @ self.P * directions).sum(axis=1)).mean())

    def contains(self, state: Floats) -> bool:
        return bool((state - self.c) @ np.linalg.solve(self.P, state - self.c) <= 1 + 1e-9)


def _fused(prior: Ellipsoid, strips: Strips, share: float) -> Ellipsoid:
    """Holds the intersection with the ellipsoid around the strips, for any share in (0, 1)."""
    (C, y, radii), P = strips, prior.P / (1 - share)
    inverse = np.linalg.inv(C @ P @ C.T + len(y) * np.diag(radii**2) / share)
    gain, error = P @ C.T @ inverse, y - C @ prior.c
    shape = (1 - error @ inverse @ error) * (P - gain @ C @ P)
    return Ellipsoid(prior.c + gain @ error, 0.5 * (shape + shape.T))


class EsoE(Rival):
    """An ellipsoid, linearised, with the remainder as a further disturbance.

    The sum of two ellipsoids is enclosed with the least trace. A line search finds the correction
    with the least `measure`.
    """

    def __init__(self, model: Model, measure: str) -> None:
        self._system, self._measure = system_of(model), _MEASURES[measure]
        self._set = Ellipsoid.around(self._system.initial)

    def predict(self, u: Floats) -> None:
        A, rest = linearised(self._system, Box(self._set.lower, self._set.upper), u)
        moved, added = A @ self._set.P @ A.T, Ellipsoid.around(rest)
        ratio = np.sqrt(np.trace(added.P) / np.trace(moved))
        shape = (1 + ratio) * moved + (1 + 1 / ratio) * added.P
        self._set = Ellipsoid(A @ self._set.c + added.c, shape)

    def correct(self, y: Floats) -> Ellipsoid:
        prior, strips = self._set, self._system.strips(y)
        if len(strips.radii):
            best = minimize_scalar(
                lambda share: self._measure(_fused(prior, strips, share).P),
                bounds=(0, 1),
                method="bounded",
                options={"xatol": 1e-3},
            )
            if best.fun < self._measure(prior.P):
                self._set = _fused(prior, strips, best.x)
        return self._set
