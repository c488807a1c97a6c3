"""Zonotope and constrained-zonotope observers on zonoopt, by the mean-value extension."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np
import zonoopt
from scipy import sparse
from scipy.optimize import linprog

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats

from .numpy_paper import system_of

ORDER = 20  # generators per state
CONSTRAINTS = 42
Move = tuple[Any, Any]


def _box(centre: Floats, radius: Floats) -> Any:
    return zonoopt.Zono(sparse.diags(radius, format="csc"), centre)


class Region:
    """With constraints the hull comes from linear programs: `bounding_box` is approximate."""

    def __init__(self, zonotope: Any) -> None:
        self.zonotope = zonotope
        self._centre, self._generators = zonotope.get_c(), zonotope.get_G().toarray()
        self._system = zonotope.get_A().toarray(), zonotope.get_b()
        axes = np.eye(len(self._centre))
        self.lower, self.upper = -self._support(-axes), self._support(axes)

    def _support(self, directions: Floats) -> Floats:
        costs, (matrix, target) = directions @ self._generators, self._system
        if not len(target):
            return np.asarray(directions @ self._centre + np.abs(costs).sum(axis=1))
        best = [-linprog(-cost, A_eq=matrix, b_eq=target, bounds=(-1, 1)).fun for cost in costs]
        return np.asarray(directions @ self._centre + best)

    def width(self, directions: Floats) -> float:
        return float(np.mean(self._support(directions) + self._support(-directions)))

    def contains(self, state: Floats) -> bool:
        matrix = np.vstack([self._generators, self._system[0]])
        target = np.concatenate([state - self._centre, self._system[1]])
        return bool(
            linprog(np.zeros(matrix.shape[1]), A_eq=matrix, b_eq=target, bounds=(-1, 1)).success
        )


class ZonotopeObserver:
    """The correction takes the gain that minimises the Frobenius norm of the generators."""

    def __init__(self, model: Model, system: Any = None) -> None:
        self._system = system = system or system_of(model)
        self._output = np.eye(system.states)[system.measured]
        self._set = _box(system.initial.mean(axis=0), 0.5 * np.ptp(system.initial, axis=0))

    def correct(self, y: Floats) -> Region:
        self._set = self._filtered(self._set, y)
        self._region = region = Region(self._set)
        rows, noise = self._system.measured, self._system.noise  # the hull is cut by the reading
        region.lower[rows] = np.maximum(region.lower[rows], y - noise)
        region.upper[rows] = np.minimum(region.upper[rows], y + noise)
        return region

    def step(self, u: Floats, y: Floats) -> Region:
        self._set = _moved(self._set, self._linearised(u))
        return self.correct(y)

    def _linearised(self, u: Floats) -> Move:
        """A and R, such that f(x) + w lies in A x + R over the hull."""
        system, lower, upper = self._system, self._region.lower, self._region.upper
        if not (upper - lower < 1e6).all():
            raise OverflowError("the set has diverged")
        centre, (least, most) = 0.5 * (lower + upper), system.jacobian(lower, upper)
        slope, image = (
            0.5 * (least + most),
            system.mean_value(centre[:, None], centre[:, None], u)[0],
        )
        rest = 0.5 * (most - least) @ (0.5 * (upper - lower)) + system.disturbance
        return sparse.csc_matrix(slope), _box(image[:, 0] - slope @ centre, rest)

    def _filtered(self, zonotope: Any, y: Floats) -> Any:
        output, noise, generators = self._output, self._system.noise, zonotope.get_G().toarray()
        spread = generators @ generators.T
        gain = spread @ output.T @ np.linalg.inv(output @ spread @ output.T + np.diag(noise**2))
        from_reading = zonoopt.affine_map(_box(y, noise), sparse.csc_matrix(gain))
        result = _moved(
            zonotope, (sparse.csc_matrix(np.eye(len(gain)) - gain @ output), from_reading)
        )
        return (
            result.reduce_order(ORDER * len(gain))
            if result.get_nG() > ORDER * len(gain)
            else result
        )


class ConstrainedObserver(ZonotopeObserver):
    """The newest readings are exact constraints, and older ones pass into a plain zonotope.

    That stands in for zonoopt's `constraint_reduction`, which left no generators on these logs.
    """

    def __init__(self, model: Model, system: Any = None) -> None:
        super().__init__(model, system)
        self._window: deque[tuple[Move | None, Floats]] = deque()

    def correct(self, y: Floats) -> Region:
        return self._with(None, y)

    def step(self, u: Floats, y: Floats) -> Region:
        return self._with(self._linearised(u), y)

    def _with(self, move: Move | None, y: Floats) -> Region:
        self._window.append((move, y))
        if len(self._window) * len(y) > CONSTRAINTS:
            move, y = self._window.popleft()
            self._set = self._filtered(_moved(self._set, move), y)
        result, output = self._set, sparse.csc_matrix(self._output)
        for move, y in self._window:
            result = zonoopt.intersection(_moved(result, move), _box(y, self._system.noise), output)
        self._region = Region(result)
        return self._region


def _moved(zonotope: Any, move: Move | None) -> Any:
    if move is None:
        return zonotope
    return zonoopt.minkowski_sum(zonoopt.affine_map(zonotope, move[0]), move[1])
