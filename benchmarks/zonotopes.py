"""Zonotope and constrained-zonotope observers on zonoopt, by the mean-value extension."""

from __future__ import annotations

from typing import Any

import numpy as np
import zonoopt
from scipy import sparse
from scipy.optimize import linprog

from dd_estimator import Model
from dd_estimator.interval.jit import Floats

from .numpy_paper import system_of

ORDER = 20  # generators per state
CONSTRAINTS = 2.5  # per state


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
        return bool(linprog(np.zeros(matrix.shape[1]), A_eq=matrix, b_eq=target, bounds=(-1, 1)).success)


class ZonotopeObserver:
    """The correction takes the gain that minimises the Frobenius norm of the generators."""

    def __init__(self, model: Model) -> None:
        self._system = system = system_of(model)
        self._output = np.eye(system.states)[system.measured]
        self._set = _box(system.initial.mean(axis=0), 0.5 * np.ptp(system.initial, axis=0))

    def correct(self, y: Floats) -> Region:
        self._set = self._with_reading(y)
        self._region = Region(self._set)
        return self._region

    def step(self, u: Floats, y: Floats) -> Region:
        system, lower, upper = self._system, self._region.lower, self._region.upper
        centre, (least, most) = 0.5 * (lower + upper), system.jacobian(lower, upper)
        if not (upper - lower < 1e6).all():
            raise OverflowError("the set has diverged")
        slope, image = 0.5 * (least + most), system.mean_value(centre[:, None], centre[:, None], u)[0]
        rest = 0.5 * (most - least) @ (0.5 * (upper - lower)) + system.disturbance
        moved = zonoopt.affine_map(self._set, sparse.csc_matrix(slope), image[:, 0] - slope @ centre)
        self._set = zonoopt.minkowski_sum(moved, _box(np.zeros(len(rest)), rest))
        return self.correct(y)

    def _with_reading(self, y: Floats) -> Any:
        output, noise, generators = self._output, self._system.noise, self._set.get_G().toarray()
        spread = generators @ generators.T
        gain = spread @ output.T @ np.linalg.inv(output @ spread @ output.T + np.diag(noise**2))
        kept = zonoopt.affine_map(self._set, sparse.csc_matrix(np.eye(len(gain)) - gain @ output))
        result = zonoopt.minkowski_sum(kept, zonoopt.affine_map(_box(y, noise), sparse.csc_matrix(gain)))
        return result.reduce_order(ORDER * len(gain)) if result.get_nG() > ORDER * len(gain) else result


class ConstrainedObserver(ZonotopeObserver):
    """The correction is exact; constraints and generators are then reduced after Scott et al."""

    def _with_reading(self, y: Floats) -> Any:
        states, reading = self._system.states, _box(y, self._system.noise)
        result = zonoopt.intersection(self._set, reading, sparse.csc_matrix(self._output))
        while result.get_nC() > CONSTRAINTS * states:
            result = result.constraint_reduction()
        if result.get_nG() <= ORDER * states:
            return result
        generators = sparse.vstack([result.get_G(), result.get_A()], format="csc")
        lifted = zonoopt.Zono(generators, np.concatenate([result.get_c(), -result.get_b()]))
        lifted = lifted.reduce_order(ORDER * states)
        generators, centre = lifted.get_G(), lifted.get_c()
        return zonoopt.ConZono(generators[:states], centre[:states], generators[states:], -centre[states:])
