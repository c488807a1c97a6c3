"""Localising on a very large map, and for an hour. Each runs in a process of its own."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterable, Iterator
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from dd_estimator import Model, Observer
from dd_estimator.examples import shipped_folder
from dd_estimator.sensors.laser.sweep import Sweep
from dd_estimator.simulation import Simulation
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.timeline import Timeline
from dd_estimator.timeline.timing import SECOND

from .problems import apart, megabytes, table

MAP = shipped_folder("config") / "maps/corridor.yaml"
_START = {"x": 5.5, "y": 2.5, "theta": 2.0}
_INITIAL = {name: [value - 0.3, value + 0.3] for name, value in _START.items()}
_SIDE, _STEPS, _PERIOD = 4000, 500, 0.2  # a scan every 0.2 s


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            [label, *apart(_on_map, path)]
            for label, path in (("300 x 220", MAP), ("4,000 x 4,000", _tiled(Path(folder))))
        ]
    header = ["Cells", "Load, s", "Peak memory, MB", "Tracking, ms a scan", "ok steps"]
    table("The same drive on the demo's map, and on a map that is tiled with it", header, rows)
    header = ["Minutes", "Scans", "ok steps", "Memory, MB"]
    table("An hour of scans through the node's timeline", header, apart(_hour))


def readings(simulation: Simulation) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each true state, with its readings as the observer takes them."""
    for moment in simulation:
        sensed = simulation.sensed.items()
        yield moment.state, {n: x.scan() if isinstance(x, Sweep) else x for n, x in sensed}


def _tiled(folder: Path) -> Path:
    tile = np.asarray(Image.open(MAP.with_suffix(".png")))
    tiles = np.tile(tile, (_SIDE // tile.shape[0] + 1, _SIDE // tile.shape[1] + 1))
    Image.fromarray(tiles[-_SIDE:, :_SIDE]).save(folder / MAP.with_suffix(".png").name)
    (folder / MAP.name).write_text(MAP.read_text())
    return folder / MAP.name


def _model(path: Path) -> Model:
    return Model.load("localization", maps={"walls": path}, initial=_INITIAL, period=_PERIOD)


def _drive() -> list[dict[str, Any]]:
    return [own for _, own in islice(readings(Simulation(_model(MAP), start=_START)), _STEPS)]


def _follow(timeline: Timeline, drive: Iterable[dict[str, Any]]) -> Iterator[int]:
    """For each scan, how many `ok` steps it has given."""
    for step, sensed in enumerate(drive):
        stamp = SECOND + round(step * _PERIOD * SECOND)
        timeline.set_clock(stamp + round(0.9 * _PERIOD * SECOND))
        for name, value in sensed.items():
            timeline.add(Sample(stamp, name, value, name))
        yield sum(result.estimate.status == "ok" for result in timeline.advance())


def _on_map(path: Path) -> list[object]:
    drive = _drive()
    Observer(_model(MAP)).prepare()  # loads the kernels
    start = time.process_time()
    timeline = Timeline(Observer(_model(path)))
    loaded = time.process_time()
    ok = sum(_follow(timeline, drive))
    each = 1e3 * (time.process_time() - loaded) / _STEPS
    return [loaded - start, megabytes("VmHWM"), each, f"{ok} of {_STEPS}"]


def _hour() -> list[list[object]]:
    """The same drive, forwards and backwards in turn."""
    drive, rows, ok, done = _drive(), list[list[object]](), 0, 0
    counts = _follow(Timeline(Observer(_model(MAP))), cycle(drive + drive[::-1]))
    for minutes in (5, 30, 60):
        scans = round(60 * minutes / _PERIOD)
        ok, done = ok + sum(islice(counts, scans - done)), scans
        rows.append([minutes, scans, ok, megabytes("VmRSS")])
    return rows
