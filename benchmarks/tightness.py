"""The paper's settings beside its figures, the real recordings, and what more boxes give.

Width is the set's extent along 10 n random directions. The best known size is that of the exact set
for Van der Pol, and of a grouped box observer for the tanks. For woods and plaza it is a lower
bound, from sampled trajectories over 1,500 steps. The rows "no outliers" allow none, and leave out
the bad readings.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dd_estimator import Observer

from .problems import (
    SETTINGS,
    SHARED,
    Log,
    best_times,
    logs,
    medians,
    ours,
    python_seconds,
    reference,
    steps,
    table,
)
from .published import DIVIDE_AND_DISCARD

_STRATEGIES = ("paper", "tight")


def mean_of(name: str, boxes: int, strategy: str, measure: str, count: int | None = None) -> float:
    runs = (steps(Observer(log.model, boxes, strategy), log, count) for log in logs(name))
    estimates = (estimate for run in runs for estimate, _ in run)
    return float(np.mean([e.size if measure == "size" else e.width() for e in estimates]))


def published() -> None:
    rows: list[list[object]] = []
    for name, boxes in SETTINGS.items():
        times = best_times([ours(boxes, strategy) for strategy in _STRATEGIES], logs(name))
        own = [
            f"{1e3 * time:.3f}, "
            + ", ".join(f"{mean_of(name, boxes, strategy, m):#.3g}" for m in ("size", "width"))
            for strategy, time in zip(_STRATEGIES, times, strict=True)
        ]
        theirs = ", ".join(f"{figure:.2f}" for figure in DIVIDE_AND_DISCARD[name])
        rows.append([name, boxes, theirs, *own])
    header = ["Setting", "Boxes", "Published (another machine)", "`paper`", "`tight`"]
    table("The paper's settings: ms per step, size, width", header, rows)


def against_best() -> None:
    rows: list[list[object]] = []
    for name, boxes in {**SETTINGS, "tank30_noisy": 246, "woods": 256, "plaza": 256}.items():
        count, many = int(reference(name)[0]["steps"]), 10_000 if "vdp" in name else 100 * boxes
        best = np.mean([float(row["best_size"]) for row in reference(name)])
        runs = ((boxes, "paper"), (boxes, "tight"), (many, "tight"))
        sizes = [f"{mean_of(name, *run, 'size', count) / best:.3f}" for run in runs]
        paper, tight = best_times([ours(boxes, s) for s in _STRATEGIES], logs(name), count=count)
        rows.append([name, boxes, *sizes[:2], float(tight / paper), f"{sizes[2]} at {many}"])
    header = [
        "Problem",
        "Boxes",
        "`paper`",
        "`tight`",
        "Time of `tight` over `paper`",
        "With more boxes",
    ]
    table("Size over the best known", header, rows)


def _without_outliers(log: Log) -> Log:
    """The model allows none, and the steps that have a certainly wrong reading lose them all."""
    readings = log.readings.copy()
    readings[[e.step for e, _ in steps(Observer(log.model), log) if e.wrong_readings]] = np.nan
    return log._replace(model=replace(log.model, outliers=None), readings=readings)


def _command_seconds(name: str) -> float:
    """All of `dd-estimator run`: starting Python, reading, scoring and writing."""
    files = SHARED / name / "model.yaml", SHARED / name / "log0.csv"
    return python_seconds("-m", "dd_estimator", "run", *files, "-o", "-", repeats=2, quiet=True)


def robots() -> None:
    rows: list[list[object]] = []
    commands = {
        (name, 256): _command_seconds(name) for name in ("rail", "woods", "plaza", "mrclam")
    }
    runs = [(name, logs(name)[0], boxes) for name, boxes in commands]
    runs.append(("mrclam", logs("mrclam")[0], 2560))
    cleaned = _without_outliers(logs("mrclam")[0])
    runs += [("mrclam, no outliers", cleaned, boxes) for boxes in (256, 25_600)]
    for name, log, boxes in runs:
        widths, seconds, bad = [], 0.0, 0
        for (estimate, time), truth in zip(
            steps(Observer(log.model, boxes), log), log.truth[1:], strict=True
        ):
            widths.append(estimate.upper - estimate.lower)
            seconds += time
            bad += estimate.status != "ok" or not estimate.contains(truth)
        duration = len(widths) * log.model.period
        whole = duration / commands[name, boxes] if (name, boxes) in commands else ""
        rows.append([name, boxes, len(widths), bad, medians(widths), duration / seconds, whole])
    header = ["Recording", "Boxes", "Steps", "Not ok or missed", "Median widths"]
    header += ["Times real time", "As a command"]
    table("Real robots, under `tight`", header, rows)
