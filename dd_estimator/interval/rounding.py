"""Outward rounding that never touches, and never relies on, the processor's rounding mode.

In any mode an operation is off by less than 2**-52 of its result, or by an underflow.
`down` and `up` move a result by 2**-50 of itself plus TINY. Less their own rounding, that
covers two such errors in a row. They also turn NaN and anything near overflow into the
infinity on their side, so a lower bound is never NaN or +inf, nor an upper bound -inf.
"""

from __future__ import annotations

import math
from typing import TypeAlias

from .compiler.jit import inline
from .lanes import Lanes, multiply_add, where

Interval: TypeAlias = tuple[Lanes, Lanes]

INF = math.inf
RELATIVE = 2.0**-50
TINY = 2.0**-400  # far above the subnormals, which are slow and may be flushed to zero
HUGE = 1e300  # rounding towards zero overflows to the largest double, not to infinity
LIBRARY = 2.0**-44  # allowed for the functions of `elementary.py`: 256 ulp or more
PI_ABOVE = math.nextafter(math.pi, INF)


@inline
def down(x: Lanes) -> Lanes:
    return where(abs(x) < HUGE, x - multiply_add(abs(x), RELATIVE, TINY), -INF)


@inline
def up(x: Lanes) -> Lanes:
    return where(abs(x) < HUGE, x + multiply_add(abs(x), RELATIVE, TINY), INF)


@inline
def around_library(lower: Lanes, upper: Lanes) -> Interval:
    """Bounds that those functions computed, widened by their margin."""
    return down(lower - abs(lower) * LIBRARY), up(upper + abs(upper) * LIBRARY)
