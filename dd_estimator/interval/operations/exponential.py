"""Interval forms of exp, log, tanh, tan and powers, all monotone piece by piece."""

from __future__ import annotations

from ..compiler.jit import inline
from ..lanes import Lanes, ceil, count_true, greater, greatest, lesser, splat, where
from ..rounding import HUGE, INF, RELATIVE, Interval, around_library, down, up
from . import elementary
from .arithmetic import multiply


@inline
def exp(a: Interval) -> Interval:
    lower, upper = around_library(lesser(elementary.exp(a[0]), 0.5 * HUGE), elementary.exp(a[1]))
    return greater(lower, 0.0), upper


@inline
def log(a: Interval) -> Interval:
    """Arguments at or below zero count as just above it."""
    return around_library(
        elementary.log(lesser(a[0], HUGE)), elementary.log(greater(a[1], 1.0 / HUGE))
    )


@inline
def tanh(a: Interval) -> Interval:
    lower, upper = around_library(elementary.tanh(a[0]), elementary.tanh(a[1]))
    return greater(lower, -1.0), lesser(upper, 1.0)


@inline
def tan(a: Interval) -> Interval:
    """The whole line if a may hold a pole, an odd multiple of π/2."""
    (least, first), (most, last) = elementary.tan(a[0], -1.0), elementary.tan(a[1], 1.0)
    smooth = (first >= last) & (greater(-a[0], a[1]) < elementary.TAN_REACH)
    lower, upper = around_library(least, most)
    return where(smooth, lower, -INF), where(smooth, upper, INF)


@inline
def odd_power(a: Interval, n: Interval) -> Interval:
    """a**n for an odd n > 0 that all lanes share, by repeated squaring.

    That amounts to under n roundings, each by less than a quarter of RELATIVE.
    """
    lower, upper, first, last, left = a[0], a[1], a[0] * a[0], a[1] * a[1], int(greatest(n[0])) >> 1
    while left > 0:
        if left & 1:
            lower, upper = lower * first, upper * last
        first, last, left = first * first, last * last, left >> 1
    margin = n[0] * RELATIVE
    return down(lower - abs(lower) * margin), up(upper + abs(upper) * margin)


@inline
def _least_root(x: Lanes, n: Interval) -> Lanes:
    lower, upper = exp(multiply(log((abs(x), abs(x))), (down(1.0 / n[0]), up(1.0 / n[0]))))
    return where(x > -HUGE, where(x < 0.0, -upper, lower), -INF)


@inline
def odd_root(a: Interval, n: Interval) -> Interval:
    """sign(a) |a|**(1/n)."""
    return _least_root(a[0], n), -_least_root(-a[1], n)


@inline
def power(a: Interval, b: Interval) -> Interval:
    return either_sign(a, b, exp(multiply(b, log(a))))


@inline
def either_sign(a: Interval, b: Interval, principal: Interval) -> Interval:
    """a**b, given exp(b log a). Below zero it may be meant as 0 or as ±|a|**b, so all are held.

    Only an exact whole exponent leaves no doubt.
    """
    lower, upper = principal
    if not count_true(a[0] < 0.0):
        return lower, upper
    near, far = exp(multiply(b, log((-a[1], -a[0]))))
    whole, odd = ceil(b[1]) <= b[0], ceil(0.5 * b[0]) > 0.5 * b[0]
    whole = whole & (b[1] <= b[0])
    least = where(whole & ~odd, near, -far)
    most = where(whole & odd, -near, far)
    lower, upper = where(a[1] < 0.0, INF, lower), where(a[1] < 0.0, -INF, upper)
    negative = a[0] < 0.0
    lower = where(negative, lesser(least, lower), lower)
    return lower, where(negative, greater(most, upper), upper)


@inline
def below_zero(a: Interval, b: Interval) -> Interval:
    """|a|**b where a is negative and 0 elsewhere, for b > 0."""
    if not count_true(a[0] < 0.0):
        return splat(0.0), splat(0.0)
    lower, upper = exp(multiply(b, log((-a[1], -a[0]))))
    return where(a[1] < 0.0, lower, 0.0), where(a[0] < 0.0, upper, 0.0)


@inline
def above_zero(a: Interval) -> Interval:
    """A factor for the slopes of a power: 1 where the base is positive, otherwise unbounded."""
    return where(a[0] > 0.0, 1.0, -INF), where(a[0] > 0.0, 1.0, INF)
