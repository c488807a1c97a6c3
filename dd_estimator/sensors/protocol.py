"""What a sensor of the pose is: all that the rest of the package knows of a laser or its like."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from ..interval.compiler.jit import Floats
from ..regions.map import Map
from .audit import Path, Report, SensorLog
from .pose import BOUNDS, COUNTDOWNS, Pose


class TimedReading(NamedTuple):
    """A reading of `Model.pose_signals[signal]`, taken between two offsets from its step."""

    signal: int
    earliest: int  # in nanoseconds
    latest: int
    value: Hashable  # equal readings are repeats


class Match(NamedTuple):
    """What a reading leaves of a set of poses."""

    boxes: Floats  # laid out as in `pose.py`; none if nothing agrees with the reading
    best: Pose | None = None  # the pose that fits best, which is published and is no bound
    fit: float = 0.0  # of that pose, from 0 to 1
    memory: Any = None  # for the sensor's next reading. It must never change
    reason: str = ""  # why the reading cut nothing, or why it left nothing
    # Whether the set is in doubt, and `boxes` has places beside it. The step is then inconsistent,
    # and the next one goes on from these boxes.
    adds_places: bool = False

    @property
    def refutes_set(self) -> bool:
        """Whether the reading speaks against every pose that it was given."""
        return self.adds_places or not len(self.boxes)


class Simulated(Protocol):
    """What a simulated sensor has measured."""

    def message(self, header: Any, build: Callable[..., Any]) -> Any:
        """As its driver publishes it. `build(type, **fields)` makes a message from all fields."""
        ...


class PoseSignal(ABC):
    """A signal whose readings are no numbers: odometry, or a sensor of the pose."""

    name: str
    kind: ClassVar[type]  # the class of its readings
    message_type: ClassVar[str]  # of its topic, unless the parameters give another

    @abstractmethod
    def describe(self, pose: str) -> str:
        """A sentence for `check`. `pose` lists the states of the pose."""

    def objection(self, value: Any) -> str:
        """Why a value of its class is no reading, or else an empty text."""
        return ""


class PoseSensor(PoseSignal):
    """A sensor that cuts the set of poses. CONTRIBUTING.md has the recipe for a new one."""

    @abstractmethod
    def decode(self, message: Any, mounting: Callable[[], Floats]) -> Hashable:
        """The reading in a message. Raises InputError if the message has another shape.

        `mounting()` looks up the pose of the message's frame in the base, as a 4 by 4 matrix.
        """

    @abstractmethod
    def contract(self, boxes: Floats, reading: Any, guess: Pose | None, memory: Any) -> Match:
        """Keep every pose of the boxes that agrees with the reading, and leave `boxes` unchanged.

        A part of a box keeps that box's further columns. `guess` is only a hint. `memory` is that
        of the last `Match`, and None when a track begins. A step may be run more than once, so the
        sensor itself remembers nothing.
        """

    @abstractmethod
    def simulate(self, pose: Pose, random: np.random.Generator) -> Simulated:
        """What it may measure at that pose, within its bounds."""

    @property
    def maps(self) -> tuple[Map, ...]:
        """Those that it locates the robot on. The first bounds x and y."""
        return ()

    def prepare(self) -> None:
        """Do the slow work that the first reading would otherwise wait for."""
        return

    def duration(self, reading: Any) -> float:
        """For how many seconds before its time the reading was being taken."""
        return 0.0

    def in_an_instant(self, reading: Any) -> Hashable:
        """The same reading, with no duration."""
        return reading  # type: ignore[no-any-return]

    def steadied(self, reading: Any, base_at: Callable[[Floats], Floats]) -> Hashable:
        """A reading that has a duration, as if it had all been taken at its end.

        `base_at(ages)` gives the poses of the base so many seconds earlier, seen from its last.
        """
        raise NotImplementedError

    def diagnose(self, fit: float, reason: str) -> str:
        """A warning about its last `Match`, or an empty text."""
        return reason and f"{self.name} cuts nothing: {reason}"

    def check(self, log: SensorLog, report: Report) -> Path | None:
        """Compare its bounds with a log. By default, count the readings that exclude the reference.

        Without a reference it may return the poses that it finds, to judge the odometry by.
        """
        if not log.reference:
            report.note(f"The log has no reference to compare {self.name} with.")
            return None
        _, poses, errors = log.reference(log.times)
        boxes = np.stack([poses - errors, poses + errors], axis=2).reshape(-1, 1, BOUNDS)
        boxes = np.pad(boxes, ((0, 0), (0, 0), (0, COUNTDOWNS - BOUNDS)))
        known = [row for row in zip(boxes, log.readings, strict=True) if np.isfinite(row[0]).all()]
        breaks = [not len(self.contract(box, reading, None, None).boxes) for box, reading in known]
        report.count(self.name, f"the bound on {self.name}", breaks)
        return None
