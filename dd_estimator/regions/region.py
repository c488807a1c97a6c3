"""What the expression language needs to know of a part of the plane."""

from __future__ import annotations

from functools import cached_property
from typing import Protocol

from ..interval.compiler.jit import Floats
from ..interval.machine import External
from .external import external
from .kernels.distance import distances
from .kernels.slope import slopes
from .tree import edge_tree


class Region(Protocol):
    """A part of the plane with straight edges. A new kind of region needs only these two."""

    def edges(self) -> Floats:
        """Its whole outline, as rows (x0, y0, x1, y1), with the region on the left of each."""
        ...

    def side(self) -> External:
        """A kernel from a point (x, y) to -1 inside the region and 1 outside.

        It may give either for a point within a few rounding errors of an edge.
        """
        ...


class SignedDistance:
    """The kernels for the distance to a region, which is negative inside. Built on first use."""

    def __init__(self, region: Region) -> None:
        self.region = region

    @cached_property
    def _tree(self) -> Floats:
        return edge_tree(self.region.edges())

    @cached_property
    def _side(self) -> External:
        return self.region.side()

    def edges(self) -> Floats:
        return self.region.edges()

    def side(self) -> External:
        return self._side

    def value(self) -> External:
        """From x, y and the `side` of their midpoint to the distances over that box."""
        return external(distances, self._tree)

    def slope(self, axis: int) -> External:
        """From x, y and their `value` to its slopes along x (0) or y (1) over that box."""
        return external(slopes, self._tree, axis)

    def __reduce__(self) -> tuple[type, tuple[Region]]:
        """A copy builds its own kernels, since their addresses hold in one process only."""
        return SignedDistance, (self.region,)
