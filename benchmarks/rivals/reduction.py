"""Enclosing a zonotope in one with fewer generators or constraints."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from dd_estimator.interval.compiler.jit import Floats

from .zonotope import Zonotope

_NEGLIGIBLE = 1e-9  # a coefficient of a constraint, over the largest in its row


def boxed(zonotope: Zonotope, order: int) -> Zonotope:
    """Combastel's reduction of a plain zonotope: the shortest generators become one box."""
    G, (n, count) = zonotope.G, zonotope.G.shape
    if count <= order * n:
        return zonotope
    short, long = np.split(np.argsort((G * G).sum(axis=0)), [count - (order - 1) * n])
    box = np.diag(np.abs(G[:, short]).sum(axis=1))
    return Zonotope.plain(zonotope.c, np.hstack([G[:, long], box]))


def reduced(zonotope: Zonotope, order: int, constraints: int) -> Zonotope:
    """The reduction of Scott and others: rescale, eliminate constraints, then merge generators.

    `order` counts degrees of freedom: generators less constraints, over the states.
    """
    if len(zonotope.b) > constraints:
        zonotope = _rescaled(_solved(zonotope))
    while len(zonotope.b) > constraints:
        zonotope = _eliminated(zonotope, _cheapest_to_free(zonotope))
    n = len(zonotope.c)
    lifted = _merged(np.vstack([zonotope.G, zonotope.A]), order * n + len(zonotope.b))
    return Zonotope(zonotope.c, lifted[:n], lifted[n:], zonotope.b)


def _solved(zonotope: Zonotope) -> Zonotope:
    """The same set, with each constraint solved for a variable that no other one has."""
    A, b = zonotope.A, zonotope.b
    basis = A[:, linalg.qr(A, mode="r", pivoting=True)[1][: len(b)]]
    solved = np.asarray(np.linalg.solve(basis, np.column_stack([A, b])), float)
    return Zonotope(zonotope.c, zonotope.G, solved[:, :-1], solved[:, -1])


def _implied_bounds(zonotope: Zonotope) -> tuple[Floats, Floats]:
    """The range of each variable that follows from the constraints and the others' bounds."""
    sizes = np.abs(zonotope.A)
    usable = sizes > _NEGLIGIBLE * sizes.max(axis=1, keepdims=True)
    inverse = 1 / np.where(usable, zonotope.A, 1.0)
    centres = zonotope.b[:, np.newaxis] * inverse
    radii = np.where(usable, sizes.sum(axis=1, keepdims=True) * np.abs(inverse) - 1, np.inf)
    return (centres - radii).max(axis=0), (centres + radii).min(axis=0)


def _rescaled(zonotope: Zonotope) -> Zonotope:
    """The same set, with each variable's bounds as tight as single constraints make them."""
    lower, upper = np.clip(_implied_bounds(zonotope), -1, 1)
    middle, radius = 0.5 * (lower + upper), 0.5 * (upper - lower)
    G, A = zonotope.G, zonotope.A
    return Zonotope(zonotope.c + G @ middle, G * radius, A * radius, zonotope.b - A @ middle)


def _cheapest_to_free(zonotope: Zonotope) -> int:
    """The variable whose bound matters least, by an estimate of the Hausdorff distance.

    Freed, ξ_j can pass its bound by r_j. The estimate is the least |G d|² + |d|² with A d = 0 and
    d_j = r_j. That is r_j² / N_jj, where N projects onto the pairs (d, G d) with A d = 0.
    """
    G, A, (n, count) = zonotope.G, zonotope.A, zonotope.G.shape
    excess = np.maximum(np.abs(_implied_bounds(zonotope)).max(axis=0) - 1, 0)
    normals = np.block([[A, np.zeros((len(A), n))], [G, -np.eye(n)]])
    basis = linalg.qr(normals.T, mode="economic", check_finite=False)[0][:count]
    return int(np.argmin(excess**2 / np.maximum(1 - (basis**2).sum(axis=1), 1e-12)))


def _eliminated(zonotope: Zonotope, variable: int) -> Zonotope:
    """Solve one constraint for the variable and substitute it, which drops the variable's bound."""
    G, A, b = zonotope.G, zonotope.A, zonotope.b
    row = int(np.argmax(np.abs(A[:, variable])))
    slopes, value = A[row] / A[row, variable], b[row] / A[row, variable]
    rows, columns = np.arange(len(b)) != row, np.arange(len(slopes)) != variable
    return Zonotope(
        zonotope.c + G[:, variable] * value,
        (G - np.outer(G[:, variable], slopes))[:, columns],
        (A - np.outer(A[:, variable], slopes))[rows][:, columns],
        (b - A[:, variable] * value)[rows],
    )


def _merged(G: Floats, limit: int) -> Floats:
    """Write G as T [I R], and merge the columns r of R that add least volume into T.

    The parallelotope T diag(1 + |r|) holds T [I r].
    """
    n, count = G.shape
    if count <= limit:
        return G
    pivots = linalg.qr(G, mode="r", pivoting=True)[1]
    T, rest = G[:, pivots[:n]], G[:, pivots[n:]]
    R, kept = np.abs(np.linalg.solve(T, rest)), np.ones(count - n, bool)
    for _ in range(count - limit):
        added = np.prod(1 + R, axis=0) - 1 - R.sum(axis=0)
        column = int(np.argmin(np.where(kept, added, np.inf)))
        growth, kept[column] = 1 + R[:, column], False
        T, R = T * growth, R / growth[:, np.newaxis]
    return np.hstack([T, rest[:, kept]])
