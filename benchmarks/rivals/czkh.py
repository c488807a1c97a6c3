"""CZKH: Khajenejad, Shoaib and Yong, 2021, with constrained zonotopes."""

from __future__ import annotations

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats

from .enclosures import decomposed
from .protocol import Rival
from .reduction import reduced
from .system import system_of
from .zonotope import Zonotope


class Czkh(Rival):
    """A constrained zonotope, moved by a decomposition, then cut exactly by the strips.

    For linear readings, the authors' correction is that exact cut. A step needs no linear program.
    """

    def __init__(self, model: Model, order: int, constraints: int) -> None:
        self._system, self._limits = system_of(model), (order, constraints)
        self._set = Zonotope.of(self._system.initial)

    def predict(self, u: Floats) -> None:
        self._set = decomposed(self._system, reduced(self._set, *self._limits), u)

    def correct(self, y: Floats) -> Zonotope:
        self._set = self._set.within(self._system.strips(y))
        return self._set
