"""Expansion points for mean-value forms, and the ways to combine the forms.

A mean-value form is sound for any point of the box, so the choices here affect only tightness.
"""

from __future__ import annotations

from ..compiler.jit import inline
from ..lanes import greater, lesser, multiply_add, where
from ..rounding import HUGE, INF, Interval, up


@inline
def midpoint(a: Interval) -> Interval:
    middle = 0.5 * a[0] + 0.5 * a[1]
    middle = lesser(greater(where(abs(middle) < HUGE, middle, 0.0), a[0]), a[1])
    return middle, middle


@inline
def offset(a: Interval, centre: Interval) -> Interval:
    """a - centre for a point, made symmetric about zero."""
    radius = up(greater(a[1] - centre[0], centre[0] - a[0]))
    return -radius, radius


@inline
def spread(total: Interval, slope: Interval, symmetric: Interval) -> Interval:
    """total + slope * symmetric, for intervals about zero. Only one side needs computing."""
    radius = up(multiply_add(greater(-slope[0], slope[1]), symmetric[1], total[1]))
    return -radius, radius


@inline
def lowest_point(a: Interval, slope: Interval) -> Interval:
    """The face where a function is least if its slope keeps its sign, else the midpoint."""
    point = where((slope[1] <= 0.0) & (a[1] < HUGE), a[1], midpoint(a)[0])
    point = where((slope[0] >= 0.0) & (a[0] > -HUGE), a[0], point)
    return point, point


@inline
def highest_point(a: Interval, slope: Interval) -> Interval:
    return lowest_point(a, (-slope[1], -slope[0]))


@inline
def envelope(from_below: Interval, from_above: Interval, natural: Interval) -> Interval:
    """The best bounds of three enclosures; the natural one where they clash, outside a domain."""
    lower, upper = greater(from_below[0], natural[0]), lesser(from_above[1], natural[1])
    return where(lower <= upper, lower, natural[0]), where(lower <= upper, upper, natural[1])


@inline
def if_bounded(preferred: Interval, fallback: Interval) -> Interval:
    bounded = (preferred[0] > -INF) & (preferred[1] < INF)
    return where(bounded, preferred[0], fallback[0]), where(bounded, preferred[1], fallback[1])
