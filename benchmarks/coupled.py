"""The horizon on coupled states: its widths and cost, beside linear programs and a rival.

HiGHS solves the 2n linear programs of our last window, each from scratch through SciPy. The rival
is CZN-A at order 20 with 40 constraints, which takes linear readings only. gnss_odometry starts
with an unknown heading, so its horizon is divided for 100 steps, which doubles its mean time.
"""

from __future__ import annotations

import gc
import time
import tracemalloc
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from dd_estimator import Estimate, Observer
from dd_estimator.interval.compiler.jit import Floats
from dd_estimator.observer.horizon import layout

from .problems import Log, feasible, logs, step_time, steps, table
from .rivals.czn_a import CznA

PROBLEMS = (
    "springs",
    "servo",
    "arm",
    "planar_imu",
    "beacons",
    "ins",
    "gnss_odometry",
    "quadrotor",
    "euroc",
)
_LINEAR_READINGS = ("springs", "servo", "arm")  # the constrained zonotope takes no others


def over_span(name: str, estimates: list[Any], first: int = 1) -> tuple[float, float]:
    """Width over the span of the feasible states: the geometric mean, and the worst."""
    own = {k: estimates[k - first] for k in feasible(name)}
    ratios = [(e.upper - e.lower) / np.ptp(feasible(name)[k], axis=0) for k, e in own.items()]
    return float(np.exp(np.log(ratios).mean())), float(np.max(ratios))


def widths() -> None:
    Observer(logs(PROBLEMS[0])[0].model)
    gc.freeze()  # as the node does, or a full collection walks through Numba within a step
    rows: list[list[object]] = []
    for name in PROBLEMS:
        log = logs(name)[0]
        runs = [list(steps(Observer(log.model), log)) for _ in range(3)]
        estimates, times = (
            [e for e, _ in runs[0]],
            np.min([[t for _, t in run] for run in runs], axis=0),
        )
        lost = sum(
            not estimates[k - 1].contains(x) for k, own in feasible(name).items() for x in own
        )
        plain = over_span(name, [e for e, _ in steps(Observer(log.model, horizon=0), log)])[0]
        tail = float(np.percentile([t for run in runs for _, t in run], 99.9)) / log.model.period
        speed = [1e3 * float(times.mean()), log.model.period / float(times.mean()), tail]
        rows.append([name, len(log.model.states), plain, *over_span(name, estimates), lost, *speed])
    header = [
        "Problem",
        "States",
        "Boxes alone",
        "With the horizon",
        "Worst state",
        "Lost",
        "ms/step",
    ]
    table(
        "Width over the feasible span",
        [*header, "Times real time", "99.9% step over the period"],
        rows,
    )


def _highs(observer: Observer) -> tuple[Floats, float]:
    """The exact widths that the newest window allows, and the seconds for its 2 n programs."""
    horizon: Any = observer._program.horizon
    piece, compiled = horizon._contents.pieces[0], horizon._solver.compiled
    window, slots, shape, n = piece.window, piece.slots(), compiled.shape, len(piece.hull)
    size, rows = compiled.scratch.p.shape[1], np.repeat(np.arange(n), np.diff(shape.rows))
    matrix = sparse.lil_matrix((len(slots) * (n + window.band.shape[1]), len(slots) * size))
    limits, bounds = list[Floats](), np.tile([-1.0, 1.0], (len(slots), size, 1))
    bounds[:, :n] = -np.inf, np.inf
    bounds[0, :n] = window.hull[slots[0]]
    for k, slot in enumerate(slots):
        for i in range(n if k else 0):
            matrix[len(limits), (k - 1) * size + shape.columns[rows == i]] = -window.slopes[
                slot, rows == i
            ]
            matrix[len(limits), k * size + i] = 1.0
            limits.append(window.rest[slot, i])
        for strip in range(window.strip_count[slot]):
            first, end = shape.sensors[window.strips[slot, strip, layout.SENSOR], :2]
            matrix[len(limits), k * size + shape.sensor_states[first:end]] = window.normal[
                slot, strip, : end - first
            ]
            limits.append(window.band[slot, strip])
    system = sparse.hstack([matrix[: len(limits)], -sparse.eye(len(limits))]).tocsc()
    every, start = np.vstack([bounds.reshape(-1, 2), limits]), time.perf_counter()
    costs = np.eye(n, len(every), (len(slots) - 1) * size)
    least = [
        linprog(c, A_eq=system, b_eq=np.zeros(len(limits)), bounds=every).fun
        for c in (*costs, *-costs)
    ]
    return -np.array(least, float).reshape(2, n).sum(axis=0), time.perf_counter() - start


def peers() -> None:
    rows: list[list[object]] = []
    for name in ("springs", "servo", "arm", "planar_imu", "quadrotor"):
        log = logs(name)[0]
        observer = Observer(log.model)
        estimates, times = zip(*steps(observer, log), strict=True)
        (exact, seconds), own = _highs(observer), float(np.median(times[-20:]))
        last: Estimate = estimates[-1]
        rows.append(
            [name, seconds / own, float(np.exp(np.log((last.upper - last.lower) / exact).mean()))]
        )
        if name not in _LINEAR_READINGS:
            rows[-1] += ["", ""]
            continue
        try:
            rival = CznA(log.model, order=20, constraints=40)
            theirs, spent = zip(*steps(rival, log), strict=True)
            rows[-1] += [float(np.mean(spent) / np.mean(times)), over_span(name, list(theirs))[0]]
        except ArithmeticError:
            rows[-1] += ["", "diverges"]
    header = ["Problem", "HiGHS: time over ours", "Our width over its"]
    table(
        "Beside the peers",
        [*header, "Constrained zonotope: time over ours", "Its width over the span"],
        rows,
    )


def scaling() -> None:
    model = logs("servo")[0].model
    still = Log(model, np.zeros((1200, 1)), np.zeros((1201, 1)), np.zeros(0))
    times = [
        np.median([t for _, t in steps(Observer(model, 1, horizon=h), still)][-200:])
        for h in (100, 1000)
    ]
    observer, marks = Observer(model), []
    tracemalloc.start()
    for _ in range(30):
        seconds = step_time(observer, still, 1000)
        gc.collect()  # which also empties Python's pools of free tuples
        marks.append((seconds, tracemalloc.get_traced_memory()[0], observer.estimate.size))
    tracemalloc.stop()
    late = (np.median(marks[-10:], axis=0) / np.median(marks[1:11], axis=0)).tolist()
    header = [
        "Time, horizon 1000 over 100",
        "After 30,000 steps over after 10,000: time",
        "Memory",
        "Size",
    ]
    table("Scaling, on servo at rest", header, [[float(times[1] / times[0]), *late]])


def report() -> None:
    widths()
    peers()
    scaling()
