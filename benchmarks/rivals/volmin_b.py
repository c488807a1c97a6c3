"""VolMin-B: Bravo, Alamo and Camacho, 2006."""

from __future__ import annotations

import numpy as np

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats

from .enclosures import linearised
from .protocol import Rival
from .reduction import boxed
from .system import system_of
from .zonotope import Zonotope


def least_volume(zonotope: Zonotope, normal: Floats, centre: float, radius: float) -> Zonotope:
    """The zonotope itself, or one in which the strip replaces a generator g: whichever is least.

    With λ = g / (normal g), that one has the centre c + λ (centre - normal c), the generators
    (I - λ normal) G, and radius λ in place of g. Volume is judged by det(G G'), which the
    replacement multiplies by radius² λ' (G G')⁻¹ λ.
    """
    c, G = zonotope.c, zonotope.G
    seen, middle = normal @ G, normal @ c
    reach = np.abs(seen).sum()  # the strip is first cut to the zonotope's own extent
    lower, upper = max(centre - radius, middle - reach), min(centre + radius, middle + reach)
    centre, radius = 0.5 * (lower + upper), 0.5 * (upper - lower)
    leverage = (G * (np.linalg.inv(G @ G.T) @ G)).sum(axis=0)
    shrinkage = seen**2 / np.maximum(radius**2 * leverage, 1e-100)
    best = int(np.argmax(shrinkage))
    if shrinkage[best] <= 1:
        return zonotope
    gain = G[:, best] / seen[best]
    generators = G - np.outer(gain, seen)
    generators[:, best] = radius * gain
    return Zonotope.plain(c + gain * (centre - middle), generators)


class VolMinB(Rival):
    """A zonotope, linearised, then fitted to one strip after another."""

    def __init__(self, model: Model, order: int) -> None:
        self._system, self._order = system_of(model), order
        self._set = Zonotope.of(self._system.initial)

    def predict(self, u: Floats) -> None:
        A, rest = linearised(self._system, self._set.hull, u)
        self._set = boxed(self._set, self._order).mapped(A).plus(rest)

    def correct(self, y: Floats) -> Zonotope:
        for strip in zip(*self._system.strips(y), strict=True):
            self._set = least_volume(self._set, *strip)
        return self._set
