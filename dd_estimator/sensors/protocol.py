"""What the timeline and the observer need of a reading that is no number."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple, Protocol

from ..interval.compiler.jit import Floats
from ..regions.map import Map
from .pose import Pose


class Sensed(NamedTuple):
    """A reading of `Model.pose_signals[signal]`, taken between two offsets from its step."""

    signal: int
    earliest: int  # in nanoseconds
    latest: int
    value: Hashable  # equal readings are repeats


class Match(NamedTuple):
    """What a reading leaves of a set of poses."""

    boxes: Floats  # laid out as in `pose.py`; none if nothing agrees with the reading
    best: Pose | None = None  # the pose that fits best, which is no bound
    fit: float = 0.0  # of that pose, from 0 to 1


class PoseSignal(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def kind(self) -> type:
        """The class of its readings."""
        ...

    def objection(self, value: Any) -> str:
        """Why a value of that class is no reading, or else an empty text."""
        ...


class PoseSensor(PoseSignal, Protocol):
    """A new kind of sensor is a class with these methods."""

    @property
    def map(self) -> Map | None: ...

    def diagnose(self, fit: float, reason: str) -> str:
        """A warning about its last reading, or an empty text."""
        ...

    def prepare(self) -> None:
        """Do the slow work that the first reading would otherwise wait for."""
        ...

    def contract(self, boxes: Floats, reading: Any, guess: Pose | None, usual_fit: float) -> Match:
        """Keep every pose of the boxes that agrees with the reading, and leave `boxes` unchanged.

        A part of a box keeps that box's further columns. The last two arguments are only hints.
        """
        ...
