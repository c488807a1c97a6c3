"""ZBKH: Khajenejad, Shoaib and Yong, 2021, with zonotope bundles."""

from __future__ import annotations

from collections import deque
from contextlib import suppress
from functools import reduce

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats

from .enclosures import decomposed
from .protocol import Diverged, Rival
from .reduction import boxed
from .system import system_of
from .zonotope import Zonotope


class Zbkh(Rival):
    """An intersection of zonotopes, each moved by a decomposition, then cut exactly by the strips.

    The cut is no bundle. The authors make it one through a polytope's facets, which are too many
    for 30 states. Here its exact hull joins the bundle, and the oldest member leaves.
    """

    def __init__(self, model: Model, order: int, members: int) -> None:
        self._system, self._order = system_of(model), order
        self._bundle = deque([Zonotope.of(self._system.initial)], members)

    def predict(self, u: Floats) -> None:
        members = list(self._bundle)
        self._bundle.clear()
        for member in members:
            with suppress(Diverged):  # the other members still hold the state
                self._bundle.append(decomposed(self._system, boxed(member, self._order), u))
        if not self._bundle:
            raise Diverged

    def correct(self, y: Floats) -> Zonotope:
        cut = reduce(Zonotope.intersection, reversed(self._bundle)).within(self._system.strips(y))
        self._bundle.append(Zonotope.of(cut.hull))
        return cut
