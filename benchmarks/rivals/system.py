"""A model as the rivals see it: x+ = f(x, u, w), and readings that are linear in x.

Bounds of f and of its derivatives come from our compiled interval arithmetic. All of them hold
for every disturbance, so no rival handles w itself.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats
from dd_estimator.model.evaluator import Evaluator
from dd_estimator.model.symbolic.derivative import derivative
from dd_estimator.model.symbolic.expression import Expr

from .protocol import Diverged

_DIVERGED = 1e9  # a bound beyond this is of no use on any of the problems


class Box(NamedTuple):
    lower: Floats
    upper: Floats

    @property
    def centre(self) -> Floats:
        return 0.5 * (self.lower + self.upper)

    @property
    def radius(self) -> Floats:
        return 0.5 * (self.upper - self.lower)

    def widened(self, margin: Floats) -> Box:
        return Box(self.lower - margin, self.upper + margin)

    def width(self, directions: Floats) -> float:
        return float(np.mean(np.abs(directions) @ (self.upper - self.lower)))

    def contains(self, state: Floats) -> bool:
        return bool(((self.lower <= state) & (state <= self.upper)).all())


class Strips(NamedTuple):
    """|normals @ x - centres| <= radii"""

    normals: Floats
    centres: Floats
    radii: Floats


class _Derivatives:
    """The derivatives of some functions by the states, but for those that are always zero."""

    def __init__(self, model: Model, functions: dict[tuple[int, ...], Expr]) -> None:
        self.functions = {
            (*index, j): derivative(model.graph, function, model.states[j].symbol)
            for index, function in functions.items()
            for j in model.states_in(function)
        }
        depth = len(next(iter(functions))) + 1
        self.indices = tuple(np.array(list(self.functions), int).reshape(-1, depth).T)
        self.evaluator = Evaluator(model.graph, model.symbols, list(self.functions.values()))


class System:
    def __init__(self, model: Model) -> None:
        if model.is_continuous or model.outliers or model.clock:
            raise ValueError("the rivals take no differential equations, outliers or time")
        self.states = len(model.states)
        self.initial = Box(*np.transpose([state.initial for state in model.states]))
        following = [state.next for state in model.states]
        self._following = Evaluator(model.graph, model.symbols, following, tight=True)
        self._first = _Derivatives(model, {(i,): f for i, f in enumerate(following)})
        self._second = _Derivatives(model, self._first.functions)
        self._disturbances = np.reshape([w.range for w in model.disturbances], (-1, 2)).T
        self._normals, offsets = _linear_readings(model)
        noise = Box(*np.transpose([item.noise for item in model.measurements]))
        self._offsets, self._noise = offsets + noise.centre, noise.radius

    def strips(self, y: Floats) -> Strips:
        read = np.isfinite(y)
        return Strips(self._normals[read], (y - self._offsets)[read], self._noise[read])

    def image(self, box: Box, u: Floats) -> Box:
        """f over a box, or over several that are given as columns."""
        return self._over(self._following, box, u)

    def jacobian(self, box: Box, u: Floats) -> Box:
        """Over a box, or over several as columns, which then make a last axis."""
        bounds = np.zeros((2, self.states, *box.lower.shape))
        rows, columns = self._first.indices
        bounds[:, rows, columns] = self._over(self._first.evaluator, box, u)
        return Box(*bounds)

    def lagrange_remainder(self, box: Box, u: Floats) -> Box:
        """Bounds of d' H_i d / 2, with the Hessians over the box and d from its centre."""
        (i, j, k), hessian = self._second.indices, self._over(self._second.evaluator, box, u)
        most = 0.5 * box.radius[j] * box.radius[k]
        least = np.where(j == k, 0.0, -most)
        products = [bound * extreme for bound in hessian for extreme in (least, most)]
        lower, upper = np.min(products, axis=0), np.max(products, axis=0)
        return Box(*(np.bincount(i, terms, self.states).astype(float) for terms in (lower, upper)))

    def _over(self, evaluator: Evaluator, box: Box, u: Floats) -> Box:
        n, inputs = self.states, len(u)
        # Transposed, so that the same lines serve one box and many.
        bounds = np.empty((2, *box.lower.shape[1:], n + inputs + self._disturbances.shape[1]))
        for side, states, disturbances in zip(bounds, box, self._disturbances, strict=True):
            side[..., :n], side[..., n : n + inputs] = states.T, u
            side[..., n + inputs :] = disturbances
        found = Box(*evaluator(bounds[0].T, bounds[1].T))
        if not ((np.abs(bounds) < _DIVERGED).all() and np.isfinite(found).all()):
            raise Diverged
        return found


def _linear_readings(model: Model) -> tuple[Floats, Floats]:
    """C and d of y = C x + d + v."""
    functions = [item.sensor.function for item in model.measurements]
    slopes = [derivative(model.graph, h, state.symbol) for h in functions for state in model.states]
    states = sum(state.symbol.variables for state in model.states)
    if any(slope.variables for slope in slopes) or any(h.variables & ~states for h in functions):
        raise ValueError("the rivals take only readings that are linear in the states")
    evaluator = Evaluator(model.graph, model.symbols, [*functions, *slopes])
    values = evaluator.at(np.zeros(len(model.symbols)))
    return values[len(functions) :].reshape(len(functions), -1), values[: len(functions)]


system_of = cache(System)
