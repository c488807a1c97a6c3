"""Zonotopes, with or without constraints, and their exact operations."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dd_estimator.interval.compiler.jit import Floats

from .programs import is_feasible, maxima
from .system import Box, Strips


@dataclass(frozen=True)
class Zonotope:
    """{c + G ξ : |ξ| <= 1, A ξ = b}. A plain zonotope's A has no rows."""

    c: Floats
    G: Floats
    A: Floats
    b: Floats

    @staticmethod
    def plain(c: Floats, G: Floats) -> Zonotope:
        return Zonotope(c, G, np.zeros((0, G.shape[1])), np.zeros(0))

    @staticmethod
    def of(box: Box) -> Zonotope:
        return Zonotope.plain(box.centre, np.diag(box.radius))

    def mapped(self, matrix: Floats) -> Zonotope:
        return Zonotope(matrix @ self.c, matrix @ self.G, self.A, self.b)

    def plus(self, box: Box) -> Zonotope:
        n = len(self.c)
        G = np.hstack([self.G, np.diag(box.radius)])
        return Zonotope(
            self.c + box.centre, G, np.hstack([self.A, np.zeros((len(self.b), n))]), self.b
        )

    def within(self, strips: Strips) -> Zonotope:
        """The exact intersection: a generator and a constraint for each strip."""
        C, y, radii = strips
        G = np.hstack([self.G, np.zeros((len(self.c), len(y)))])
        A = np.block([[self.A, np.zeros((len(self.b), len(y)))], [C @ self.G, np.diag(radii)]])
        return Zonotope(self.c, G, A, np.concatenate([self.b, y - C @ self.c]))

    def intersection(self, other: Zonotope) -> Zonotope:
        """Exact, with a plain zonotope."""
        added = other.G.shape[1]
        G = np.hstack([self.G, np.zeros((len(self.c), added))])
        A = np.block([[self.A, np.zeros((len(self.b), added))], [self.G, -other.G]])
        return Zonotope(self.c, G, A, np.concatenate([self.b, other.c - self.c]))

    @cached_property
    def hull(self) -> Box:
        return self._extent(self.c, self.G)

    @property
    def lower(self) -> Floats:
        return self.hull.lower

    @property
    def upper(self) -> Floats:
        return self.hull.upper

    def width(self, directions: Floats) -> float:
        return 2 * float(self._extent(directions @ self.c, directions @ self.G).radius.mean())

    def contains(self, state: Floats) -> bool:
        return is_feasible(np.vstack([self.G, self.A]), np.concatenate([state - self.c, self.b]))

    def _extent(self, centres: Floats, rows: Floats) -> Box:
        if not len(self.b):
            return Box(centres, centres).widened(np.abs(rows).sum(axis=1))
        above, below = np.split(maxima(np.vstack([rows, -rows]), self.A, self.b), 2)
        return Box(centres - below, centres + above)
