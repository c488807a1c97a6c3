"""How `run` and `check` scale with the length of a log. Each runs in a process of its own."""

from __future__ import annotations

import contextlib
import io
import tempfile
import time
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from dd_estimator.cli.main import main
from dd_estimator.interval.compiler.jit import Floats
from dd_estimator.logs.bag.definitions import known_types
from dd_estimator.timeline.messages.sources import SAMPLE_TYPE
from dd_estimator.timeline.timing import SECOND

from .problems import apart, megabytes, table

_STEPS, _FACTOR = 3000, 10
_MODEL = """
period: 0.1
states: {x: {initial: 5}}
inputs: {v: {range: 2}}
disturbances: {slip: 0.1}
dynamics: {x: x + dt*(v + slip)}
measurements: {gap: {equation: x, noise: 0.05}}
"""
_CASES = {
    "`run`, CSV": ("run", "sorted.csv", "out.csv"),
    "`run`, shuffled CSV": ("run", "shuffled.csv", "out.csv"),
    "`run`, mcap": ("run", "bag", "out.csv"),
    "`check -o`, CSV": ("check", "sorted.csv", "out.yaml"),
}


def report() -> None:
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as name:
        folders = [_logs(Path(name), steps) for steps in (_STEPS // 10, _STEPS, _FACTOR * _STEPS)]
        for label, case in _CASES.items():
            _, short, long = apart(_costs, folders, *case)
            each = 1e6 * long[0] / (_FACTOR * _STEPS)
            rows.append([label, each, long[0] / short[0], long[1], long[1] / short[1]])
    table(
        f"A log of {_FACTOR * _STEPS:,} steps with its truth, and the ratios to one of {_STEPS:,}",
        ["Command", "µs of CPU a step", "Time ratio", "Peak memory, MB", "Memory ratio"],
        rows,
    )


def _command(*arguments: object) -> None:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        code = main(list(map(str, arguments)))
    if code:
        raise RuntimeError(printed.getvalue())


def _logs(parent: Path, steps: int) -> Path:
    """A cart that drives to and fro, as a sorted and a shuffled CSV file and as a bag."""
    (folder := parent / str(steps)).mkdir()
    (folder / "model.yaml").write_text(_MODEL)
    random = np.random.default_rng(0)
    x = 4 * np.sin(np.arange(steps + 1) / 30)
    v = np.diff(x) / 0.1 + random.uniform(-0.09, 0.09, steps)
    rows = np.c_[np.arange(steps) / 10, v, x[:-1] + random.uniform(-0.04, 0.04, steps), x[:-1]]
    for name, own in (("sorted.csv", rows), ("shuffled.csv", random.permutation(rows))):
        np.savetxt(folder / name, own, "%.9f", ",", header="time,v,gap,true_x", comments="")
    _write_bag(folder / "bag", rows[:, 1:])
    return folder


def _write_bag(path: Path, rows: Floats) -> None:
    store = known_types()
    sample, header, stamp = (
        store.types[kind]
        for kind in (SAMPLE_TYPE, "std_msgs/msg/Header", "builtin_interfaces/msg/Time")
    )
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        topics = {
            name: writer.add_connection(topic, SAMPLE_TYPE, typestore=store)
            for name, topic in (("v", "/input"), ("gap", "/measurement"), ("x", "/truth"))
        }
        for step, row in enumerate(rows):
            now = SECOND + step * SECOND // 10
            for at, (name, topic) in enumerate(topics.items()):
                message = sample(header(stamp(*divmod(now, SECOND)), ""), [name], row[at : at + 1])
                writer.write(topic, now, store.serialize_cdr(message, SAMPLE_TYPE))


def _costs(folders: list[Path], command: str, log: str, output: str) -> list[tuple[float, float]]:
    """Seconds, and the peak of megabytes so far. The first log only serves to load the kernels."""
    costs = []
    for folder in folders:
        start = time.process_time()
        _command(command, folder / "model.yaml", folder / log, "-o", folder / output)
        costs.append((time.process_time() - start, megabytes("VmHWM")))
    return costs
