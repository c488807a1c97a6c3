"""Differential equations, through the timeline as `run` takes them."""

from __future__ import annotations

import time
import tracemalloc

import numpy as np

from dd_estimator import Estimate, Model, Observer
from dd_estimator.logs.csv_log import read_csv
from dd_estimator.logs.replay import Replay
from dd_estimator.timeline.timing import Timing

from .coupled import over_span
from .problems import SHARED, table


def _run(name: str, log: str) -> tuple[list[Estimate], int, float]:
    """The estimates, how many are not ok or miss the truth, and the speed over real time."""
    model = Model.load(SHARED / name / "model.yaml")
    replay = Replay(read_csv(SHARED / name / f"{log}.csv", model), Observer(model), Timing())
    start = time.perf_counter()
    rows = [(row.result.estimate, row.truth) for row in replay]
    speed = len(rows) * model.period / (time.perf_counter() - start)
    return [e for e, _ in rows], sum(e.status != "ok" or not e.contains(x) for e, x in rows), speed


def report() -> None:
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
        memory += [tracemalloc.get_traced_memory()[0]] * (step % 400 == 0)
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
