"""Interval forms of the algebraic operations. Each holds every value over its arguments."""

from __future__ import annotations

from .. import lanes
from ..compiler.jit import inline
from ..lanes import Lanes, greater, lesser, where
from ..rounding import HUGE, INF, Interval, down, up


@inline
def add(a: Interval, b: Interval) -> Interval:
    return down(a[0] + b[0]), up(a[1] + b[1])


@inline
def subtract(a: Interval, b: Interval) -> Interval:
    return down(a[0] - b[1]), up(a[1] - b[0])


@inline
def negate(a: Interval) -> Interval:
    return -a[1], -a[0]


@inline
def _span(p: Lanes, q: Lanes, r: Lanes, s: Lanes) -> Interval:
    """The hull of four corner values. NaN (0*inf, inf/inf) is passed over.

    Such a corner's limit lies between those of its neighbours. If all four are NaN, the
    result is the whole line.
    """
    lower = lesser(p, lesser(q, lesser(r, lesser(s, INF))))
    upper = greater(p, greater(q, greater(r, greater(s, -INF))))
    return down(lower), up(upper)


@inline
def multiply(a: Interval, b: Interval) -> Interval:
    return _span(a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1])


@inline
def scale(a: Interval, factor: Interval) -> Interval:
    """The product with a positive factor whose bounds are equal or adjacent doubles.

    The distance between them is the second error that `down` and `up` cover.
    """
    return down(a[0] * factor[0]), up(a[1] * factor[0])


@inline
def divide(a: Interval, b: Interval) -> Interval:
    """The whole line if b holds zero: 0/0 can be anything, and slopes must show the pole."""
    negative = b[1] < 0.0
    first, last = where(negative, -a[1], a[0]), where(negative, -a[0], a[1])
    near, far = where(negative, -b[1], b[0]), where(negative, -b[0], b[1])
    lower = down(first / where(first < 0.0, near, far))
    upper = up(last / where(last > 0.0, near, far))
    return where(near > 0.0, lower, -INF), where(near > 0.0, upper, INF)


@inline
def absolute(a: Interval) -> Interval:
    return greater(greater(a[0], -a[1]), 0.0), greater(-a[0], a[1])


@inline
def square(a: Interval) -> Interval:
    near, far = absolute(a)
    return greater(down(lesser(near * near, 0.5 * HUGE)), 0.0), up(far * far)


@inline
def sqrt(a: Interval) -> Interval:
    """Negative arguments count as zero, as for a tank that has run empty."""
    lower, upper = lanes.sqrt(greater(a[0], 0.0)), lanes.sqrt(greater(a[1], 0.0))
    return greater(down(lower), 0.0), up(upper)


@inline
def sqrt_of_point(a: Interval) -> Interval:
    """For equal bounds, at half the cost."""
    return sqrt((a[0], a[0]))


@inline
def minimum(a: Interval, b: Interval) -> Interval:
    return lesser(a[0], b[0]), lesser(a[1], b[1])


@inline
def hypot(a: Interval, b: Interval) -> Interval:
    return sqrt(add(square(a), square(b)))


@inline
def step(a: Interval) -> Interval:
    """1 above zero, 0 below, and both at zero: every slope of max(a, 0)."""
    return where(a[0] > 0.0, 1.0, 0.0), where(a[1] < 0.0, 0.0, 1.0)


@inline
def _least_cosine(x: Lanes, b: Interval) -> Lanes:
    near, far = absolute(b)
    y = where(x < 0.0, near, far)
    return greater(divide((x, x), hypot((x, x), (y, y)))[0], -1.0)


@inline
def direction(a: Interval, b: Interval) -> Interval:
    """a / hypot(a, b), the slope of hypot. It rises with a, and is within ±1 at the origin too."""
    return _least_cosine(a[0], b), -_least_cosine(-a[1], b)
