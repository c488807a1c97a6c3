"""Backward operations: each encloses the arguments that can give a result in z.

A lower bound above the upper one means that there are none.
"""

from __future__ import annotations

import math

from ..compiler.jit import inline
from ..lanes import Lanes, Mask, ceil, floor, greater, lesser, splat, where
from ..rounding import INF, Interval, down, up
from .arithmetic import add, divide, multiply, negate, sqrt, square, subtract
from .trigonometry import MARGIN, angle_near, sine_near


@inline
def intersect(a: Interval, b: Interval) -> Interval:
    return greater(b[0], a[0]), lesser(b[1], a[1])


@inline
def _join(a: Interval, b: Interval) -> Interval:
    """The hull of those of a and b that are not empty; b if both are."""
    has_a, has_b = a[0] <= a[1], b[0] <= b[1]
    lower = where(has_a & (~has_b | (a[0] < b[0])), a[0], b[0])
    upper = where(has_a & (~has_b | (a[1] > b[1])), a[1], b[1])
    return lower, upper


@inline
def modulo(a: Interval, z: Interval, period: Interval) -> Interval:
    """The part of a from the first to the last copy z + k*period that can touch it.

    The period's own error, under one ulp, is the second that `down` and `up` cover.
    """
    first = ceil(down(down(a[0] - z[1]) / period[0]))
    last = floor(up(up(a[1] - z[0]) / period[0]))
    return intersect(a, (down(z[0] + down(first * period[0])), up(z[1] + up(last * period[0]))))


@inline
def of_absolute(a: Interval, z: Interval) -> Interval:
    return _join(intersect(a, z), intersect(a, negate(z)))


@inline
def of_sqrt(z: Interval) -> Interval:
    """A root of zero may come from any negative argument."""
    lower, upper = square(z)
    return where(z[0] > 0.0, lower, -INF), upper


@inline
def of_log(exp_z: Interval) -> Interval:
    """As for the root, a result without a lower bound may come from a negative argument."""
    return where(exp_z[0] > 0.0, exp_z[0], -INF), exp_z[1]


@inline
def of_minimum(z: Interval, other: Interval) -> Interval:
    """Both arguments are at least z, and this one is z if the other is too large."""
    return z[0], where(other[0] > z[1], z[1], INF)


@inline
def _least_arccos(c: Lanes) -> Lanes:
    c = lesser(greater(c, -1.0), 1.0)
    # (1 - c)(1 + c) is off by three roundings and its root by less, so the angle by < 2**-50.
    sine = sqrt(((1.0 - c) * (1.0 + c), splat(1.0)))[0]
    return angle_near(sine, c) - 2.0 * MARGIN


@inline
def of_cos(a: Interval, z: Interval) -> Interval:
    arc = acos(z)
    turn = splat(2.0 * math.pi), splat(2.0 * math.pi)
    return _join(modulo(a, arc, turn), modulo(a, negate(arc), turn))


@inline
def of_sin(a: Interval, z: Interval) -> Interval:
    quarter = down(splat(0.5 * math.pi)), up(splat(0.5 * math.pi))
    return add(of_cos(subtract(a, quarter), z), quarter)


@inline
def _half_plane(y: Interval, x: Interval, angle: Lanes, narrow: Mask) -> Interval:
    """The y for which cos(angle)*y >= sin(angle)*x has a solution; all y unless `narrow`."""
    margin = (3.0 + abs(angle)) * MARGIN
    s, c = sine_near(angle), sine_near(angle + 0.5 * math.pi)
    least = multiply((s - margin, s + margin), x)[0]
    lower, upper = divide((least, splat(INF)), (c - margin, c + margin))
    return intersect(y, (where(narrow, lower, -INF), where(narrow, upper, INF)))


@inline
def of_bearing_y(y: Interval, x: Interval, z: Interval) -> Interval:
    """A sector under half a turn is the meet of two half-planes, each on the left of a ray."""
    narrow = z[1] - z[0] < 3.14
    return _half_plane(_half_plane(y, x, z[0], narrow), x, up(z[1] + math.pi + MARGIN), narrow)


@inline
def of_bearing_x(y: Interval, x: Interval, z: Interval) -> Interval:
    """Swapping the axes mirrors the angle about π/4."""
    quarter = down(splat(0.5 * math.pi)), up(splat(0.5 * math.pi))
    return of_bearing_y(x, y, subtract(quarter, z))


@inline
def acos(a: Interval) -> Interval:
    """Arguments beyond ±1 count as ±1."""
    return _least_arccos(a[1]), _least_arccos(a[0]) + 4.0 * MARGIN


@inline
def of_acos(cos_z: Interval) -> Interval:
    return where(cos_z[0] > -1.0, cos_z[0], -INF), where(cos_z[1] < 1.0, cos_z[1], INF)


@inline
def of_factor(a: Interval, z: Interval, other: Interval) -> Interval:
    """The part of a whose product with `other` can be in z, even if `other` holds zero."""
    negative = z[1] < 0.0
    near = where(negative, -z[1], z[0])
    above, below = where(negative, -other[0], other[1]), where(negative, other[1], -other[0])
    right = where(above > 0.0, greater(down(lesser(near / above, 1e290)), a[0]), INF), a[1]
    left = a[0], where(below > 0.0, lesser(-down(lesser(near / below, 1e290)), a[1]), -INF)
    lower, upper = _join(left, right)
    plain = intersect(a, divide(z, other))
    split = (near > 0.0) & (other[0] <= 0.0) & (other[1] >= 0.0)
    return where(split, lower, plain[0]), where(split, upper, plain[1])
