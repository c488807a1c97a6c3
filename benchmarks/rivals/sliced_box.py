"""A partitioned interval observer of our own. It is not the paper's pDTDI: see docs/rivals.md."""

from __future__ import annotations

import numpy as np

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats

from .protocol import Rival
from .system import Box, system_of


class SlicedBox(Rival):
    """One box, cut into a grid along its two widest states for the length of a step.

    Each cell is predicted and cut by the strips, and the hull of those that remain is the next box.
    """

    def __init__(self, model: Model, splits: int) -> None:
        self._system, self._splits = system_of(model), splits
        self._box = self._system.initial
        self._cells = Box(*(bound[:, np.newaxis] for bound in self._box))

    def predict(self, u: Floats) -> None:
        widest = np.argsort(self._box.radius)[-2:]
        places = np.indices([self._splits] * len(widest)).reshape(len(widest), -1)
        lower, upper = (np.tile(bound[:, np.newaxis], places.shape[1]) for bound in self._box)
        for state, place in zip(widest, places, strict=True):
            edges = np.linspace(self._box.lower[state], self._box.upper[state], self._splits + 1)
            lower[state], upper[state] = edges[place], edges[place + 1]
        self._cells = self._system.image(Box(lower, upper), u)
        self._box = Box(self._cells.lower.min(axis=1), self._cells.upper.max(axis=1))

    def correct(self, y: Floats) -> Box:
        lower, upper = np.array(self._cells)
        for normal, centre, radius in zip(*self._system.strips(y), strict=True):
            for state in np.flatnonzero(normal):
                cells, others = (
                    Box(lower, upper),
                    np.where(np.arange(len(normal)) == state, 0, normal),
                )
                middle = (centre - others @ cells.centre) / normal[state]
                reach = (radius + np.abs(others) @ cells.radius) / abs(normal[state])
                lower[state] = np.maximum(lower[state], middle - reach)
                upper[state] = np.minimum(upper[state], middle + reach)
        left = (lower <= upper).all(axis=0)
        self._box = Box(lower[:, left].min(axis=1), upper[:, left].max(axis=1))
        return self._box
