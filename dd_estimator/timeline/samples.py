"""What goes into the timeline, and what comes out."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..observer.estimate import Estimate


class Sample(NamedTuple):
    stamp: int
    name: str
    value: Any  # a float, or a reading of one of the model's `pose_signals`
    source: str


class Arrival(Sample):
    """A sample whose stamp is only when it arrived."""

    __slots__ = ()


class Result(NamedTuple):
    """An estimate and the time for which it holds."""

    stamp: int
    step: int
    epoch: int
    estimate: Estimate
