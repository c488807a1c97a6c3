"""Speed against the baseline and the machine's limit, the worst ticks, scaling and start-up.

The limit is the tape instructions that a step runs, times the cost of one outward-rounded vector
addition. The median and the tail are over one long run, so they include the host's load. Under
`tight`, re-paving can grow faster than the boxes, because its tree of cuts gets deeper. Two
independent halves of a problem on two threads show the most that a second thread could gain.
"""

from __future__ import annotations

import re
import tempfile
import time
import timeit
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from dd_estimator import Model, Observer
from dd_estimator.interval.compiler.jit import dispatcher
from dd_estimator.interval.machine import OPCODE, SKIP, STRIDE, TARGET, aligned_zeros, run_once
from dd_estimator.interval.operations import arithmetic
from dd_estimator.model.evaluator import tape_runner
from dd_estimator.model.symbolic.tape import Assembly, Tape

from .numpy_paper import NumpyPaper
from .problems import (
    SETTINGS,
    Log,
    best_times,
    logs,
    ours,
    python_seconds,
    simulated,
    steps,
    table,
    tank_chain,
)

_STRATEGIES = ("paper", "tight")
_FIRST_ESTIMATE = "import sys, dd_estimator as d; d.Observer(d.Model.load(sys.argv[1])).correct()"


def _one_operation() -> float:
    """Seconds per box for an outward-rounded addition, the cheapest that a tape has."""
    assembly, length, boxes = Assembly(), 2000, 256
    tape = Tape(assembly)
    total = term = tape.load(0)
    for _ in range(length):
        total = tape.apply(arithmetic.add, total, term)
    tape.store(0, total)
    tape.finish()
    run = partial(
        tape_runner(), assembly.machine(boxes), aligned_zeros(2 * boxes).reshape(2, -1), boxes
    )
    return min(timeit.repeat(run, number=1, repeat=200)) / length / boxes


def _operations(observer: Observer) -> int:
    """Instructions on single boxes in a step that has every reading and needs no fallback."""
    plan, code = observer._program.plan, observer._program.machine.code
    varying = code[:, STRIDE] > 0
    for at in np.flatnonzero(code[:, OPCODE] == SKIP):
        varying[at + 1 : at + 1 + code[at, TARGET]] = False
    spans = [(g["budget"], g["predict"], g["predict_end"]) for g in plan.groups]
    spans += [(plan.groups[use["group"]]["budget"], use["start"], use["stop"]) for use in plan.uses]
    return sum(int(boxes * varying[start:stop].sum()) for boxes, start, stop in spans)


def steps_in_detail() -> None:
    rows, operation = list[list[object]](), _one_operation()
    for name in ("vdp_mu5", "tank30"):
        boxes, own = SETTINGS[name], logs(name)
        baseline = partial(lambda boxes, log: NumpyPaper(log.model, boxes), boxes)
        numpy, *times = best_times([baseline, *(ours(boxes, s) for s in _STRATEGIES)], own, 15)
        for strategy, seconds in zip(_STRATEGIES, times, strict=True):
            observer, every = Observer(own[0].model, boxes, strategy), []
            for log in own * 40:
                observer.reset()
                every += [seconds for _, seconds in steps(observer, log)]
            tails = (1e6 * np.percentile(every, [50, 99.9])).tolist()
            floor = _operations(observer) * operation
            rows.append([name, strategy, 1e6 * seconds, numpy / seconds, seconds / floor, *tails])
    header = [
        "Setting",
        "Strategy",
        "µs/step",
        "Times NumPy",
        "Over the floor",
        "Median µs",
        "99.9% µs",
    ]
    table(f"A step, where one vector addition costs {1e9 * operation:.2f} ns per box", header, rows)


def vectors() -> None:
    """The tape machine, compiled afresh so that its assembly can be read."""
    compiled = dispatcher(run_once)
    compiled(Assembly().machine(columns=0), np.zeros((2, 2)), 0)
    code = compiled.inspect_asm(compiled.signatures[0])
    found = re.findall(r"\bv?(?:add|sub|mul|div|sqrt|min|max|fn?m(?:add|sub)\d+)([ps])d\b", code)
    row: list[object] = [
        found.count("p"),
        found.count("s"),
        len(re.findall(r"\b(?:sin|cos|tanh?|atan2|exp|log|pow)\b(?![.:])", code)),
    ]
    table(
        "Arithmetic in the machine code of all tapes (x86)",
        ["Vector", "Scalar", "Calls to the C library's functions"],
        [row],
    )


def _memory(log: Log, boxes: int, strategy: str) -> int:
    tracemalloc.start()
    for _ in steps(Observer(log.model, boxes, strategy), log, 10):
        pass
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling() -> None:
    vdp, tanks = logs("vdp_mu5")[0], logs("tank30")[0]
    short, long = (simulated(Model.parse(tank_chain(count))) for count in (30, 300))
    rows: list[list[object]] = []
    for title, *runs in (
        ("vdp_mu5, 251 to 2510 boxes", (vdp, 251), (vdp, 2510)),
        ("tank30, 246 to 2460 boxes", (tanks, 246), (tanks, 2460)),
        ("30 to 300 tanks, 246 boxes", (short, 246), (long, 246)),
    ):
        for strategy in _STRATEGIES:
            times = [
                [best_times([ours(m, strategy)], [log], 1)[0] for log, m in runs] for _ in range(10)
            ]
            small, large = np.min(times, axis=0)
            less, more = (_memory(log, boxes, strategy) for log, boxes in runs)
            rows.append([title, strategy, float(large / small), more / less])
    table("Ten times the work", ["Change", "Strategy", "Time", "Memory"], rows)


def start_up() -> None:
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as folder:
        (chain := Path(folder, "300 tanks")).write_text(tank_chain(300))
        for model in (Path("vdp_mu5"), Path("rover"), Path("tank30"), chain):
            rows.append([model.name, python_seconds("-c", _FIRST_ESTIMATE, model, repeats=4)])
    table(
        "From starting Python to the first estimate, with a warm cache", ["Model", "Seconds"], rows
    )


def threads() -> None:
    """The most that a second thread could give: two halves that never have to agree."""
    rows, log = list[list[object]](), logs("vdp_mu5")[0]

    def seconds(boxes: int, parts: int) -> float:
        observers = [Observer(log.model, boxes // parts, "paper") for _ in range(parts)]
        with ThreadPoolExecutor(parts) as pool:
            start = time.perf_counter()
            list(pool.map(lambda observer: sum(t for _, t in steps(observer, log, 30)), observers))
            return time.perf_counter() - start

    for boxes in (250, 2500, 25_000, 250_000):
        one, two = np.min([[seconds(boxes, parts) for parts in (1, 2)] for _ in range(5)], axis=0)
        rows.append([boxes, float(one / two)])
    table("The most that two threads could gain on vdp_mu5", ["Boxes", "Speed-up"], rows)
