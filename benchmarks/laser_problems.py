"""The laser problems: reading them and running them."""

from __future__ import annotations

import math
import pathlib
import time
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from dd_estimator import Estimate, Pose
from dd_estimator.interval.compiler.jit import Floats
from dd_estimator.logs.opening import open_log
from dd_estimator.logs.recording import Recording
from dd_estimator.logs.replay import Replay
from dd_estimator.parameters.adapting import adapted_model, located
from dd_estimator.parameters.file import read_parameters
from dd_estimator.parameters.settings import Settings
from dd_estimator.sensors.audit import Path
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.timing import SECOND

from .problems import SHARED

NAMES = ("office", "intel", "olin")
_OF_THE_LASER = ("wall_tolerance", "fit_margin", "least_fit")
SLACK = 0.02  # metres and radians by which a reference may be off


class Step(NamedTuple):
    time: float
    estimate: Estimate

    @property
    def width(self) -> float:
        return float((self.estimate.upper - self.estimate.lower)[:2].max())


class Problem:
    """With its own constants for the odometry, and the laser's at their defaults."""

    def __init__(self, name: str, parent: pathlib.Path = SHARED) -> None:
        self.name, self.folder = name, parent / name
        given = located(read_parameters(self.folder / "params.yaml"), self.folder)
        self._given = {key: x for key, x in given.items() if not key.endswith(_OF_THE_LASER)}
        self.samples = list(open_log(self.folder / "bag", self.settings()).samples)
        table = np.loadtxt(self.folder / "reference.csv", delimiter=",", skiprows=1)
        self.reference = Path(table[:, 0], table[:, 1:4], np.zeros((len(table), 3)))
        odometry = [own for own in self.samples if own.name == "odom"]
        times, poses = (
            np.array([own.stamp / SECOND for own in odometry]),
            [o.value for o in odometry],
        )
        self.odometry = Path(times, np.array(poses), np.zeros((len(times), 3)))
        self.scans = [own for own in self.samples if own.name == "scan"]

    def settings(self, *, anywhere: bool = False, **constants: float) -> Settings:
        given = {n: x for n, x in self._given.items() if not (anywhere and "initial." in n)}
        given |= {f"constants.{name}": value for name, value in constants.items()}
        return Settings(adapted_model("localization", given), given)

    def truth(self, seconds: float) -> Floats:
        """NaN outside the reference. Its times are rounded to the microsecond."""
        first, last = self.reference.times[[0, -1]]
        near = min(max(seconds, first), last)
        pose: Floats = self.reference.at([near if abs(near - seconds) < 1e-5 else seconds])[0]
        return pose

    def misses(self, step: Step) -> bool:
        if (
            not (location := step.estimate.location)
            or np.isnan(pose := self.truth(step.time)[:3])[0]
        ):
            return False
        boxes = location.boxes
        apart = pose - 0.5 * (boxes.lower + boxes.upper)
        apart[:, 2] = (apart[:, 2] + math.pi) % math.tau - math.pi
        return not (np.abs(apart) <= 0.5 * (boxes.upper - boxes.lower) + SLACK).all(axis=1).any()

    def starts(self, count: int) -> list[int]:
        """The stamps of scans that are evenly spread over the log, from the first."""
        return [self.scans[k * (len(self.scans) - 10) // count].stamp for k in range(count)]


@cache
def problem(name: str) -> Problem:
    return Problem(name)


def steps(settings: Settings, samples: Sequence[Sample]) -> Iterator[Step]:
    recording = Recording("log", samples[0].stamp, samples[-1].stamp, samples)
    for row in Replay(recording, settings.observer(), settings.timing):
        yield Step(row.result.stamp / SECOND, row.result.estimate)


def timed(items: Iterator[Any]) -> Iterator[tuple[Any, float]]:
    """Each item with the CPU seconds that it took."""
    start = time.process_time()
    for item in items:
        yield item, time.process_time() - start
        start = time.process_time()


def distance(pose: Pose, truth: Floats) -> float:
    return math.hypot(pose.x - truth[0], pose.y - truth[1])
