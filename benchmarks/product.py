"""What users get of the kernel's speed: the command, a whole run, and the dear functions."""

from __future__ import annotations

import contextlib
import io
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np

from dd_estimator import Model, Observer
from dd_estimator.cli.main import main
from dd_estimator.model.evaluator import Evaluator
from dd_estimator.model.expression import Graph
from dd_estimator.model.parser import parse

from .numpy_paper import NumpyPaper
from .problems import SETTINGS, Log, best_times, logs, python_seconds, step_time, table

_STEPS = 3000
_START = "import sys, dd_estimator as d; d.Observer(d.Model.load(sys.argv[1]))"


def _command(*arguments: object) -> float:
    start = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        main(list(map(str, arguments)))
    return time.perf_counter() - start


def commands() -> None:
    """The cost of a step is the difference between a long log and its first tenth."""
    rows: list[list[object]] = []
    for name in ("vdp_mu5", "rover"):
        with tempfile.TemporaryDirectory() as folder:
            model, file = Model.load(name), Path(folder, "log.csv")
            _command("simulate", name, "--params", name, "--steps", _STEPS, "-o", file)
            data, inputs = np.genfromtxt(file, delimiter=",", skip_header=1), len(model.inputs)
            u, y = np.split(data[:, 1 : 1 + inputs + len(model.measurements)], [inputs], axis=1)
            log = Log(model, np.ascontiguousarray(u), np.ascontiguousarray(y), data)
            step = min(step_time(Observer(model), log) for _ in range(3))
            rows.append([name, 1e6 * step])
            for offset in (0.0, 0.01 * model.period):
                lines = ["time," + ",".join((*model.input_names, *model.measurement_names))]
                for k in range(len(data)):
                    own, read = (
                        ["" if np.isnan(x) else repr(x) for x in row[k].tolist()] for row in (u, y)
                    )
                    parts = (
                        [(0.0, own, read)]
                        if not offset
                        else [(0.0, own, [""] * len(read)), (offset, [""] * inputs, read)]
                    )
                    lines += [
                        ",".join([f"{k * model.period + at:.9f}", *a, *b]) for at, a, b in parts
                    ]
                seconds = []
                for share in (1, 10):
                    file.write_text("\n".join(lines[: len(lines) // share]) + "\n")
                    seconds.append(
                        min(
                            _command("run", name, file, "-o", Path(folder, "out.csv"))
                            for _ in range(3)
                        )
                    )
                rows[-1].append((seconds[0] - seconds[1]) / (0.9 * _STEPS) / step)
    table(
        "A step of `run`, from CSV to CSV, over `Observer.step`",
        ["Model", "µs by `step`", "On the grid", "Off the grid"],
        rows,
    )


def runs() -> None:
    rows: list[list[object]] = []
    for name in ("vdp_mu5", "tank30"):
        boxes, own = SETTINGS[name], logs(name)
        numpy = float(
            best_times([partial(lambda boxes, log: NumpyPaper(log.model, boxes), boxes)], own)[0]
        )
        observer = Observer(own[0].model, boxes, "paper")
        each = [
            min(timeit.repeat(partial(observer.run, log.inputs, log.readings), number=1, repeat=30))
            for log in own
        ]
        seconds = float(np.mean(each)) / (len(own[0].readings) - 1)
        rows.append([name, 1e6 * seconds, numpy / seconds])
    table("`Observer.run` under `paper`", ["Setting", "µs/step", "Times NumPy"], rows)


def functions() -> None:
    def seconds(pattern: str) -> float:
        graph = Graph()
        names = {"x": graph.variable("x")}
        text = " + ".join(pattern.format(f"(x + {k / 100})") for k in range(1, 60))
        box = np.linspace(0.1, 0.7, 2048)[np.newaxis]
        evaluate = partial(
            Evaluator(graph, [names["x"]], [parse(text, graph, names)]), box, box + 0.01
        )
        return min(timeit.repeat(evaluate, number=1, repeat=100))

    patterns = {
        "exp": "exp{}",
        "log": "log{}",
        "tanh": "tanh{}",
        "tan": "tan{}",
        "x^5": "{}^5",
        "x^1.5": "{}^1.5",
        "x^y": "{}^x",
    }
    sine = seconds("sin{}")
    table(
        "Time per operation, over `sin`",
        list(patterns),
        [[seconds(p) / sine for p in patterns.values()]],
    )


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
