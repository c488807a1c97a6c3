"""Small interval matrices as a middle and a radius, rounded outward. Exact zeros stay exact."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...interval.compiler.jit import Floats
from ...interval.rounding import RELATIVE, TINY

FAR = 1e80  # anything larger counts as unbounded
_TERMS = 12  # of the exponential's series
_MOST_SQUARINGS = 300


@dataclass(frozen=True)
class Matrix:
    middle: Floats
    radius: Floats

    @staticmethod
    def of(points: Floats) -> Matrix:
        return Matrix(points, np.zeros_like(points))

    @staticmethod
    def between(lower: Floats, upper: Floats) -> Matrix:
        middle = 0.5 * lower + 0.5 * upper
        radius = np.maximum(upper - middle, middle - lower)
        return _rounded(middle, radius, 0.0, 1, (lower != 0) | (upper != 0))

    @staticmethod
    def stacked(parts: Sequence[Matrix]) -> Matrix:
        return Matrix(np.vstack([p.middle for p in parts]), np.vstack([p.radius for p in parts]))

    @property
    def used(self) -> NDArray[np.bool_]:
        """The entries that are not exactly 0."""
        return np.asarray((self.middle != 0) | (self.radius != 0))

    def bounds(self) -> tuple[Floats, Floats]:
        radius = _rounded(self.middle, self.radius, np.abs(self.middle), 1, self.used).radius
        return self.middle - radius, self.middle + radius

    def norm(self) -> float:
        """At least the largest sum of sizes along a row."""
        sums = (np.abs(self.middle) + self.radius).sum(axis=1)
        return float(sums.max() * (1.0 + RELATIVE * (self.middle.shape[1] + 2)))

    def __getitem__(self, index: Any) -> Matrix:
        return Matrix(self.middle[index], self.radius[index])

    def __neg__(self) -> Matrix:
        return Matrix(-self.middle, self.radius)

    def __add__(self, other: Matrix) -> Matrix:
        middle = self.middle + other.middle
        return _rounded(
            middle, self.radius + other.radius, np.abs(middle), 1, self.used | other.used
        )

    def __sub__(self, other: Matrix) -> Matrix:
        return self + -other

    def __matmul__(self, other: Matrix) -> Matrix:
        first, second = np.abs(self.middle), np.abs(other.middle)
        radius = first @ other.radius + self.radius @ (second + other.radius)
        used = self.used.astype(float) @ other.used > 0
        return _rounded(self.middle @ other.middle, radius, first @ second, len(second), used)

    def exponential(self) -> Matrix:
        """Holds Φ(1) of Φ' = A(t) Φ with Φ(0) = I, however A(t) moves within this matrix.

        Φ is a series of integrals of products of A(t), and term k lies in Aᵏ/k!. It is summed for a
        time so short that the norm is at most 1/2, and then squared.
        """
        identity = Matrix.of(np.eye(len(self.middle)))
        squarings = min(max(math.frexp(self.norm())[1] + 1, 0), _MOST_SQUARINGS)
        short, reached = self._over(2.0**squarings), self.used | identity.used
        for _ in range(len(reached).bit_length()):
            reached = reached @ reached
        # Horner's scheme would be narrower, but only holds for an A that stays the same.
        result, term = identity, short
        for k in range(2, _TERMS):
            result, term = result + term, (short @ term)._over(k)
        # The rest is this term times a matrix whose entries are within ±2.
        rest = np.where(reached, 2.0, 0.0) if short.norm() < 0.51 else np.inf + self.radius
        result = result + term @ Matrix(0.0 * self.middle, rest)
        for _ in range(squarings):
            result = result @ result
        return result

    def solution(self, constants: Matrix) -> Matrix | None:
        """A column that holds every z with A z + c = 0, if A is far enough from singular."""
        scales = (np.abs(self.middle) + self.radius).max(axis=1)
        try:
            inverse = Matrix.of(np.linalg.pinv(self.middle / scales[:, np.newaxis]) / scales)
        except np.linalg.LinAlgError:
            return None
        near, error = (
            -(inverse @ constants),
            Matrix.of(np.eye(len(inverse.middle))) - inverse @ self,
        )
        if not (error.norm() < 0.9 and near.norm() < FAR):
            return None
        size = 1.001 * near.norm() / (1.0 - error.norm())
        return near + error @ Matrix(0.0 * near.middle, np.full(near.middle.shape, size))

    def _over(self, divisor: float) -> Matrix:
        middle = self.middle / divisor
        return _rounded(middle, self.radius / divisor, np.abs(middle), 1, self.used)


def _rounded(
    middle: Floats, radius: Floats, size: Floats | float, terms: int, used: NDArray[np.bool_]
) -> Matrix:
    """Pay for rounding sums of this many terms. Those of the middle have a total size of `size`."""
    radius = radius + (radius + size) * (RELATIVE * (terms + 2)) + TINY
    return Matrix(np.where(used, middle, 0.0), np.where(used, radius, 0.0))
