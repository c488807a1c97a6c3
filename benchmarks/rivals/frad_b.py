"""FRad-B: Wang, Puig and Cembrano, 2018."""

from __future__ import annotations

import numpy as np

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats

from .enclosures import linearised
from .protocol import Rival
from .reduction import boxed
from .system import Strips, system_of
from .zonotope import Zonotope


def least_f_radius(zonotope: Zonotope, strips: Strips) -> Zonotope:
    """<c + Λ (y - C c), [(I - Λ C) G, Λ V]> holds the intersection with the strips for any Λ.

    Λ = P C' (C P C' + V V')⁻¹, with P = G G', gives the generators the least Frobenius norm.
    """
    c, G, (C, y, radii) = zonotope.c, zonotope.G, strips
    seen = C @ G
    gain = np.linalg.solve(seen @ seen.T + np.diag(radii**2), seen @ G.T).T
    return Zonotope.plain(c + gain @ (y - C @ c), np.hstack([G - gain @ seen, gain * radii]))


class FRadB(Rival):
    """A zonotope, linearised, then fitted to all of a step's strips at once."""

    def __init__(self, model: Model, order: int) -> None:
        self._system, self._order = system_of(model), order
        self._set = Zonotope.of(self._system.initial)

    def predict(self, u: Floats) -> None:
        A, rest = linearised(self._system, self._set.hull, u)
        self._set = boxed(self._set, self._order).mapped(A).plus(rest)

    def correct(self, y: Floats) -> Zonotope:
        self._set = least_f_radius(self._set, self._system.strips(y))
        return self._set
