"""Constants as exact fractions, or as enclosures where no fraction is exact."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from . import precise

_PRECISE = Fraction(1, 10**30)  # what `precise.py` may be off by, as a share or absolutely
_UNDERFLOW = Fraction(1, 2**1000)
_LARGEST = Fraction(10) ** 290
_MAX_BITS = 4096


def round_down(value: Fraction) -> float:
    nearest = float(value)
    while nearest > value:
        nearest = math.nextafter(nearest, -math.inf)
    return nearest


def round_up(value: Fraction) -> float:
    return 0.0 - round_down(-value)


@dataclass(frozen=True)
class Constant:
    """A real number between two fractions.

    Two inexact constants are equal only if they were computed in the same way, which `origin`
    records. Equal enclosures alone would let different numbers cancel.
    """

    lower: Fraction
    upper: Fraction
    origin: bytes = b""

    @staticmethod
    def of(value: Fraction | float) -> Constant:
        return _derived(Fraction(value), Fraction(value), "number")

    @cached_property
    def _hash(self) -> int:
        return hash((self.lower.numerator, self.lower.denominator, self.origin))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return round_down(self.lower), round_up(self.upper)

    @cached_property
    def integer(self) -> int | None:
        """The value, if it is certainly a whole number."""
        return int(self.lower) if not self.origin and self.lower.denominator == 1 else None

    def __float__(self) -> float:
        return float((self.lower + self.upper) / 2)

    def __neg__(self) -> Constant:
        # Reversing the record keeps -(-c) equal to c.
        return Constant(-self.upper, -self.lower, self.origin[::-1])

    def __add__(self, other: Constant) -> Constant:
        if self.integer == 0 or other.integer == 0:
            return other if self.integer == 0 else self
        return _derived(self.lower + other.lower, self.upper + other.upper, "+", self, other)

    def __mul__(self, other: Constant) -> Constant:
        for unit, rest in ((self, other), (other, self)):
            if unit.integer in (0, 1, -1):
                return unit if unit.integer == 0 else rest if unit.integer == 1 else -rest
        if self.lower < 0 and self.upper < 0:
            return -(-self * other)
        if other.lower < 0 and other.upper < 0:
            return -(self * -other)
        corners = [a * b for a in {self.lower, self.upper} for b in {other.lower, other.upper}]
        return _derived(min(corners), max(corners), "*", self, other)

    def reciprocal(self) -> Constant:
        if self.lower <= 0 <= self.upper:
            raise ArithmeticError("division by zero")
        return _derived(1 / self.upper, 1 / self.lower, "/", self)

    def __pow__(self, exponent: int) -> Constant:
        if exponent < 0:
            return (self**-exponent).reciprocal()
        result = ONE
        for bit in bin(exponent)[2:]:
            result = result * result * (self if bit == "1" else ONE)
        return result


def _derived(lower: Fraction, upper: Fraction, how: str, *operands: Constant) -> Constant:
    ends = (lower,) if lower == upper else (lower, upper)
    bits = max(max(end.numerator.bit_length(), end.denominator.bit_length()) for end in ends)
    if bits > 900 and max(-lower, upper) > _LARGEST:
        raise ArithmeticError("a constant is larger than 1e290")
    if lower == upper and bits <= _MAX_BITS:
        return Constant(lower, upper)
    record = [how, *(c.origin.hex() or _text(c.lower) for c in operands), _text(lower)]
    if bits > _MAX_BITS:
        lower, upper = Fraction(round_down(lower)), Fraction(round_up(upper))
    return Constant(
        lower, upper, hashlib.blake2b(" ".join(record).encode(), digest_size=16).digest()
    )


def between(lower: int, upper: int, how: str, operand: Constant) -> Constant:
    """A number of which only its bounds are known, and what it was made from."""
    return _derived(Fraction(lower), Fraction(upper), how, operand)


def _text(value: Fraction) -> str:
    return f"{value.numerator:x}/{value.denominator:x}"


ZERO, ONE = Constant.of(0), Constant.of(1)
_PI_DIGITS = Fraction("3.14159265358979323846264338327950288419")
PI = Constant(_PI_DIGITS, _PI_DIGITS + Fraction(1, 10**38), b"pi")


def _rising(name: str, function: Callable[[Fraction], Fraction], a: Constant) -> Constant:
    try:
        lower, upper = function(a.lower), function(a.upper)
    except (ValueError, ArithmeticError):
        raise ArithmeticError(f"{name}({float(a):g}) is undefined or too large") from None
    lower -= abs(lower) * _PRECISE + _UNDERFLOW + _PRECISE * (name != "exp")
    upper += abs(upper) * _PRECISE + _UNDERFLOW + _PRECISE * (name != "exp")
    return _derived(lower, upper, name, a)


def _sqrt(a: Constant) -> Constant:
    if a.upper < 0:
        raise ArithmeticError(f"sqrt({float(a):g}) is undefined")

    def root(value: Fraction, side: int) -> Fraction:
        scaled = max(value.numerator, 0) * value.denominator << 200
        floor = math.isqrt(scaled)
        return Fraction(floor + side * (floor * floor != scaled), value.denominator << 100)

    return _derived(root(a.lower, 0), root(a.upper, 1), "sqrt", a)


def _wave(name: str, function: Callable[[Fraction], Fraction], a: Constant) -> Constant:
    """Sine or cosine, whose slope is at most 1."""
    if max(-a.lower, a.upper) > 10**20:
        return _derived(-ONE.lower, ONE.lower, name, a)
    value, margin = function(a.lower), a.upper - a.lower + _PRECISE
    return _derived(max(value - margin, -ONE.lower), min(value + margin, ONE.lower), name, a)


def _absolute(a: Constant) -> Constant:
    return _derived(max(a.lower, -a.upper, ZERO.lower), max(-a.lower, a.upper), "abs", a)


def _atan2(y: Constant, x: Constant) -> Constant:
    if y.lower > 0 or y.upper < 0:
        quarter = PI * Constant.of(0.5 if y.lower > 0 else -0.5)
        return quarter + -_rising("atan", precise.atan, x * y.reciprocal())
    if x.lower > 0:
        return _rising("atan", precise.atan, y * x.reciprocal())
    if y.integer == 0 and x.upper < 0:
        return PI
    return _derived(-PI.upper, PI.upper, "atan2", y, x)


def _acos(a: Constant) -> Constant:
    if a.lower > 1 or a.upper < -1:
        raise ArithmeticError(f"asin and acos of {float(a):g} are undefined")
    rest = _sqrt(ONE + -(a * a))
    if rest.lower <= 0 and a.upper < 0:  # not across the cut of atan2
        return PI + -_atan2(rest, -a)
    return _atan2(rest, a)


def _sign(a: Constant) -> Constant:
    lower, upper = (Fraction((end > 0) - (end < 0)) for end in (a.lower, a.upper))
    return _derived(lower, upper, "sign", a)


FUNCTIONS: dict[str, Callable[..., Constant]] = {
    "sqrt": _sqrt,
    "exp": lambda a: _rising("exp", precise.exp, a),
    "log": lambda a: _rising("log", precise.log, a),
    "tanh": lambda a: _rising("tanh", precise.tanh, a),
    "sin": lambda a: _wave("sin", precise.sin, a),
    "cos": lambda a: _wave("cos", precise.cos, a),
    "tan": lambda a: _wave("sin", precise.sin, a) * _wave("cos", precise.cos, a).reciprocal(),
    "atan2": _atan2,
    "hypot": lambda a, b: _sqrt(a * a + b * b),
    "abs": _absolute,
    "acos": _acos,
    "sign": _sign,
    "sinh": lambda a: _rising("sinh", precise.sinh, a),
    "min": lambda a, b: _derived(min(a.lower, b.lower), min(a.upper, b.upper), "min", a, b),
}
