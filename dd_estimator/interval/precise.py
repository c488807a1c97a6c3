"""Functions of constants to 30 digits or more, from 60-digit decimals and not the C library."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Context, Decimal, localcontext
from fractions import Fraction

_PI = Decimal("3.14159265358979323846264338327950288419716939937510582097494459")


def _of_fractions(function: Callable[[Decimal], Decimal]) -> Callable[[Fraction], Fraction]:
    def exact(x: Fraction) -> Fraction:
        with localcontext(Context(prec=60, Emin=-2000, Emax=2000)):
            return Fraction(function(Decimal(x.numerator) / x.denominator))

    return exact


def _sine(x: Decimal) -> Decimal:
    """For |x| under 1e20. After 40 terms at |x| ≤ π, the rest is below 1e-75."""
    term = total = x = x.remainder_near(2 * _PI)
    for k in range(2, 82, 2):
        term *= -x * x / (k * (k + 1))
        total += term
    return total


def _arctangent(x: Decimal) -> Decimal:
    """Four halvings of the angle bring |x| under 0.1."""
    for _ in range(4):
        x /= 1 + (1 + x * x).sqrt()
    return 16 * sum((x * (-x * x) ** k / (2 * k + 1) for k in range(1, 25)), x)


def _tanh(x: Decimal) -> Decimal:
    return 1 - 2 / ((2 * min(x, Decimal(100))).exp() + 1)


exp, log = _of_fractions(Decimal.exp), _of_fractions(Decimal.ln)
sin, cos = _of_fractions(_sine), _of_fractions(lambda x: _sine(x + _PI / 2))
atan, tanh = _of_fractions(_arctangent), _of_fractions(_tanh)
sinh = _of_fractions(lambda x: (x.exp() - (-x).exp()) / 2)
