"""Distances to maps and zones, as expressions."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

from ...interval.constant import ONE, Constant, between
from ...regions.cover import Cover, cover
from ...regions.footprint import Footprint, Points
from ...regions.polygon import Polygon
from .expression import Expr, Graph


def clearance(graph: Graph, name: str, footprint: Footprint) -> Expr:
    """The distance from the footprint to the region `name`, and at most 0 where they touch.

    For a polygon it is the least distance of the discs that cover it, plus an unknown share of how
    far they reach beyond it.
    """
    x, y, *heading = (graph.variable(state) for state in footprint.pose)
    if not footprint.points:
        radius = graph.constant(Constant.of(Fraction(repr(footprint.radius))))
        return graph.subtract(graph.distance(name, x, y), radius)
    centres, radii, excess = _cover(footprint.points)
    gaps = []
    for (forward, left), radius in zip(centres.tolist(), radii.tolist(), strict=True):
        # In polar form the heading occurs once in each coordinate, which intervals bound exactly.
        arm = Constant.of(math.hypot(forward, left))
        angle = graph.add(heading[0], graph.constant(Constant.of(math.atan2(left, forward))))
        centre = (
            graph.sum([(ONE, start), (arm, graph.call(function, angle))])
            for start, function in ((x, "cos"), (y, "sin"))
        )
        distance = graph.distance(name, *centre)
        gaps.append(graph.subtract(distance, graph.constant(Constant.of(radius))))
    while len(gaps) > 1:  # in pairs, so that the expression stays shallow
        gaps = [*gaps[2:], graph.call("min", *gaps[:2])]
    share = between(0, 1, f"excess of the footprint towards {name}", ONE)
    return graph.add(gaps[0], graph.constant(share * Constant.of(excess)))


@lru_cache(maxsize=8)
def _cover(points: Points) -> Cover:
    return cover(Polygon(points))
