"""Differential equations, through the timeline as `run` takes them.

Each problem has a regular log, the same run with its readings between the steps, and one whose
disturbances jump between their bounds. The widest states are limited by the 256 boxes. The real
cell's width is taken after its first 2,500 s. codac's `CtcLohner` takes no disturbances or
readings, so it is compared on one second of plain integration from a small box.
"""

from __future__ import annotations

import gc
import time
import tracemalloc
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from dd_estimator import Estimate, Model, Observer
from dd_estimator.logs.csv.log import read_csv
from dd_estimator.logs.replay import Replay
from dd_estimator.timeline.timing import Timing

from .coupled import over_span
from .problems import SHARED, table

_RATES: dict[str, tuple[str, Callable[[Any, Any], Any]]] = {
    "spring": ("-4*a - 0.1*b", lambda a, b: -4 * a - 0.1 * b),
    "Van der Pol": ("5*(1 - a^2)*b - a", lambda a, b: 5 * (1 - a * a) * b - a),
}


def _run(name: str, log: str) -> tuple[list[Estimate], int, float]:
    """The estimates, how many are not ok or miss the truth, and the speed over real time."""
    model = Model.load(SHARED / name / "model.yaml")
    replay = Replay(read_csv(SHARED / name / f"{log}.csv", model), Observer(model), Timing())
    start = time.perf_counter()
    rows = [(row.result.estimate, row.truth) for row in replay]
    speed = len(rows) * model.period / (time.perf_counter() - start)
    return [e for e, _ in rows], sum(e.status != "ok" or not e.contains(x) for e, x in rows), speed


def _beside_codac() -> None:
    """Lohner's method takes no disturbances or readings, so both only integrate one box."""
    import codac

    rows: list[list[object]] = []
    start, period, count = [[0.99, 1.01], [0.49, 0.51]], 0.025, 40
    for name, rate in _RATES.items():
        states = {"a": {"initial": start[0]}, "b": {"initial": start[1]}}
        model = Model.from_dict(
            {"period": period, "states": states, "derivatives": {"a": "b", "b": rate[0]}}
        )
        row: list[object] = [name]
        x = codac.VectorVar(2)
        lohner = codac.CtcLohner(codac.AnalyticFunction([x], [x[1], rate[1](x[0], x[1])]))
        times = codac.create_tdomain(codac.Interval(0, period * count), period, True)
        tube = codac.SlicedTube(times, codac.IntervalVector(2))
        tube.set(codac.IntervalVector(start), 0.0)
        began = time.perf_counter()
        lohner.contract(tube, codac.TimePropag.FWD)
        seconds, size = time.perf_counter() - began, tube(period * count).volume() ** 0.5
        for boxes in (1, 256):
            observer, began = Observer(model, boxes), time.perf_counter()
            last = observer.forecast(count)[-1]
            row += [last.size / size, (time.perf_counter() - began) / seconds]
        rows.append(row)
    header = ["System", "One box: size", "Time", "256 boxes: size", "Time"]
    table("One second of plain integration, over codac's CtcLohner", header, rows)


def report() -> None:
    if find_spec("codac"):
        _beside_codac()
    rows: list[list[object]] = []
    for name in ("springs_ode", "vdp_ode", "bicycle", "battery"):
        runs, missed, speeds = zip(
            *(_run(name, log) for log in ("log0", "jitter", "extreme")), strict=True
        )
        regular, jittered = (float(np.mean([e.size for e in run[1:]])) for run in runs[:2])
        rows.append(
            [
                name,
                sum(missed),
                *over_span(name, runs[0], 0),
                jittered / regular,
                speeds[0],
                min(speeds),
            ]
        )
    header = [
        "Problem",
        "Not ok or missed",
        "Width over the span",
        "Worst state",
        "Size, jitter over log0",
    ]
    table("Differential equations", [*header, "Times real time", "On the slowest log"], rows)

    estimates, bad, speed = _run("cell", "log0")
    width = float(np.median([e.upper[0] - e.lower[0] for e in estimates[2500:]]))
    observer, memory = Observer(Model.load("battery")), []
    tracemalloc.start()
    for step in range(1, 4001):
        observer.step([0.0], [3.7], [0.0])
        if step % 400 == 0:
            gc.collect()  # which also empties Python's pools of free tuples
            memory.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    header = [
        "Not ok or missed",
        "Median width of soc",
        "Times real time",
        "Memory at ten times the steps",
    ]
    table(
        "The real cell, and memory on battery",
        header,
        [[bad, width, speed, memory[-1] / memory[0]]],
    )
