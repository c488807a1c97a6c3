"""exp, log, tanh and tan from polynomials, with no branch and no library call.

In any rounding mode an operation is off by less than u = 2**-52 of its result.

exp: x = k log 2 + r with |r| ≤ 0.35. k log 2 is taken in two parts, of which the first is exact, so
r is off by under u. Twelve terms of expm1(r) leave 3 u of it, and summing them, as they shrink at
least fivefold, adds under 5 u. Scaling by 2ᵏ is exact, so exp is within 8 u. expm1 for k ≥ 1 loses
at most a factor 3.5 to cancellation, and tanh two more roundings: under 40 u.

log: x = 2ᵏ m with m within √2 of 1, and log m = 2 atanh(s) for s = (m - 1)/(m + 1), |s| ≤ 0.172.
s is off by 2 u, nine terms leave 5 u, and summing adds 4 u. k log 2 cancels against it by a factor
of 3 at most: under 40 u.

tan: x = k π/2 + r with |r| ≤ 0.79. As |k π/2| ≤ 2 |x|, r is off by under 5 u |x|, and it is moved
by 8 u |x| to the side that is asked for. Eight levels of Lambert's continued fraction are
r P(r²)/Q(r²), which leaves 2 u of tan r. Neither P nor Q cancels by more than a factor of 2, and
their leading terms pass three roundings: under 24 u in all. For odd k, tan x = -1/tan r.

`rounding.LIBRARY` allows 256 u.
"""

from __future__ import annotations

import math

from ..compiler.jit import inline
from ..lanes import (
    Lanes,
    binary_exponent,
    floor,
    greater,
    lesser,
    multiply_add,
    power_of_two,
    splat,
    where,
)

_LOG_2 = 0.6931471805599453
_LOG_2_HIGH = 6.93147180369123816490e-01  # 32 bits
_LOG_2_LOW = 1.90821492927058770002e-10
_EXPM1 = tuple(1 / math.factorial(k) for k in reversed(range(1, 13)))
_ATANH = tuple(2 / (2 * k + 1) for k in reversed(range(9)))
_LAMBERT_P = (-36.0, 6930.0, -270270.0, 2027025.0)
_LAMBERT_Q = (1.0, -630.0, 51975.0, -945945.0, 2027025.0)
TAN_REACH = 2.0**40
_NORMAL = 2.0**-1000


@inline
def _polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """Horner's scheme on two terms at a time, so that half as many steps wait for each other."""
    start, square = 2 - len(coefficients) % 2, x * x
    result = splat(coefficients[0])
    if start == 2:
        result = multiply_add(result, x, coefficients[1])
    for k in range(start, len(coefficients), 2):
        result = multiply_add(result, square, multiply_add(x, coefficients[k], coefficients[k + 1]))
    return result


@inline
def _parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """2ᵏ and expm1(r)."""
    k = floor(multiply_add(x, 1.0 / _LOG_2, 0.5))
    r = multiply_add(k, -_LOG_2_LOW, multiply_add(k, -_LOG_2_HIGH, x))
    return power_of_two(k), r * _polynomial(r, _EXPM1)


@inline
def exp(x: Lanes) -> Lanes:
    """x is cut to [-400, 700]: below, TINY covers the result, and above, it counts as infinite."""
    scale, rest = _parts(lesser(greater(x, -400.0), 700.0))
    return multiply_add(scale, rest, scale)


@inline
def tanh(x: Lanes) -> Lanes:
    scale, rest = _parts(2.0 * lesser(abs(x), 20.0))
    grown = multiply_add(scale, rest, scale - 1.0)
    size = grown / (grown + 2.0)
    return where(x < 0.0, -size, size)


@inline
def log(x: Lanes) -> Lanes:
    """-inf below 2**-1000, and inf above 2**1000."""
    within = lesser(greater(x, _NORMAL), 1.0 / _NORMAL)
    k = binary_exponent(within * math.sqrt(2.0))
    m = within * power_of_two(-k)
    s = (m - 1.0) / (m + 1.0)
    value = multiply_add(k, _LOG_2, s * _polynomial(s * s, _ATANH))
    return where(x < _NORMAL, -math.inf, where(x > 1.0 / _NORMAL, math.inf, value))


@inline
def tan(x: Lanes, side: float) -> tuple[Lanes, Lanes]:
    """At a point just to that side (±1) of x; and how many poles lie between 0 and that point.

    It means nothing from TAN_REACH on.
    """
    k = floor(multiply_add(x, 2.0 / math.pi, 0.5))
    r = multiply_add(abs(x), side * 2.0**-49, multiply_add(k, -0.5 * math.pi, x))
    top, bottom = r * _polynomial(r * r, _LAMBERT_P), _polynomial(r * r, _LAMBERT_Q)
    half_turns = floor(0.5 * k)
    odd = half_turns < 0.5 * k
    value = where(odd, -bottom, top) / where(odd, top, bottom)
    return value, where(odd & (r >= 0.0), half_turns + 1.0, half_turns)
