"""Linear programs over {ξ : |ξ| <= 1, A ξ = b}, by HiGHS."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from dd_estimator.interval.compiler.jit import Floats


def _solver(A: Floats, b: Floats) -> Any:
    solver, count = highspy.Highs(), A.shape[1]
    for option, value in {"output_flag": False, "presolve": "off", "threads": 1}.items():
        solver.setOptionValue(option, value)
    rows, columns = np.nonzero(A)
    starts = np.searchsorted(rows, np.arange(len(b)))
    solver.addVars(count, -np.ones(count), np.ones(count))
    solver.addRows(len(b), b, b, len(rows), starts, columns, A[rows, columns])
    return solver


def _normalised(A: Floats, b: Floats) -> tuple[Floats, Floats]:
    scale = np.maximum(np.abs(A).max(axis=1), 1e-300)
    return A / scale[:, np.newaxis], b / scale


def maxima(costs: Floats, A: Floats, b: Floats) -> Floats:
    """An upper bound of cost @ ξ for each row. Each program starts from the last one's basis.

    The bound is λ b + |cost - λ A|, which holds for any multipliers λ. So the solver's
    tolerances can only widen it.
    """
    A, b = _normalised(A, b)
    solver, columns, multipliers = _solver(A, b), np.arange(A.shape[1], dtype=np.int32), []
    for cost in costs:
        solver.changeColsCost(len(columns), columns, -cost)
        solver.run()
        multipliers.append(solver.getSolution().row_dual)
    found = -np.array(multipliers)
    return np.asarray(found @ b + np.abs(costs - found @ A).sum(axis=1))


def is_feasible(A: Floats, b: Floats) -> bool:
    solver = _solver(*_normalised(A, b))
    solver.run()
    return bool(solver.getModelStatus() == highspy.HighsModelStatus.kOptimal)
