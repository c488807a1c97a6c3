"""Interval sine, cosine and atan2 from Taylor polynomials, with no branch and no library call.

Truncation is below 2**-58 for the sine and 2**-49 for the arctangent. Evaluating either in
any rounding mode adds less than 2**-47, and reducing x adds less than 2**-50 * (1 + |x|).
MARGIN covers the sum.
"""

from __future__ import annotations

import math

from ..compiler.jit import inline
from ..lanes import Lanes, Mask, ceil, floor, greater, lesser, multiply_add, splat, where
from ..rounding import HUGE, INF, PI_ABOVE, TINY, Interval

MARGIN = 2.0**-46
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(11)))
_ARCTANGENT = tuple((-1) ** k / (2 * k + 1) for k in reversed(range(17)))


@inline
def _odd_series(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    x2, result = x * x, splat(coefficients[0])
    for k in range(1, len(coefficients)):
        result = multiply_add(result, x2, coefficients[k])
    return result * x


@inline
def sine_near(x: Lanes) -> Lanes:
    """sin x to within MARGIN * (1 + |x|)."""
    half_turns = floor(multiply_add(x, 1.0 / math.pi, 0.5))
    rest = lesser(greater(multiply_add(half_turns, -math.pi, x), -1.6), 1.6)
    value = _odd_series(rest, _SINE)
    return where(floor(half_turns * 0.5) < half_turns * 0.5, -value, value)


@inline
def sin(a: Interval) -> Interval:
    """Between its crests and troughs the sine is monotone, so the ends decide."""
    margin = (1.0 + greater(abs(a[0]), abs(a[1]))) * MARGIN
    first, last = a[0] * (0.5 / math.pi) - margin, a[1] * (0.5 / math.pi) + margin
    no_crest, no_trough = ceil(first - 0.25) > last - 0.25, ceil(first + 0.25) > last + 0.25
    p, q = sine_near(a[0]), sine_near(a[1])
    lower, upper = greater(lesser(p, q) - margin, -1.0), lesser(greater(p, q) + margin, 1.0)
    return where(no_trough, lower, -1.0), where(no_crest, upper, 1.0)


@inline
def cos(a: Interval) -> Interval:
    """The shift is off by at most 2**-51 * (1 + |a|), which the sine's margin has room for."""
    return sin((a[0] + 0.5 * math.pi, a[1] + 0.5 * math.pi))


@inline
def angle_near(y: Lanes, x: Lanes) -> Lanes:
    """atan2(y, x) to within MARGIN, for a point away from the origin. -0 counts as 0."""
    small, large = lesser(abs(x), abs(y)), greater(abs(x), abs(y))
    ratio = where(large < INF, small / large, 0.0)
    steep = ratio > math.sqrt(2.0) - 1.0
    angle = _odd_series(where(steep, (ratio - 1.0) / (ratio + 1.0), ratio), _ARCTANGENT)
    angle = angle + where(steep, 0.25 * math.pi, 0.0)
    angle = where(abs(y) > abs(x), 0.5 * math.pi - angle, angle)
    angle = where(x < 0.0, math.pi - angle, angle)
    return where(y < 0.0, -angle, angle)


@inline
def _touches_cut(y: Interval, x: Interval) -> Mask:
    return (y[0] <= TINY) & (y[1] >= -TINY) & (x[0] <= TINY)


@inline
def bearing(y: Interval, x: Interval) -> Interval:
    """atan2 modulo 2π: over the negative x axis it runs on past π instead of jumping.

    Seen from outside, a box spans the angle between two of its corners.
    """
    above, below, left = y[0] > 0.0, y[1] < 0.0, x[1] < 0.0
    across = ~above & ~below & left
    first_x, last_x = where(above | across, x[1], x[0]), where(below | across, x[1], x[0])
    first_y, last_y = where(first_x > 0.0, y[0], y[1]), where(last_x > 0.0, y[1], y[0])
    lower = angle_near(first_y, first_x) - MARGIN
    upper = angle_near(last_y, last_x) + where(across & (y[0] < 0.0), 2.0 * math.pi, 0.0) + MARGIN
    reach = greater(lesser(abs(first_x), abs(first_y)), lesser(abs(last_x), abs(last_y)))
    anywhere = (_touches_cut(y, x) & (x[1] >= -TINY)) | (reach > HUGE)
    return where(anywhere, -PI_ABOVE, lower), where(anywhere, PI_ABOVE, upper)


@inline
def atan2(y: Interval, x: Interval) -> Interval:
    lower, upper = bearing(y, x)
    cut = _touches_cut(y, x)
    return where(cut, -PI_ABOVE, lower), where(cut, PI_ABOVE, upper)


@inline
def jump(y: Interval, x: Interval) -> Interval:
    """A factor for the slopes of atan2: 1 where it is continuous, otherwise unbounded."""
    cut = _touches_cut(y, x)
    return where(cut, -INF, 1.0), where(cut, INF, 1.0)
