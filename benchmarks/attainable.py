"""How narrow any sound hull could be, from feasible trajectories that an optimiser pushes apart.

Every trajectory is run again from its disturbances and checked against the readings, so an
optimiser that fails or stops at a local optimum only makes the bound lower.

At 40 evenly spaced steps, IPOPT pushes them apart along each state, starting from the truth 400
steps before. Only readings that the truth breaks count as outliers.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from typing import Any

import casadi
import numpy as np

from dd_estimator import Observer
from dd_estimator.interval.compiler.jit import Floats
from dd_estimator.model.model import Model
from dd_estimator.model.symbolic.expression import Expr, nodes

from .problems import Log, logs, medians, reference, steps, table

_SAMPLED = 40  # steps of a recording, evenly spaced
_WINDOW = 400  # steps that are optimised; before them a trajectory is the truth
_INSIDE = 0.999  # of each bound, to leave room for the optimiser's tolerance
_SOLVER = {"print_time": 0, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 300, "tol": 1e-5}}
_OPERATIONS = {"multiply": operator.mul, "divide": operator.truediv, "bearing": casadi.atan2}


def _symbolic(function: Expr, values: dict[Expr, Any]) -> Any:
    for node in nodes([function], values.__contains__):
        args, offset = [values[arg] for arg in node.args], float(node.offset.lower)
        if node.op == "sum":
            terms = zip(node.weights, args, strict=True)
            values[node] = offset + sum(float(weight.lower) * arg for weight, arg in terms)
        elif node.op == "integer_power":
            values[node] = args[0] ** offset
        else:
            values[node] = (_OPERATIONS.get(node.op) or getattr(casadi, node.op))(*args)
    return values[function]


def _functions(model: Model) -> tuple[Any, list[Any]]:
    """The next state, and each reading's error. Disturbances and errors are from -1 to 1."""
    sizes = len(model.states), len(model.inputs), len(model.disturbances), 1
    x, u, w, y = (casadi.SX.sym("v", size) for size in sizes)
    lower, upper = np.reshape([signal.range for signal in model.disturbances], (-1, 2)).T
    point = casadi.vertcat(x, u, (lower + upper + (upper - lower) * w) / 2)
    values = dict(zip(model.symbols, casadi.vertsplit(point), strict=True))
    following = casadi.vertcat(*(_symbolic(state.next, values) for state in model.states))
    errors = []
    for item in model.measurements:
        row = {column: cell[0] for column, cell in zip(item.sensor.columns, item.row, strict=True)}
        error = y - _symbolic(item.sensor.function, values | row) - sum(item.noise) / 2
        error = casadi.atan2(casadi.sin(error), casadi.cos(error)) if item.sensor.angle else error
        errors.append(casadi.Function("error", [x, y], [2 * error / np.ptp(item.noise)]))
    return casadi.Function("move", [x, u, w], [following]), errors


def _ends(log: Log, last: int, move: Any, errors: list[Any]) -> Iterator[Floats]:
    """Feasible states at a step. Only readings that the truth breaks count as outliers."""
    model, first = log.model, max(last - _WINDOW, 0)
    angles, truth = np.array([s.angle for s in model.states]), log.truth[first : last + 1].T.copy()
    truth[angles] = np.unwrap(truth[angles])
    inputs, simulate = log.inputs[first:last].T, move.mapaccum(last - first)
    x, w = casadi.SX.sym("x", *truth.shape), casadi.SX.sym("w", move.size1_in(2), last - first)
    readings = log.readings[first : last + 1]
    believed = [
        errors[index](x[:, k], readings[k, index])
        for k, index in np.argwhere(np.isfinite(readings)).tolist()
        if abs(float(errors[index](truth[:, k], readings[k, index]))) <= 1
    ]
    check = casadi.Function("check", [x], [casadi.vertcat(*believed)])
    gaps, direction = x[:, 1:] - move(x[:, :-1], inputs, w), casadi.SX.sym("c", len(truth))
    problem = {"x": casadi.veccat(x, w), "p": direction, "f": casadi.dot(direction, x[:, -1])}
    problem["g"] = casadi.veccat(gaps, *believed)
    solver = casadi.nlpsol("solver", "ipopt", problem, _SOLVER)

    slack = np.r_[np.zeros(gaps.numel()), np.full(len(believed), _INSIDE)]
    upper = np.r_[np.full(x.numel(), math.inf), np.full(w.numel(), _INSIDE)]
    lower, start = -upper, np.c_[truth[:, 0], truth[:, 0]]
    if not first:
        start = np.array([(-math.inf, math.inf) if s.angle else s.initial for s in model.states])
    lower[: len(truth)], upper[: len(truth)] = start.T
    yield truth[:, -1]
    # A robot that has hardly moved may face any way, and a local search does not find that.
    for turn in np.arange(1 if first else 4) * math.pi / 2:
        guess = np.r_[(truth.T + turn * angles).ravel(), np.zeros(w.numel())]
        for way in (*np.eye(len(truth)), *-np.eye(len(truth))):
            found = solver(x0=guess, p=way, lbx=lower, ubx=upper, lbg=-slack, ubg=slack)["x"].full()
            origin = np.clip(found[: len(truth), 0], *start.T)
            shares = np.clip(found[x.numel() :].reshape(last - first, -1).T, -1, 1)
            path = np.c_[origin, simulate(origin, inputs, shares).full()]
            if (np.abs(check(path).full()) <= 1).all():
                yield path[:, -1]


def _widths(model: Model, points: Floats) -> Floats:
    """An angle's is the shortest arc that holds the points."""
    turned = np.sort(points % math.tau, axis=0)
    arcs = math.tau - np.diff(turned, axis=0, append=turned[:1] + math.tau).max(axis=0)
    return np.asarray(np.where([s.angle for s in model.states], arcs, np.ptp(points, axis=0)))


def report() -> None:
    rows: list[list[object]] = []
    for name in ("plaza", "mrclam"):
        log, known = logs(name)[0], reference(name)[0]
        count = int(known["steps"]) if known["best_size"] else len(log.truth) - 1
        move, errors = _functions(log.model)
        inner, outer, lost = [], [], 0
        for estimate, _ in steps(Observer(log.model), log, count):
            if estimate.step % (count // _SAMPLED) == count // _SAMPLED // 2:
                points = np.array(list(_ends(log, estimate.step, move, errors)))
                lost += sum(not estimate.contains(point) for point in points)
                inner.append(_widths(log.model, points))
                outer.append(estimate.upper - estimate.lower)
        for title, widths, lost_cell in (
            ("feasible trajectories", inner, ""),
            ("`tight`", outer, lost),
        ):
            size = float(np.mean(np.prod(widths, axis=1) ** (1 / len(log.model.states))))
            over_best = size / float(known["best_size"]) if known["best_size"] else ""
            rows.append([name, title, medians(widths), size, over_best, lost_cell])
    header = ["Recording", "Hull of", "Median widths", "Size", "Over the sampled bound", "Lost"]
    table(f"What the models allow, at {_SAMPLED} steps", header, rows)
