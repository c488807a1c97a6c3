"""Interval forms of the functions that come from the C library, all monotone piece by piece."""

from __future__ import annotations

import math

from . import lanes
from .arithmetic import multiply
from .jit import inline
from .lanes import Lanes, ceil, greater, lesser, where
from .rounding import HUGE, INF, Interval, around_library, down, up


@inline
def exp(a: Interval) -> Interval:
    lower, upper = around_library(lesser(lanes.exp(a[0]), HUGE), lanes.exp(a[1]))
    return greater(lower, 0.0), upper


@inline
def log(a: Interval) -> Interval:
    """Arguments at or below zero count as just above it."""
    return around_library(lanes.log(greater(a[0], 0.0)), lanes.log(greater(a[1], 1.0 / HUGE)))


@inline
def tanh(a: Interval) -> Interval:
    lower, upper = around_library(lanes.tanh(a[0]), lanes.tanh(a[1]))
    return greater(lower, -1.0), lesser(upper, 1.0)


@inline
def tan(a: Interval) -> Interval:
    """The whole line if a may hold a pole, an odd multiple of π/2."""
    pole = ceil(down(down(a[0] / math.pi) - 0.5)) <= up(up(a[1] / math.pi) - 0.5)
    lower, upper = around_library(lanes.tan(a[0]), lanes.tan(a[1]))
    return where(pole, -INF, lower), where(pole, INF, upper)


@inline
def odd_power(a: Interval, n: Interval) -> Interval:
    """sign(a) * |a|**n for an exact n > 0, which rises with a."""
    lower, upper = lanes.power(abs(a[0]), n[0]), lanes.power(abs(a[1]), n[0])
    return around_library(where(a[0] < 0.0, -lower, lower), where(a[1] < 0.0, -upper, upper))


@inline
def _least_root(x: Lanes, n: Interval) -> Lanes:
    lower, upper = exp(multiply(log((abs(x), abs(x))), (down(1.0 / n[0]), up(1.0 / n[0]))))
    return where(x > -HUGE, where(x < 0.0, -upper, lower), -INF)


@inline
def odd_root(a: Interval, n: Interval) -> Interval:
    """The inverse of `odd_power`."""
    return _least_root(a[0], n), -_least_root(-a[1], n)


@inline
def power(a: Interval, b: Interval) -> Interval:
    """a**b. Below zero that may be meant as 0 or as ±|a|**b, so all of them are held.

    Only an exact whole exponent leaves no doubt.
    """
    lower, upper = exp(multiply(b, log(a)))
    near, far = exp(multiply(b, log((-a[1], -a[0]))))
    whole, odd = ceil(b[1]) <= b[0], ceil(0.5 * b[0]) > 0.5 * b[0]
    whole = whole & (b[1] <= b[0])
    least = where(whole & ~odd, near, -far)
    most = where(whole & odd, -near, far)
    lower, upper = where(a[1] < 0.0, INF, lower), where(a[1] < 0.0, -INF, upper)
    negative = a[0] < 0.0
    return where(negative, lesser(least, lower), lower), where(
        negative, greater(most, upper), upper
    )


@inline
def below_zero(a: Interval, b: Interval) -> Interval:
    """|a|**b where a is negative and 0 elsewhere, for b > 0."""
    lower, upper = exp(multiply(b, log((-a[1], -a[0]))))
    return where(a[1] < 0.0, lower, 0.0), where(a[0] < 0.0, upper, 0.0)


@inline
def above_zero(a: Interval) -> Interval:
    """A factor for the slopes of a power: 1 where the base is positive, otherwise unbounded."""
    return where(a[0] > 0.0, 1.0, -INF), where(a[0] > 0.0, 1.0, INF)
