"""A union of boxes as the squares of a grid that it touches, which are cheap to draw."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..interval.compiler.jit import Floats

_FAR = 1e9


class Raster(NamedTuple):
    """Row j and column i cover corner + [i, i + 1] x [j, j + 1] size."""

    covered: NDArray[np.bool_]
    corner: Floats
    size: float

    @property
    def centres(self) -> Floats:
        """Of the covered squares, with a row of x and y for each."""
        return self.corner + (np.argwhere(self.covered)[:, ::-1] + 0.5) * self.size

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        (rows, columns), (x, y) = self.covered.shape, self.corner.tolist()
        return x, x + columns * self.size, y, y + rows * self.size

    def coarser(self) -> Raster:
        rows, columns = self.covered.shape
        even = np.pad(self.covered, ((0, rows % 2), (0, columns % 2)))
        covered = even[::2, ::2] | even[1::2, ::2] | even[::2, 1::2] | even[1::2, 1::2]
        return Raster(covered, self.corner, 2 * self.size)


def raster(lower: Floats, upper: Floats, side: int, finest: float) -> Raster:
    """Of boxes with a row of x and y each: about `side` squares across, none below `finest`."""
    lower, upper = np.clip(lower, -_FAR, _FAR), np.clip(upper, -_FAR, _FAR)
    span = float((upper.max(axis=0) - lower.min(axis=0)).max())
    size = 2.0 ** math.ceil(math.log2(max(span / side, finest)))
    corner = np.floor(lower.min(axis=0) / size) * size
    first, end = (((ends - corner) / size).astype(np.int64).T for ends in (lower, upper))
    end = end + 1
    columns, rows = end.max(axis=1) + 1
    # Each box counts at its four corners. Sums along both axes then count the boxes on each square.
    counts = sum(
        sign * np.bincount(j[1] * columns + i[0], minlength=rows * columns)
        for i, j, sign in ((first, first, 1), (end, end, 1), (first, end, -1), (end, first, -1))
    )
    covered = np.reshape(counts, (rows, columns)).cumsum(axis=0).cumsum(axis=1) > 0
    return Raster(covered[:-1, :-1], corner, size)
