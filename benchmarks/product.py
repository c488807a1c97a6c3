"""What users get of the kernel's speed: the command, a whole run, and the dear functions.

The command's step is the difference between a log of 5,000 steps and its first tenth, so that
starting up does not count.
"""

from __future__ import annotations

import contextlib
import io
import math
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np

from dd_estimator import Model, Observer
from dd_estimator.cli.main import main
from dd_estimator.interval.lanes import WIDTH
from dd_estimator.interval.machine import aligned_zeros
from dd_estimator.model.evaluator import Evaluator, tape_runner
from dd_estimator.model.file.parser import parse
from dd_estimator.model.symbolic.expression import Graph

from .numpy_paper import NumpyPaper
from .problems import SETTINGS, Log, logs, python_seconds, step_time, table

_STEPS, _TURNS = 5000, 12
_START = "import sys, dd_estimator as d; d.Observer(d.Model.load(sys.argv[1]))"


def _command(*arguments: object) -> float:
    start = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        main(list(map(str, arguments)))
    return time.perf_counter() - start


def _lines(log: Log, offset: float) -> list[str]:
    """Without the truth. Readings off the grid have rows of their own."""
    model = log.model
    lines = [",".join(("time", *model.input_names, *model.measurement_names))]
    for k, row in enumerate(zip(log.inputs.tolist(), log.readings.tolist(), strict=True)):
        u, y = (["" if math.isnan(x) else repr(x) for x in part] for part in row)
        parts = [(0.0, u, [""] * len(y)), (offset, [""] * len(u), y)] if offset else [(0.0, u, y)]
        lines += [",".join([f"{(k + at) * model.period:.9f}", *a, *b]) for at, a, b in parts]
    return lines


def _command_ratios(name: str, folder: Path) -> list[float]:
    model, simulated = Model.load(name), folder / "simulated.csv"
    _command("simulate", name, "--params", name, "--steps", _STEPS, "-o", simulated)
    data, inputs = np.genfromtxt(simulated, delimiter=",", skip_header=1), len(model.inputs)
    u, y = np.split(data[:, 1 : 1 + inputs + len(model.measurements)], [inputs], axis=1)
    log = Log(model, np.ascontiguousarray(u), np.ascontiguousarray(y), data)
    timers = [lambda: step_time(Observer(model), log)]
    for lines in (_lines(log, 0.0), _lines(log, 0.01), simulated.read_text().splitlines()):
        for share in (1, 10):
            file = folder / f"{len(timers)}.csv"
            file.write_text("\n".join(lines[: len(lines) // share]) + "\n")
            timers.append(partial(_command, "run", name, file, "-o", folder / "out.csv"))
    step, *seconds = np.min([[timer() for timer in timers] for _ in range(_TURNS)], axis=0)
    return [1e6 * step, *np.subtract(seconds[::2], seconds[1::2]) / (0.9 * _STEPS) / step]


def commands() -> None:
    """The cost of a step is the difference between a long log and its first tenth."""
    rows: list[list[object]] = []
    for name in ("vdp_mu5", "rover"):
        with tempfile.TemporaryDirectory() as folder:
            rows.append([name, *_command_ratios(name, Path(folder))])
    table(
        "A step of `run`, from CSV to CSV, over `Observer.step`",
        ["Model", "µs by `step`", "On the grid", "Off the grid", "With the truth to score"],
        rows,
    )


def _run_time(observer: Observer, log: Log) -> float:
    run = partial(observer.run, log.inputs, log.readings)
    return timeit.timeit(run, number=1) / (len(log.readings) - 1)


def _prediction_time(observer: Observer) -> float:
    """The prediction's tape alone, on a full budget of the observer's boxes."""
    machine, (group,) = observer._program.machine, observer._program.plan.groups
    tape = machine._replace(code=machine.code[group["predict"] : group["predict_end"]])
    count, (own,) = int(group["budget"]), observer.estimate.groups
    rows = np.stack([own.lower, own.upper], axis=2).reshape(len(own.lower), -1)
    start = np.resize(rows, (count + -count % WIDTH, rows.shape[1])).T
    boxes = aligned_zeros(start.size).reshape(start.shape)
    run, refill = partial(tape_runner(), tape, boxes, count), partial(np.copyto, boxes, start)
    return min(timeit.repeat(run, refill, number=1, repeat=20))


def runs() -> None:
    """Both take turns at all five logs, and the best run of each log counts."""
    rows: list[list[object]] = []
    for name in ("vdp_mu5", "tank30"):
        boxes, own = SETTINGS[name], logs(name)
        observer = Observer(own[0].model, boxes, "paper")
        turns = [
            (
                [step_time(NumpyPaper(log.model, boxes), log) for log in own],
                np.min([[_run_time(observer, log) for log in own] for _ in range(3)], axis=0),
                [_prediction_time(observer)] * len(own),
            )
            for _ in range(30)
        ]
        numpy, seconds, tape = np.min(turns, axis=0).mean(axis=1)
        rows.append([name, 1e6 * seconds, numpy / seconds, 1e6 * tape, numpy / tape])
    header = ["Setting", "µs/step", "Times NumPy", "µs in the prediction", "NumPy over that"]
    table("`Observer.run` under `paper`", header, rows)


def functions() -> None:
    def timer(pattern: str) -> Callable[[], object]:
        graph = Graph()
        names = {"x": graph.variable("x")}
        forms = zip(range(1, 61), cycle(pattern.split()))
        text = " + ".join(form.format(f"(x + {k / 100})") for k, form in forms)
        box = np.linspace(0.1, 0.7, 2048)[np.newaxis]
        evaluator = Evaluator(graph, [names["x"]], [parse(text, graph, names)])
        return partial(evaluator, box, box + 0.01)

    patterns = {
        "exp": "exp{}",
        "log": "log{}",
        "tanh": "tanh{}",
        "tan": "tan{}",
        "x^5": "{}^5",
        "x^1.5": "{}^1.5",
        "x^y": "{}^x",
        "exp, log, x^y, tan, tanh": "exp{} log{} {}^x tan{} tanh{}",
    }
    timers = [timer(pattern) for pattern in ("sin{}", *patterns.values())]
    sine, *others = np.min([[timeit.timeit(t, number=1) for t in timers] for _ in range(300)], 0)
    table("Time per operation, over `sin`", list(patterns), [[own / sine for own in others]])


def cold_start() -> None:
    rows: list[list[object]] = []
    for name in ("vdp_mu5", "imu", "battery"):
        with tempfile.TemporaryDirectory() as folder:
            command = [
                "-c",
                f"import os; os.environ['NUMBA_CACHE_DIR'] = {folder!r}; {_START}",
                name,
            ]
            rows.append([name, python_seconds(*command, repeats=1, quiet=True)])
    table("The first start, with nothing cached", ["Model", "Seconds"], rows)


def report() -> None:
    commands()
    runs()
    functions()
