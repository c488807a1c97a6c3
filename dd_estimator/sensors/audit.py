"""What `check` lends a sensor: its part of a log, and a report to write its findings to."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..interval.compiler.jit import Floats
from .pose import Pose

HEADROOM = 1.25  # a suggested bound is this many times what was seen
_ROUGH_SHIFTS = sorted((tenths / 10 for tenths in range(-30, 31)), key=abs)
_SHIFT_HELPS = 0.75  # of the typical error without it


class Path(NamedTuple):
    """Poses in order of time, NaN where none is known. `error` is laid out like them."""

    times: Floats
    poses: Floats
    error: Floats

    def at(self, times: ArrayLike) -> Floats:
        """Interpolated, for a path without gaps; NaN outside it."""
        (x, y, yaw), times = self.poses.T, np.asarray(times, float)
        sides = (x, y, np.unwrap(yaw))
        return np.transpose([np.interp(times, self.times, s, math.nan, math.nan) for s in sides])


class SensorLog(NamedTuple):
    """One sensor's readings, with their times in seconds and what else is known of the pose."""

    times: Floats
    readings: Sequence[Any]
    reference: Callable[[Floats], Path] | None  # the true poses at any times, if the log has them
    start: Pose | None  # a guess, if the initial box is small
    moves: Sequence[Pose]  # a guess of the move since the reading before, or since the start
    move_errors: Floats  # how far each may be off in x, y and the heading
    blurs: Floats  # likewise, how far from the base's pose a steadied reading may seem to be taken


class Report(Protocol):
    def note(self, text: str) -> None:
        """Add a sentence."""

    def count(self, sensor: str, bound: str, breaks: Sequence[bool]) -> None:
        """Say for each reading whether it breaks a bound."""

    def suggest(
        self,
        name: str,
        declared: float,
        seen: float | None,
        wanted: float,
        *,
        is_least: bool = False,
    ) -> None:
        """Add a row for a constant. It is an upper bound, unless it `is_least`.

        Without a reference, a `wanted` that would narrow the bound is not taken.
        """

    def suggest_shift(self, name: str, shift: float) -> None:
        """Say that a signal agrees best with its stamps moved by that many seconds."""


def helpful_shift(errors_with: Callable[[float], Floats]) -> float:
    """The seconds that make some errors clearly smaller than they are without a shift; else 0.

    An error that a shift makes unknown, or NaN, counts as unchanged.
    """
    unshifted = errors_with(0.0)
    if not (known := np.isfinite(unshifted)).any():
        return 0.0

    def error_with(shift: float) -> float:
        errors = errors_with(shift)
        return float(np.where(np.isfinite(errors), errors, unshifted)[known].mean())

    rough = min(_ROUGH_SHIFTS, key=error_with)
    best = min((round(rough + step / 100, 2) for step in range(-9, 10)), key=error_with)
    return best if error_with(best) < _SHIFT_HELPS * error_with(0.0) - 1e-4 else 0.0
