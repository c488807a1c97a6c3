"""The timeline's options, and the grid that steps lie on. Stamps are whole nanoseconds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from ..model.model import Model

SECOND = 10**9
_TRANSPORT = 0.02  # what the default lag allows a sample to travel, in seconds


@dataclass(frozen=True)
class SignalTiming:
    """What a user has declared about a signal between steps. Times are in seconds."""

    hold: float | None = None  # how long an input's sample stands if no other follows
    rate: float | None = None  # the most that a measured quantity changes per second
    tolerance: float = 0.0  # up to this offset from its step, the noise bound covers a reading
    delay: float | None = None  # how long before its arrival a sample stamped so may be from
    shift: tuple[float, float] = (0.0, 0.0)  # a sample holds for a time this far after its stamp
    sweeps_after_stamp: bool = True  # if so, a scan's sample is dated to the end of its sweep

    @cached_property
    def shift_nanoseconds(self) -> tuple[int, int]:
        """Rounded outward from the decimals that were written."""
        least, most = (Fraction(repr(float(end))) * SECOND for end in self.shift)
        return math.floor(least), math.ceil(most)


@dataclass(frozen=True)
class Timing:
    """`parameters/table.py` describes each of these. Times are in seconds."""

    history: float = 1.0
    lag: float | None = None
    input_delay: float | None = None
    start_time: int | None = None  # a stamp
    max_catch_up: int = 200
    max_backlog: int = 100_000
    max_offset: float = 60.0
    eager: bool = True  # run a step before its lag is over if everything for it has come
    signals: Mapping[str, SignalTiming] = field(default_factory=dict)

    def of(self, name: str) -> SignalTiming:
        return self.signals.get(name, SignalTiming())

    def delay_of(self, name: str, *, is_input: bool) -> float | None:
        """For a sample stamped on arrival; None if nothing is declared."""
        declared = self.of(name).delay
        return self.input_delay if declared is None and is_input else declared

    def lag_for(self, model: Model) -> float:
        return model.period / 2 + _TRANSPORT if self.lag is None else self.lag


class Grid:
    """Step k is at `origin` plus k periods. A position is a time in units of steps."""

    def __init__(self, model: Model, origin: int) -> None:
        self.origin = origin
        period: Fraction = model.constants["dt"].offset.lower * SECOND
        self._numerator, self._denominator = period.as_integer_ratio()
        # Stamps that went through a double, or a clock's resolution, are this far off at most.
        self._on_grid = min(1000, period // 1000 + 1)
        self._asked, self._answer = origin, (0, 0)

    def stamp(self, step: int) -> int:
        return self.origin + (2 * step * self._numerator // self._denominator + 1) // 2

    def nearest(self, stamp: int) -> tuple[int, int]:
        """The step of a stamp, and its offset in nanoseconds: 0 if it counts as on the grid."""
        if stamp != self._asked:  # many samples share a stamp
            step = (2 * (stamp - self.origin) * self._denominator // self._numerator + 1) // 2
            offset = stamp - self.stamp(step)
            self._asked, self._answer = stamp, (step, offset if abs(offset) > self._on_grid else 0)
        return self._answer

    def position(self, stamp: int) -> float:
        step, offset = self._answer if stamp == self._asked else self.nearest(stamp)
        return step + offset * self._denominator / self._numerator if offset else float(step)


def seconds(stamp: int) -> str:
    """A stamp as an exact decimal."""
    if stamp < 0:
        return "-" + seconds(-stamp)
    digits = str(stamp).zfill(10)
    return f"{digits[:-9]}.{digits[-9:]}".rstrip("0").rstrip(".")
