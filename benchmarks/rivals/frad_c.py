"""FRad-C: the zonotopic Kalman filter of Combastel, 2015."""

from __future__ import annotations

import numpy as np

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats

from .enclosures import linearised
from .frad_b import least_f_radius
from .protocol import Rival
from .reduction import boxed
from .system import system_of
from .zonotope import Zonotope


class FRadC(Rival):
    """x+ = (A - L C) x + L (y - v) + R, with L = A P C' (C P C' + V V')⁻¹ and P = G G'.

    It is a predictor: the estimate of a step uses the readings up to the step before. L is A times
    the gain of FRad-B, but the dynamics are linearised over the set before that gain acts.
    """

    def __init__(self, model: Model, order: int) -> None:
        self._system, self._order = system_of(model), order
        self._set = Zonotope.of(self._system.initial)
        self._none = self._strips = self._system.strips(np.full(len(model.measurements), np.nan))

    def predict(self, u: Floats) -> None:
        A, rest = linearised(self._system, self._set.hull, u)
        self._set = least_f_radius(boxed(self._set, self._order), self._strips).mapped(A).plus(rest)
        self._strips = self._none

    def correct(self, y: Floats) -> Zonotope:
        self._strips = self._system.strips(y)
        return self._set
