"""Run all benchmarks, or the parts that are named, and print Markdown tables."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"


class Part(NamedTuple):
    function: str  # as module.name, within this package
    needs_shared: bool = False  # simulated logs cannot serve it
    arguments: Callable[[argparse.Namespace], list[Any]] = lambda options: []


def _picture(name: str) -> Callable[[argparse.Namespace], list[Any]]:
    return lambda options: [options.plot.with_name(name)]


PARTS = {
    "choice": Part("choice.report", True, _picture("choice.png")),
    "rivals": Part("rivals.report.report", False, lambda options: [options.all_logs]),
    "sweeps": Part("sweeps.draw", False, lambda options: [options.plot]),
    "kalman": Part("kalman.report", True),
    "published": Part("tightness.published"),
    "peers": Part("peers.report"),
    "best": Part("tightness.against_best", True),
    "robots": Part("tightness.robots", True),
    "attainable": Part("attainable.report", True),
    "coupled": Part("coupled.report", True),
    "flows": Part("flows.report", True),
    "wide": Part("wide.report", True),
    "laser": Part("laser.run", True),
    "scenes": Part("laser.scenes", True),
    "maps": Part("laser_scale.run"),
    "safety": Part("safety.report", True),
    "office": Part("office.report", True),
    "passages": Part("passages.report"),
    "driving": Part("real_driving.report", True),
    "product": Part("product.report"),
    "logs": Part("logs.report"),
    "processors": Part("processors.report"),
    "steps": Part("speed.steps_in_detail"),
    "vectors": Part("speed.vectors"),
    "scaling": Part("speed.scaling"),
    "start": Part("speed.start_up"),
    "cold": Part("product.cold_start"),
    "picture": Part("guard_picture.draw", False, _picture("guard.png")),
    "collapse": Part("laser_picture.draw", False, _picture("localization.png")),
    "idea": Part("idea_picture.draw", False, _picture("idea.png")),
    "threads": Part("speed.threads"),
}
_TOGETHER = ("choice", "rivals", "sweeps", "kalman")  # they share measurements, and so a process
_ALONE = "threads"  # it needs every core


def _run(name: str, options: argparse.Namespace) -> bool:
    """Run a part in this process, and say whether it did not fail."""
    from .problems import SHARED

    part, start, spent = PARTS[name], time.perf_counter(), sum(os.times()[:4])
    if not SHARED.is_dir():
        outcome = "is skipped" if part.needs_shared else "uses simulated logs"
        print(f"\nThere is no {SHARED}, so `{name}` {outcome}.")
        if part.needs_shared:
            return True
    module, _, function = part.function.rpartition(".")
    try:
        getattr(import_module(f"benchmarks.{module}"), function)(*part.arguments(options))
    except Exception:
        print(f"\n`{name}` failed:\n{traceback.format_exc()}", flush=True)
        return False
    seconds, spent = time.perf_counter() - start, sum(os.times()[:4]) - spent
    print(f"\n`{name}` took {seconds:.0f} s, and {spent:.0f} s of CPU.", flush=True)
    return True


def _run_apart(names: list[str], options: argparse.Namespace) -> bool:
    """In a new process, since some parts change the rounding mode or the garbage collector."""
    command = [sys.executable, "-m", "benchmarks", *names, f"--plot={options.plot}"]
    command += ["--all-logs"] * options.all_logs
    done = subprocess.run(command, stdout=subprocess.PIPE if options.jobs > 1 else None, text=True)
    print(done.stdout or "", end="", flush=True)
    return done.returncode == 0


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("make bench ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument(
        "--plot",
        type=Path,
        default=Path("build/sweeps.png"),
        help="the file for the sweeps; the other pictures go beside it",
    )
    parser.add_argument("--jobs", type=int, default=1, help="parts at a time; times get noisier")
    parser.add_argument("--all-logs", action="store_true", help="run the rivals on every tank log")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    return options


def main() -> None:
    options = _options()
    options.plot.parent.mkdir(parents=True, exist_ok=True)
    batches: dict[str, list[str]] = {}
    for name in options.parts or PARTS:
        batches.setdefault(_TOGETHER[0] if name in _TOGETHER else name, []).append(name)
    if len(batches) == 1:
        passed = {name: _run(name, options) for names in batches.values() for name in names}
        sys.exit(not all(passed.values()))
    last = batches.pop(_ALONE, None)
    with ThreadPoolExecutor(options.jobs) as pool:
        runs = {
            " ".join(names): pool.submit(_run_apart, names, options) for names in batches.values()
        }
        try:
            passed = {names: run.result() for names, run in runs.items()}
        finally:
            pool.shutdown(cancel_futures=True)  # after Ctrl-C, start no further part
    if last:
        passed[_ALONE] = _run_apart(last, options)
    if failed := [names for names, own in passed.items() if not own]:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
