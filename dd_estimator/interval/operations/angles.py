"""Shifting intervals by whole turns."""

from __future__ import annotations

import math

from ..compiler.jit import inline
from ..lanes import Lanes, where
from ..rounding import PI_ABOVE, Interval, down, up

TURN = 2.0 * math.pi


@inline
def shift(a: Interval, turns: Lanes) -> Interval:
    """a + 2π * turns, for a whole number of turns; [-π, π] if a covers the circle anyway."""
    offset, unchanged = turns * TURN, abs(turns) < 0.5
    lower = where(unchanged, a[0], down(a[0] + down(offset)))
    upper = where(unchanged, a[1], up(a[1] + up(offset)))
    part = upper - lower < TURN
    return where(part, lower, -PI_ABOVE), where(part, upper, PI_ABOVE)
