"""CZMV: Rego, Raffo, Scott and Raimondo, 2020."""

from __future__ import annotations

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats

from .enclosures import mean_value
from .protocol import Rival
from .reduction import reduced
from .system import system_of
from .zonotope import Zonotope


class Czmv(Rival):
    """A constrained zonotope, moved by the mean-value extension, then cut exactly by the strips.

    The authors bound (J - mid J) (X - h) through a plain zonotope around X. The exact hull, which
    the Jacobian needs anyway, lies within that zonotope's hull, so it is used here.
    """

    def __init__(self, model: Model, order: int, constraints: int) -> None:
        self._system, self._limits = system_of(model), (order, constraints)
        self._set = Zonotope.of(self._system.initial)

    def predict(self, u: Floats) -> None:
        A, rest = mean_value(self._system, self._set.hull, u)
        self._set = reduced(self._set, *self._limits).mapped(A).plus(rest)

    def correct(self, y: Floats) -> Zonotope:
        self._set = self._set.within(self._system.strips(y))
        return self._set
