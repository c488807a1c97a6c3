"""Whether a sensor's errors follow the rate of what it measures, as those of a late one do."""

from __future__ import annotations

import math

import numpy as np

from ..interval.compiler.jit import Floats

_FEWEST = 20  # readings
_VARIED = 0.1  # a rate whose deviation is this share of its mean tells a delay from a bias


class Trend:
    """A least-squares line through the errors over the rates. Its slope is a shift in seconds."""

    def __init__(self) -> None:
        self._sums = np.zeros((3, 3))  # of the products of 1, the rate and the error

    def add(self, errors: Floats, rates: Floats) -> None:
        rows = np.array([np.ones(len(errors)), rates, errors])
        rows = rows[:, (np.abs(rows) < 1e100).all(axis=0)]
        self._sums += rows @ rows.T

    @property
    def shift(self) -> float:
        """The further shift under which the errors would be least; 0 if that cannot be told."""
        (rates, both), _ = self._moments().tolist()
        return float(both / rates) if rates > 0 else 0.0

    def scatter(self, shift: float = 0.0) -> float:
        """What the line would leave of the errors if its slope were this shift."""
        along = np.array([-shift, 1.0])
        return math.sqrt(max(along @ self._moments() @ along, 0.0))

    @property
    def size(self) -> float:
        """The errors' root mean square, with any bias in it."""
        return math.sqrt(self._sums[2, 2] / max(self._sums[0, 0], 1))

    def _moments(self) -> Floats:
        """About the means if the rate varies, so that a constant bias is not taken for a delay."""
        if (count := self._sums[0, 0]) < _FEWEST:
            return np.zeros((2, 2))
        means, moments = self._sums[0, 1:] / count, self._sums[1:, 1:] / count
        central = moments - np.outer(means, means)
        return np.asarray(central if central[0, 0] > (_VARIED * means[0]) ** 2 else moments)
