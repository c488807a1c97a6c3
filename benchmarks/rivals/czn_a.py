"""CZN-A: Scott, Raimondo, Marseglia and Braatz, 2016."""

from __future__ import annotations

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats

from .enclosures import linearised
from .protocol import Rival
from .reduction import reduced
from .system import system_of
from .zonotope import Zonotope


class CznA(Rival):
    """A constrained zonotope, linearised over its exact hull, then cut exactly by the strips."""

    def __init__(self, model: Model, order: int, constraints: int) -> None:
        self._system, self._limits = system_of(model), (order, constraints)
        self._set = Zonotope.of(self._system.initial)

    def predict(self, u: Floats) -> None:
        A, rest = linearised(self._system, self._set.hull, u)
        self._set = reduced(self._set, *self._limits).mapped(A).plus(rest)

    def correct(self, y: Floats) -> Zonotope:
        self._set = self._set.within(self._system.strips(y))
        return self._set
