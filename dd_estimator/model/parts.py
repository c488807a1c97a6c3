"""What a model is made of. Every bound is rounded outward."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .symbolic.expression import Expr

Bound = tuple[float, float]
UNBOUNDED = (-math.inf, math.inf)


def hulls(rows: Iterable[Sequence[Bound]]) -> list[Bound]:
    """The hull of each column."""
    return [
        (min(bounds)[0], max(upper for _, upper in bounds)) for bounds in zip(*rows, strict=True)
    ]


@dataclass(frozen=True)
class State:
    """With a `rate`, `next` is only its Euler step: it shows the structure, and bounds nothing."""

    name: str
    symbol: Expr
    initial: Bound
    range: Bound | None
    scale: float
    angle: bool
    next: Expr
    equation: str
    rate: Expr | None = None


@dataclass(frozen=True)
class Bounded:
    """An input or a disturbance."""

    name: str
    symbol: Expr
    range: Bound


@dataclass(frozen=True, eq=False)
class Sensor:
    """An entry of `measurements`. With a table, `columns` stand for a row's numbers.

    Noise that is not constant is a part of `function`, as an unknown share of its bounds. `parts`
    then holds the equation and those two bounds.
    """

    name: str
    function: Expr
    equation: str
    angle: bool
    columns: tuple[Expr, ...]
    any_of: bool = False
    parts: tuple[Expr, Expr, Expr] | None = None
    noise_text: str = ""


@dataclass(frozen=True)
class Measurement:
    name: str
    sensor: Sensor
    noise: Bound
    row: tuple[Bound, ...]
    any_of: tuple[tuple[Bound, ...], ...] = ()  # the rows that it may be of; `row` is their hull


@dataclass(frozen=True)
class Outliers:
    at_most: int
    in_steps: int
