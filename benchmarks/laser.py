"""Localising by a laser: widths, finding the robot, scenes, speed, and a particle filter."""

from __future__ import annotations

import math
import resource
import subprocess
import sys
import tempfile
import time
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from dd_estimator import Pose
from dd_estimator.sensors.laser.margin import needed_margin
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.timing import SECOND

from .laser_problems import (
    NAMES,
    SLACK,
    Problem,
    Step,
    distance,
    problem,
    steps,
    timed,
)
from .particles import ParticleFilter
from .problems import SHARED, table

_FOUND = 2.0  # metres of width
_STARTS = {"office": 1, "intel": 20, "olin": 1}
_RIVAL_STARTS, _RIVAL_SCANS, _NEAR = 20, 40, 0.5
_LONGEST_SEARCH = 500  # steps
_SEED = "4"
_SUMMARY = ["ok steps", "Missed", "Median width, m", "At 90%", "Margin needed"]


def run() -> None:
    runs = _runs()
    _tracking(runs)
    _speed(runs["office"])
    _against_particles(runs)
    _finding_against_particles()


def _runs() -> dict[str, list[tuple[Step, float]]]:
    return {
        own.name: list(timed(steps(own.settings(), own.samples))) for own in map(problem, NAMES)
    }


def _summary(own: Problem, run: list[Step]) -> list[object]:
    ok = [step for step in run if step.estimate.status == "ok"]
    widths = np.percentile([step.width for step in ok], [50, 90])
    return [f"{len(ok)} of {len(run)}", sum(map(own.misses, ok)), *map(float, widths)]


@cache
def _finding(own: Problem, start: int) -> tuple[float, int, bool]:
    """The seconds and the scans until the set is small, and whether it always held the truth."""
    samples, held = [sample for sample in own.samples if sample.stamp >= start], True
    for step in islice(steps(own.settings(anywhere=True), samples), _LONGEST_SEARCH):
        held &= not own.misses(step)
        if step.width < _FOUND:
            scans = sum(start <= scan.stamp <= step.time * SECOND + 1e3 for scan in own.scans)
            return step.time - start / SECOND, scans, held
    return math.inf, 10**9, held


def _tracking(runs: dict[str, list[tuple[Step, float]]]) -> None:
    rows = []
    for name, run in runs.items():
        own = problem(name)
        seconds, scans, held = zip(
            *(_finding(own, s) for s in own.starts(_STARTS[name])), strict=True
        )
        finding = [len(held), max(seconds), max(scans), held.count(False)]
        rows.append([name, *_summary(own, [step for step, _ in run]), _margin(own), *finding])
    header = ["Problem", *_SUMMARY, "Starts from anywhere"]
    header += ["Most seconds to under 2 m", "Most scans", "Starts with a miss"]
    table("Localising, with the laser's constants at their defaults", header, rows)


def _margin(own: Problem) -> object:
    """The most `fit_margin` that the reference needs on every fifth scan, against near rivals."""
    laser, scans = own.settings().model.scans[0], own.scans[::5]
    if scans[0].value.duration:
        return "-"
    known = [(s.value, own.truth(s.stamp / SECOND)) for s in scans if not laser.objection(s.value)]
    error = np.full(3, SLACK)
    return max(needed_margin(laser, scan, at, error) for scan, at in known if np.isfinite(at[0]))


def scenes() -> None:
    """The shared hard scenes, with a seed that no constant was chosen by."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, SHARED.parent / "scenes.py", folder, _SEED], check=True)
        rows = []
        for own in (Problem(path.name, path.parent) for path in sorted(Path(folder).iterdir())):
            run = list(steps(own.settings(), own.samples))
            rows.append([own.name, *_summary(own, run), _margin(own)])
    table("Hard scenes, with every constant at its default", ["Scene", *_SUMMARY], rows)


def _speed(run: list[tuple[Step, float]]) -> None:
    own = problem("office")
    command = [sys.executable, "-m", "dd_estimator", "run", "localization", f"{own.folder}/bag"]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(
        [*command, "--params", f"{own.folder}/params.yaml"], check=True, capture_output=True
    )
    spent = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    length = (own.samples[-1].stamp - own.samples[0].stamp) / SECOND
    times = 1e3 * np.percentile([seconds for _, seconds in run[1:]], [50, 99])
    header = ["Command, CPU s", "Times real time", "Median step, ms", "At 99%", "Period, ms"]
    row = [spent, length / spent, *map(float, times), 1e3 * own.settings().model.period]
    table("office as a command, start-up included, and its tracking steps", header, [[*row]])


def _filter(
    own: Problem, start: Pose | None, scans: list[Sample], fewest: int = 500
) -> tuple[list[float], list[float]]:
    """The error at each scan, and the seconds of each update."""
    particles = ParticleFilter(
        own.settings().model.scans[0].map, start, scans[0].stamp % 997, fewest
    )
    errors, seconds = [], []
    reported = own.odometry.at([scan.stamp / SECOND for scan in scans])
    for (stamp, _, scan, _), odometry in zip(scans, reported.tolist(), strict=True):
        if math.isfinite(odometry[0]):
            begin = time.process_time()
            if particles.update(Pose(*odometry), scan):
                seconds.append(time.process_time() - begin)
            errors.append(distance(particles.pose(Pose(*odometry)), own.truth(stamp / SECOND)))
    return errors, seconds


def _against_particles(runs: dict[str, list[tuple[Step, float]]]) -> None:
    rows: list[list[object]] = []
    _filter(problem("intel"), None, problem("intel").scans[:3])  # compiles it
    for name, run in runs.items():
        own = problem(name)
        ours = sum(seconds for _, seconds in run[1:]) / (len(own.scans) - 1)
        poses = [(step.estimate.location, own.truth(step.time)) for step, _ in run]
        errors = [distance(at.best, truth) for at, truth in poses if at and at.best]
        rows.append([name, "ours", 1e3 * ours, "", *map(float, np.nanpercentile(errors, [50, 99]))])
        for fewest, label in ((500, "AMCL's defaults"), (2000, "2,000 particles")):
            errors, seconds = _filter(own, Pose(*own.reference.poses[0]), own.scans, fewest)
            theirs, percentiles = float(np.mean(seconds)), np.nanpercentile(errors, [50, 99])
            rows.append([name, label, 1e3 * theirs, ours / theirs, *map(float, percentiles)])
    header = ["Problem", "Method", "ms a scan", "Ours over it", "Median error, m", "At 99%"]
    table("Tracking, beside a particle filter; ours by its best-fitting pose", header, rows)


def _finding_against_particles() -> None:
    own, found = problem("intel"), [0, 0]
    for start in own.starts(_RIVAL_STARTS):
        _, needed, held = _finding(own, start)
        scans = [scan for scan in own.scans if scan.stamp >= start][:_RIVAL_SCANS]
        found[0] += held and needed <= _RIVAL_SCANS
        found[1] += _filter(own, None, scans)[0][-1] < _NEAR
    header = ["Starts", "Ours: under 2 m wide, with the reference", "Particles: within 0.5 m"]
    table(f"intel from anywhere, within {_RIVAL_SCANS} scans", header, [[_RIVAL_STARTS, *found]])
