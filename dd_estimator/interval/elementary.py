"""exp, log and tanh from Taylor polynomials, with no branch and no library call.

In any rounding mode an operation is off by less than u = 2**-52 of its result.

exp: x = k log 2 + r with |r| ≤ 0.35. k log 2 is taken in two parts, of which the first is exact, so
r is off by under u. Thirteen terms of expm1(r) leave 2**-55 of it, and Horner's scheme, whose terms
shrink at least fivefold, adds under 4 u. Scaling by 2ᵏ is exact, so exp is within 8 u. expm1 for
k ≥ 1 loses at most a factor 3.5 to cancellation, and tanh two more roundings: under 32 u.

log: x = 2ᵏ m with m within √2 of 1, and log m = 2 atanh(s) for s = (m - 1)/(m + 1), |s| ≤ 0.172.
s is off by 2 u, eleven terms leave 2**-60, and summing adds 3 u. k log 2 cancels against it by a
factor of 3 at most: under 24 u.

`rounding.LIBRARY` allows 256 u.
"""

from __future__ import annotations

import math

from .jit import inline
from .lanes import (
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
_LOG_2_HIGH, _LOG_2_LOW = (
    6.93147180369123816490e-01,
    1.90821492927058770002e-10,
)  # 32 bits, and the rest
_EXPM1 = tuple(1 / math.factorial(k) for k in reversed(range(1, 14)))
_ATANH = tuple(2 / (2 * k + 1) for k in reversed(range(11)))
_NORMAL = 2.0**-1000


@inline
def _horner(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    result = splat(coefficients[0])
    for k in range(1, len(coefficients)):
        result = multiply_add(result, x, coefficients[k])
    return result


@inline
def _parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """2ᵏ and expm1(r)."""
    k = floor(multiply_add(x, 1.0 / _LOG_2, 0.5))
    r = multiply_add(k, -_LOG_2_LOW, multiply_add(k, -_LOG_2_HIGH, x))
    return power_of_two(k), r * _horner(r, _EXPM1)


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
    value = multiply_add(k, _LOG_2, s * _horner(s * s, _ATANH))
    return where(x < _NORMAL, -math.inf, where(x > 1.0 / _NORMAL, math.inf, value))
