"""The kernels compiled for other x86 processors, and with other numbers of lanes.

They run on this one, over 300 simulated steps. Generic x86-64 has no fused multiply-add, so last
bits differ. That, or another number of lanes, can change which box is split.
"""

from __future__ import annotations

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

import dd_estimator
from dd_estimator import Model, Observer
from dd_estimator.examples import shipped_folder
from dd_estimator.interval.compiler.jit import Floats
from dd_estimator.simulation import Simulation

from .problems import table

_CASES = (
    *(("vdp_mu5", "paper"), ("vdp_mu5", "tight"), ("tank30", "paper"), ("tank30", "tight")),
    *(("rover", "tight"), ("imu", "tight")),
)
# Numba's name of the processor, and the lanes.
_TARGETS = {
    "AVX2, 8 lanes": ("haswell", 8),
    "AVX2, 4 lanes": ("haswell", 4),
    "generic, 8 lanes": ("generic", 8),
}


def _measure(folder: Path) -> None:
    """In a process of its own: the seconds and the hulls of each case."""
    found = []
    for (name, strategy), log in zip(
        _CASES, pickle.loads((folder / "logs").read_bytes()), strict=True
    ):
        run = partial(Observer(Model.load(name), strategy=strategy).run, *log)
        found.append((min(timeit.repeat(run, number=1, repeat=10)), run().hulls))
    (folder / "found").write_bytes(pickle.dumps(found))


def _copy_with(lanes: int, folder: Path) -> None:
    package = Path(dd_estimator.__file__).parent
    shutil.copytree(package, folder / package.name)
    shutil.copytree(Path(__file__).parent, folder / "benchmarks")
    shutil.copytree(shipped_folder("config"), folder / "config")
    source = folder / package.name / "interval" / "lanes.py"
    source.write_text(source.read_text().replace("\nWIDTH = 8\n", f"\nWIDTH = {lanes}\n"))


def _on(processor: str, lanes: int, folder: Path) -> list[tuple[float, Floats]]:
    """With no processor named, the package itself runs, whose kernels are already compiled."""
    root, environment = Path(__file__).parents[1], dict(os.environ)
    if processor:
        root = folder / str(lanes)
        environment |= {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": ""}
        environment["NUMBA_CACHE_DIR"] = str(folder / "cache")
    command = [sys.executable, "-m", "benchmarks.processors", str(folder)]
    subprocess.run(command, cwd=root, env=environment, check=True, capture_output=True)
    found: list[tuple[float, Floats]] = pickle.loads((folder / "found").read_bytes())
    return found


def _agreement(own: Floats, other: Floats) -> str:
    """The largest difference of a bound, as a share of the width."""
    lower, upper = np.hsplit(own, 2)
    share = (np.abs(own - other) / np.tile(upper - lower, 2)).max()
    return f"{share:.0e}" if share else "same"


def report() -> None:
    flags = Path("/proc/cpuinfo")
    if not flags.exists() or "avx2" not in flags.read_text():
        print("\nSkipped the other processors: this one has no AVX2")
        return
    with tempfile.TemporaryDirectory() as name:
        folder, logs = Path(name), []
        for model, _ in _CASES:
            _, y, u = map(
                np.array, zip(*islice(Simulation(Model.load(model), 0), 300), strict=True)
            )
            logs.append((u, y))
        (folder / "logs").write_bytes(pickle.dumps(logs))
        for lanes in (4, 8):
            _copy_with(lanes, folder / str(lanes))
        targets = [("", 8), *_TARGETS.values()]
        turns = [[_on(*target, folder) for target in targets] for _ in range(3)]
    seconds = np.min([[[case[0] for case in own] for own in turn] for turn in turns], axis=0)
    rows: list[list[object]] = []
    for at, case in enumerate(_CASES):
        (_, native), *others = (own[at] for own in turns[0])
        ratios = seconds[1:, at] / seconds[0, at]
        cells = [
            f"{r:.2f}, {_agreement(native, o[1])}" for r, o in zip(ratios, others, strict=True)
        ]
        rows.append([*case, *cells])
    title = "Time over this processor's own code, and the largest difference over the width"
    table(title, ["Model", "Strategy", *_TARGETS], rows)


if __name__ == "__main__":
    _measure(Path(sys.argv[1]))
