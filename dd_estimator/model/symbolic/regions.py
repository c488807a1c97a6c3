"""Distances to maps and zones, as expressions."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from ...interval.constant import ONE, Constant, between
from ...regions.cover import Cover, cover
from ...regions.footprint import Footprint, Points
from ...regions.polygon import Polygon
from .expression import Expr, Graph

_PIECE, _PIECES = 0.1, 24  # metres of outline in a piece, unless that makes more than this many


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
    share = between(0, 1, f"excess of the footprint towards {name}", ONE)
    return graph.add(_least(graph, gaps), graph.constant(share * Constant.of(excess)))


def outline_clearance(graph: Graph, name: str, footprint: Footprint) -> Expr:
    """The least distance of any point on the footprint's outline, which is where it first touches.

    Unlike those of the discs, its slopes enclose the slopes of the true clearance. Each piece of
    the outline stands for an unknown point on it.
    """
    if not footprint.points:
        return clearance(graph, name, footprint)
    x, y, heading = (graph.variable(state) for state in footprint.pose)
    cos, sin = graph.call("cos", heading), graph.call("sin", heading)
    sides = list(pairwise([*footprint.points, footprint.points[0]]))
    longest = max(_PIECE, sum(math.dist(*side) for side in sides) / _PIECES)
    gaps: list[Expr] = []
    for side in sides:
        count = math.ceil(math.dist(*side) / longest)
        start, end = (
            [Constant.of(Fraction(repr(coordinate))) for coordinate in point] for point in side
        )
        for piece in range(count):
            along = between(piece, piece + 1, f"piece {len(gaps)} towards {name}", ONE)
            share = along * Constant.of(Fraction(1, count))
            forward, left = (a + share * (b + -a) for a, b in zip(start, end, strict=True))
            east = graph.sum([(ONE, x), (forward, cos), (-left, sin)])
            north = graph.sum([(ONE, y), (forward, sin), (left, cos)])
            gaps.append(graph.distance(name, east, north))
    return _least(graph, gaps)


def _least(graph: Graph, terms: list[Expr]) -> Expr:
    while len(terms) > 1:  # in pairs, so that the expression stays shallow
        terms = [*terms[2:], graph.call("min", *terms[:2])]
    return terms[0]


@lru_cache(maxsize=8)
def _cover(points: Points) -> Cover:
    return cover(Polygon(points))
