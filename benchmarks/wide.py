"""Outliers, wide unknowns, long steps, an unbounded start and many states, at default settings.

With three states the boxes already hold the correlations, so mrclam and plaza get no horizon by
default. One table shows what a horizon would gain there.
"""

from __future__ import annotations

import time
import tracemalloc

import numpy as np

from dd_estimator import Estimate, Model, Observer

from .coupled import over_span
from .problems import Log, feasible, logs, steps, table

PROBLEMS = ("chain_outliers", "uwb_outliers", "payload", "pmsm", "lorenz", "radar")


def _timed(log: Log, horizon: int | None = None, repeats: int = 2) -> tuple[list[Estimate], float]:
    """The estimates after step 0, and the best run's processor time over the log's duration."""
    best = np.inf
    for _ in range(repeats):
        observer = Observer(log.model, horizon=horizon)
        start = time.process_time()
        estimates = [estimate for estimate, _ in steps(observer, log)]
        best = min(best, time.process_time() - start)
    return estimates, best / (len(estimates) * log.model.period)


def _missed(log: Log, estimates: list[Estimate]) -> int:
    pairs = zip(estimates, log.truth[1:], strict=True)
    return sum(estimate.status != "ok" or not estimate.contains(truth) for estimate, truth in pairs)


def widths() -> None:
    rows: list[list[object]] = []
    for name in PROBLEMS:
        estimates, load = _timed(log := logs(name)[0])
        lost = sum(
            not estimates[k - 1].contains(x) for k, own in feasible(name).items() for x in own
        )
        rows.append([name, *over_span(name, estimates), lost + _missed(log, estimates), 1 / load])
    header = ["Problem", "Width over the span", "Worst state", "Lost", "Times real time"]
    table("Outliers, wide unknowns and long steps", header, rows)


def wrong_readings() -> None:
    rows: list[list[object]] = []
    for name in ("uwb_outliers", "mrclam", "plaza"):
        runs = [_timed(logs(name)[0], horizon, repeats=1) for horizon in (0, 200)]
        found = [sum(len(e.wrong_readings) for e in estimates) for estimates, _ in runs]
        sizes = [float(np.mean([e.size for e in estimates])) for estimates, _ in runs]
        rows.append([name, *found, sizes[1] / sizes[0], runs[1][1] / runs[0][1]])
    header = ["Problem", "Named by boxes alone", "With the horizon", "Size over theirs", "Time"]
    table("Wrong readings, with a horizon of 200", header, rows)


def _rod(cells: int) -> Model:
    """Like the shared one, with a probe in every twelfth cell."""
    rates = {
        f"T{i}": f"4*(T{max(i - 1, 0)} + T{min(i + 1, cells - 1)}) - 8.01*T{i} + 0.2 + w{i}"
        for i in range(cells)
    }
    return Model.from_dict(
        {
            "period": 0.5,
            "states": {name: {"initial": [0, 100]} for name in rates},
            "disturbances": {f"w{i}": 0.01 for i in range(cells)},
            "derivatives": rates,
            "measurements": {
                f"y{i}": {"equation": f"T{i}", "noise": 0.2} for i in range(5, cells, 12)
            },
        }
    )


def rods() -> None:
    estimates, load = _timed(log := logs("rod")[0], repeats=1)
    costs = []
    for model in (_rod(60), _rod(600)):
        readings = np.full((21, len(model.measurements)), 20.0)
        still = Log(model, np.zeros((20, 0)), readings, np.zeros(0))
        seconds = _timed(still, repeats=1)[1]
        tracemalloc.start()
        Observer(model).step(None, readings[0])
        costs.append((seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    width = float(np.median(estimates[-1].upper - estimates[-1].lower))
    header = [
        "Lost",
        "Median width at the end",
        "Times real time",
        "Ten times as long: time",
        "Memory",
    ]
    ratios = np.divide(costs[1], costs[0]).tolist()
    table("The rod", header, [[_missed(log, estimates), width, 1 / load, *ratios]])


def report() -> None:
    widths()
    wrong_readings()
    rods()
