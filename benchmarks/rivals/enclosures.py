"""Three ways to carry a set through nonlinear dynamics."""

from __future__ import annotations

import numpy as np

from dd_estimator.interval.compiler.jit import Floats

from .system import Box, System
from .zonotope import Zonotope


def linearised(system: System, hull: Box, u: Floats) -> tuple[Floats, Box]:
    """A and R with f(x) in A x + R over the hull: the tangent at its centre, and the remainder."""
    point = Box(hull.centre, hull.centre)
    value, slopes = system.image(point, u), system.jacobian(point, u)
    remainder, shift = system.lagrange_remainder(hull, u), slopes.centre @ hull.centre
    rest = Box(value.lower + remainder.lower - shift, value.upper + remainder.upper - shift)
    return slopes.centre, rest.widened(slopes.radius @ hull.radius)


def mean_value(system: System, hull: Box, u: Floats) -> tuple[Floats, Box]:
    """The same from f(h) + J (x - h), with the Jacobian J over the hull and h its centre."""
    value, slopes = system.image(Box(hull.centre, hull.centre), u), system.jacobian(hull, u)
    shift = slopes.centre @ hull.centre
    rest = Box(value.lower - shift, value.upper - shift)
    return slopes.centre, rest.widened(slopes.radius @ hull.radius)


def decomposed(system: System, zonotope: Zonotope, u: Floats) -> Zonotope:
    """The image, by a mixed-monotone decomposition f(c + G ξ) = H ξ + g(ξ).

    Each entry of H is a bound of that entry of the Jacobian by ξ. So each g_i is monotone in every
    ξ_j, and takes its extremes at two opposite corners of the cube. The cube ignores the
    constraints, so the Jacobian must too.

    Any choice of bounds is sound. Of the 2^m for a row, this tries the bounds that are farther from
    zero and those that are nearer, and keeps the choice with the narrower g_i.
    """
    c, G, n = zonotope.c, zonotope.G, len(zonotope.c)
    jacobian = system.jacobian(Zonotope.plain(c, G).hull, u)
    middle, radius = jacobian.centre @ G, jacobian.radius @ np.abs(G)
    outward = np.where(middle < 0, -1.0, 1.0)
    signs = np.array([outward, -outward])  # by choice, row and generator
    H = middle + signs * radius  # g_i falls along signs[choice, i]
    reach, rows = signs.reshape(2 * n, -1) @ G.T, np.arange(n)
    corners = (c + np.vstack([reach, -reach])).T
    values = system.image(Box(corners, corners), u)
    linear = (H * signs).sum(axis=2)
    lower = values.lower.reshape(n, 2, 2, n)[rows, 0, :, rows].T - linear
    upper = values.upper.reshape(n, 2, 2, n)[rows, 1, :, rows].T + linear
    best = np.argmin(upper - lower, axis=0), rows
    return Zonotope(np.zeros(n), H[best], zonotope.A, zonotope.b).plus(
        Box(lower[best], upper[best])
    )
