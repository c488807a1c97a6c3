"""Covering a polygon with a few discs that reach only a little beyond it.

The distance from a disc to a region is that of its centre less its radius. So the discs turn the
clearance of any footprint into distances of points. It also keeps falling as the footprint enters
a thin wall, which tells the way out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..interval.compiler.jit import Floats
from .polygon import Polygon

_EXCESS = 0.025  # metres by which a disc may reach beyond the polygon
_LONGEST = 40.0  # metres of outline, past which the excess grows in proportion
_ROUNDING = 1e-9  # of the polygon's size; far more than the errors of the arithmetic here
_TRIED, _COUNTED = 200, 1000  # centres that are tried for a disc, and squares that they compete for


class Cover(NamedTuple):
    """Every point of the polygon is in a disc, and each disc is within `excess` of the polygon."""

    centres: Floats
    radii: Floats
    excess: float


def cover(polygon: Polygon) -> Cover:
    """Greedily: take the outermost square that is left, and the disc over it that covers most."""
    edges = polygon.edges()
    outline = np.hypot(*(edges[:, 2:] - edges[:, :2]).T).sum()
    allowed = _EXCESS * max(1.0, outline / _LONGEST)
    squares, pads = _squares(polygon, allowed / 8)
    candidates = np.vstack([_ridge(polygon, allowed / 4), squares])
    depths = polygon.depths(candidates)
    outwards = np.argsort(-_apart(squares, edges[:, :2].mean(axis=0)), kind="stable")
    squares, pads, chosen, radii = squares[outwards], pads[outwards], [], []
    while len(squares):
        spans = _apart(candidates, squares[0]) + pads[0]
        able = np.flatnonzero(spans <= depths + allowed)  # the square's own centre is one
        able = able[np.argsort(-spans[able], kind="stable")[:_TRIED]]
        some = slice(None, None, 1 + len(squares) // _COUNTED)
        needed = _apart(candidates[able, np.newaxis], squares[some]) + pads[some]
        best = able[(needed <= depths[able, np.newaxis] + allowed).sum(axis=1).argmax()]
        needed = _apart(squares, candidates[best]) + pads
        left = needed > depths[best] + allowed
        chosen.append(best)
        radii.append(needed[~left].max())
        squares, pads = squares[left], pads[left]
    slack = _ROUNDING * (1.0 + float(np.abs(edges).max()))
    excess = max(float((radii - depths[chosen]).max()), 0.0) + 2 * slack
    return Cover(candidates[chosen], np.array(radii) + slack, excess)


def _apart(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.hypot(a[..., 0] - b[..., 0], a[..., 1] - b[..., 1]))


def _squares(polygon: Polygon, finest: float) -> tuple[Floats, Floats]:
    """The centres and half-diagonals of squares that cover it, smaller towards its outline."""
    corners = polygon.edges()[:, :2]
    centres = 0.5 * (corners.min(axis=0) + corners.max(axis=0))[np.newaxis]
    half, found, pads = 0.5 * float(np.ptp(corners, axis=0).max()), [], []
    while len(centres):
        pad, depths = half * math.sqrt(2.0), polygon.depths(centres)
        meets = depths >= -1.001 * pad
        done = meets & (pad <= np.maximum(finest, 0.25 * depths))
        found.append(centres[done])
        pads.append(np.full(len(found[-1]), pad))
        half /= 2
        quarters = half * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
        centres = (centres[meets & ~done, np.newaxis] + quarters).reshape(-1, 2)
    return np.vstack(found), np.concatenate(pads)


def _ridge(polygon: Polygon, spacing: float) -> Floats:
    """The centres of the largest discs inside it that touch its outline at evenly spaced points."""
    touching, inwards = [], []
    for first, last in polygon.edges().reshape(-1, 2, 2):
        length = math.dist(first, last)
        touching.append(np.linspace(first, last, 3 + int(length / spacing))[1:-1])
        normal = np.array([first[1] - last[1], last[0] - first[0]]) / length
        inwards.append(np.broadcast_to(normal, touching[-1].shape))
    points, normals = np.vstack(touching), np.vstack(inwards)
    radii, step = np.zeros((len(points), 1)), float(np.ptp(points, axis=0).max())
    while (step := step / 2) > spacing / 16:
        fits = polygon.depths(points + (radii + step) * normals) > 0.999 * (radii[:, 0] + step)
        radii[fits] += step
    return np.asarray(points + radii * normals)
