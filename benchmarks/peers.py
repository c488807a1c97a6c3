"""Other implementations of the paper's algorithm, on the same log.

That is each setting's first log, at its box budget, with the width taken on every tenth step.
"Single set" is `paper` with one box.
"""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

import numpy as np

from .numpy_paper import NumpyPaper
from .problems import SETTINGS, apart, best_times, logs, ours, steps, table

_WIDTH_EVERY = 10  # steps


def _maker(contender: str, boxes: int) -> Any:
    if contender == "codac":
        from .codac_paper import CodacPaper

        return lambda log: CodacPaper(log.model, boxes)
    if contender == "NumPy":
        return lambda log: NumpyPaper(log.model, boxes)
    return ours(1, "paper") if contender == "single set" else ours(boxes, contender)


def measure(contender: str, name: str) -> list[object]:
    """Milliseconds per step, size, width and missed truths on the setting's first log."""
    log, make = logs(name)[0], _maker(contender, SETTINGS[name])
    states = len(log.model.states)
    directions = np.random.default_rng(0).normal(size=(10 * states, states))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    try:
        with np.errstate(over="raise", invalid="raise"):
            estimates, times = zip(*steps(make(log), log), strict=True)
    except ArithmeticError:
        return ["diverges", "", "", ""]
    seconds = float(np.mean(times))
    if seconds < 1e-3:
        seconds = float(best_times([make], [log], 20)[0])
    size = np.mean([np.exp(np.log(e.upper - e.lower).mean()) for e in estimates])
    width = np.mean([e.width(directions) for e in estimates[_WIDTH_EVERY // 2 :: _WIDTH_EVERY]])
    misses = sum(not e.contains(x) for e, x in zip(estimates, log.truth[1:], strict=True))
    return [1e3 * seconds, float(size), float(width), misses]


def report() -> None:
    rows: list[list[object]] = []
    if not find_spec("codac"):
        print("codac is left out: it is not installed")
    for name in SETTINGS:
        results = {own: measure(own, name) for own in ("tight", "paper", "single set", "NumPy")}
        if find_spec("codac"):  # it changes the rounding mode, so it gets a process of its own
            results["codac"] = apart(measure, "codac", name)
        for contender, (time, *rest) in results.items():
            own = results["paper"][0]
            ratio = time / own if isinstance(time, float) and isinstance(own, float) else ""
            rows.append([name if contender == "tight" else "", contender, time, ratio, *rest])
    header = ["Setting", "Observer", "ms/step", "Over `paper`", "Size", "Width", "Missed"]
    table("Beside the peers, on each setting's first log", header, rows)
