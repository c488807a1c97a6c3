"""Operations that often follow each other, as one. Each rounds exactly as its parts do."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..compiler.jit import inline
from ..rounding import Interval
from .arithmetic import add, divide, scale, sqrt, subtract


@inline
def add_scaled(a: Interval, b: Interval, factor: Interval) -> Interval:
    return add(a, scale(b, factor))


@inline
def subtract_scaled(a: Interval, b: Interval, factor: Interval) -> Interval:
    return subtract(a, scale(b, factor))


@inline
def over_root(a: Interval, b: Interval) -> Interval:
    return divide(a, sqrt(b))


@inline
def scaled_over_root(factor: Interval, a: Interval, b: Interval) -> Interval:
    return scale(over_root(a, b), factor)


# By the outer operation, the place of the inner among its operands, and the inner. The result
# takes the outer's other operand, and then the inner's.
FUSED: dict[tuple[Callable[..., Any], int, Callable[..., Any]], Callable[..., Any]] = {
    (add, 0, scale): add_scaled,
    (add, 1, scale): add_scaled,
    (subtract, 1, scale): subtract_scaled,
    (divide, 1, sqrt): over_root,
    (scale, 0, over_root): scaled_over_root,
}
