"""Writing a curve to a tape, piece by piece. It is straight between its points and level beyond."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

from ...interval.constant import ZERO, Constant
from ...interval.operations import arithmetic, inverse, pieces
from .assembly import Value

EMPTY = (math.inf, -math.inf)


class Writer(Protocol):
    """What a curve needs of a `Tape`."""

    def constant(self, bound: tuple[float, float]) -> Value: ...
    def apply(self, operation: Callable[..., Any], *operands: Value) -> Value: ...
    def add(self, values: Iterable[Value]) -> Value: ...
    def times(self, factor: Constant, value: Value) -> Value: ...


class _Piece(NamedTuple):
    """y = height + slope (x - start), over a span that is rounded outward."""

    span: tuple[float, float]
    start: Constant
    height: Constant
    slope: Constant


def _pieces(points: Sequence[Constant]) -> Iterator[_Piece]:
    yield _Piece((-math.inf, points[0].bounds[1]), points[0], points[1], ZERO)
    for (x, y), (to_x, to_y) in pairwise(zip(points[::2], points[1::2], strict=True)):
        yield _Piece((x.bounds[0], to_x.bounds[1]), x, y, (to_y + -y) * (to_x + -x).reciprocal())
    yield _Piece((points[-2].bounds[0], math.inf), points[-2], points[-1], ZERO)


def values(tape: Writer, points: Sequence[Constant], x: Value, *, slopes: bool) -> Value:
    """The hull of the curve's values over x, or of its slopes."""
    result = tape.constant(EMPTY)
    for piece in _pieces(points):
        part = tape.apply(inverse.intersect, x, tape.constant(piece.span))
        value = tape.constant((piece.slope if slopes else piece.height).bounds)
        if not slopes and piece.slope.integer != 0:
            run = tape.apply(arithmetic.subtract, part, tape.constant(piece.start.bounds))
            value = tape.add([value, tape.times(piece.slope, run)])
        result = tape.apply(pieces.join_if, result, value, part)
    return result


def arguments(tape: Writer, points: Sequence[Constant], x: Value, z: Value) -> Value:
    """The hull of the parts of x where the curve is in z. It may be empty."""
    result = empty = tape.constant(EMPTY)
    for piece in _pieces(points):
        part = tape.apply(inverse.intersect, x, tape.constant(piece.span))
        height, start, slope = (
            tape.constant(c.bounds) for c in (piece.height, piece.start, piece.slope)
        )
        if piece.slope.integer == 0:
            part = tape.apply(pieces.join_if, empty, part, tape.apply(inverse.intersect, z, height))
        else:
            run = tape.apply(arithmetic.divide, tape.apply(arithmetic.subtract, z, height), slope)
            part = tape.apply(inverse.intersect, part, tape.add([start, run]))
        result = tape.apply(pieces.join_if, result, part, part)
    return result
