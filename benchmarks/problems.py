"""The logs that everything is measured on, and running our observer over one."""

from __future__ import annotations

import csv
import os
import re
import subprocess
import sys
import time
import timeit
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dd_estimator import Model, Observer
from dd_estimator.interval.compiler.jit import Floats
from dd_estimator.simulation import Simulation

SHARED = Path(os.environ.get("DD_SHARED") or Path(__file__).parents[2] / "shared") / "problems"
# The paper's five settings, with its box budgets.
SETTINGS = {"vdp_mu5": 251, "vdp_mu01": 213, "vdp_mu5_noisy": 659, "tank30": 246, "tank30_noisy": 3}


class Log(NamedTuple):
    model: Model
    inputs: Floats
    readings: Floats
    truth: Floats


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def reference(name: str) -> list[dict[str, str]]:
    return [row for row in _rows(SHARED / "reference.csv") if row["problem"] == name]


@cache
def feasible(name: str) -> dict[int, list[list[float]]]:
    """States that agree with the first log, by step."""
    found: dict[int, list[list[float]]] = {}
    for row in _rows(SHARED / name / "feasible.csv"):
        found.setdefault(int(row.pop("step")), []).append(list(map(float, row.values())))
    return found


@cache
def logs(name: str) -> list[Log]:
    """The shared logs; without them, five simulated ones of a shipped setting."""
    if not SHARED.is_dir():
        return [simulated(Model.load(name), seed) for seed in range(5)]
    model, result = Model.load(SHARED / name / "model.yaml"), []
    columns = model.input_names, model.measurement_names, [f"true_{x}" for x in model.state_names]
    for rows in map(_rows, sorted((SHARED / name).glob("log*.csv"))):
        tables = [[[float(row[n] or "nan") for n in names] for row in rows] for names in columns]
        result.append(Log(model, *map(np.array, tables)))
    return result


def simulated(model: Model, seed: int = 0) -> Log:
    truth, readings, inputs = map(np.array, zip(*islice(Simulation(model, seed), 101), strict=True))
    return Log(model, inputs, readings, truth)


def tank_chain(count: int) -> str:
    """A chain of any length, like tank30: an inflow into, and no gauge on, every third tank."""
    tanks = range(count)
    lines = ["period: 0.5", "constants: {k: 0.015*sqrt(2*9.81)}", "states:"]
    lines += [f"  x{i}: {{initial: [16, 24]}}" for i in tanks]
    lines += ["inputs:", *(f"  u{i}: {{range: [0, 0.1]}}" for i in tanks[::3])]
    lines += ["disturbances:", *(f"  w{i}: 0.001" for i in tanks), "dynamics:"]
    for i in tanks:
        inflow = f" + k*sqrt(x{i - 1})" * (i > 0) + f" + u{i}" * (i % 3 == 0)
        lines.append(f"  x{i}: x{i} + dt*(-k*sqrt(x{i}){inflow}) + w{i}")
    lines += ["measurements:", *(f"  y{i}: {{equation: x{i}, noise: 0.2}}" for i in tanks if i % 3)]
    return "\n".join(lines)


def steps(observer: Any, log: Log, count: int | None = None) -> Iterator[tuple[Any, float]]:
    """The estimate and the seconds of each step after step 0, for any observer like ours."""
    observer.correct(log.readings[0])
    for u, y in zip(log.inputs[:count], log.readings[1:], strict=False):
        start = time.perf_counter()
        estimate = observer.step(u, y)
        yield estimate, time.perf_counter() - start


def step_time(observer: Any, log: Log, count: int | None = None) -> float:
    return float(np.mean([seconds for _, seconds in steps(observer, log, count)]))


def best_times(
    makers: list[Any], own: list[Log], repeats: int = 7, count: int | None = None
) -> Floats:
    """Seconds per step for each maker of observers: they take turns, and the best run counts."""
    runs = [
        [[step_time(make(log), log, count) for make in makers] for log in own]
        for _ in range(repeats)
    ]
    return np.asarray(np.min(runs, axis=0).mean(axis=0))


def python_seconds(*arguments: str | Path, repeats: int, quiet: bool = False) -> float:
    """The best time of a whole Python process."""
    run = partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=quiet)
    return min(timeit.repeat(run, number=1, repeat=repeats))


def apart(function: Any, *arguments: Any) -> Any:
    """Call it in a new process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def megabytes(key: str) -> float:
    """Of this process: VmRSS now, or VmHWM at its peak."""
    return int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def ours(boxes: int, strategy: str) -> Any:
    return lambda log: Observer(log.model, boxes, strategy)


def medians(widths: list[Floats]) -> str:
    return ", ".join(f"{width:.2f}" for width in np.median(widths, axis=0))


def table(title: str, header: list[str], rows: list[list[object]]) -> None:
    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return f"{value:.0f}" if 100 <= value < 1e6 else f"{value:#.3g}".rstrip(".")

    print(f"\n{title}\n")
    for row in [list[object](header), list[object](["---"] * len(header)), *rows]:
        print("| " + " | ".join(map(cell, row)) + " |", flush=True)
