"""Turning expressions into instructions for the machine, with shared results computed once."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

from ...interval import machine
from ...interval.constant import Constant
from ...interval.operations import arithmetic, centres, exponential, inverse, pieces, trigonometry
from ..parts import Bound
from . import curves
from .assembly import OPCODES, Instructions
from .assembly import Assembly as Assembly
from .assembly import Value as Value
from .expression import HALF, Expr, nodes

_POINTS = {OPCODES[f] for f in (centres.midpoint, centres.lowest_point, centres.highest_point)}
_SIGNS = ((1.0, 1.0), (-1.0, -1.0))
_DIRECT: dict[str, Callable[..., Any]] = {
    "multiply": arithmetic.multiply,
    "divide": arithmetic.divide,
    "plus": arithmetic.add,
    "where": pieces.choose,
    "spike": pieces.spike,
    "acos": inverse.acos,
    "below_zero": exponential.below_zero,
    "above_zero": exponential.above_zero,
    "sqrt": arithmetic.sqrt,
    "abs": arithmetic.absolute,
    "min": arithmetic.minimum,
    "hypot": arithmetic.hypot,
    "step": arithmetic.step,
    "direction": arithmetic.direction,
    "power": exponential.power,
    "exp": exponential.exp,
    "log": exponential.log,
    "tan": exponential.tan,
    "tanh": exponential.tanh,
    "sin": trigonometry.sin,
    "cos": trigonometry.cos,
    "atan2": trigonometry.atan2,
    "bearing": trigonometry.bearing,
    "jump": trigonometry.jump,
}


class Tape(Instructions):
    """Each method writes an interval operation on earlier values, and returns its own value."""

    def scalar(self, slot: int) -> Value:
        return self._line(machine.SCALAR, (), slot)

    def constant(self, bound: Bound) -> Value:
        return self.scalar(self._assembly.slot(bound))

    def load(self, row: int) -> Value:
        """A row of the boxes as it was before the tape ran."""
        return self._line(machine.LOAD, (), row)

    def store(self, row: int, value: Value) -> None:
        self._effects.append(self._line(machine.STORE, (value,), row))

    def meet(self, a: Value, b: Value) -> Value:
        """The intersection of two enclosures of one number. A box without any is marked dead."""
        self._effects.append(self._line(machine.MEET, (a, b)))
        return self._effects[-1]

    def flag(self, before: Value, after: Value) -> None:
        """Mark the live boxes for which `after` is narrower than `before`."""
        self._effects.append(self._line(machine.FLAG, (before, after)))

    def apply(self, operation: Callable[..., Any], *operands: Value) -> Value:
        if operation is exponential.power:  # short loops overlap better in the processor
            logarithm = self.apply(exponential.log, operands[0])
            exponent = self.apply(arithmetic.multiply, operands[1], logarithm)
            operation = exponential.either_sign
            operands = (*operands, self.apply(exponential.exp, exponent))
        return self._line(OPCODES[operation], operands)

    def call(self, external: machine.External, *operands: Value) -> Value:
        known = self._assembly.externals
        for number, (address, data, option) in enumerate(known):
            if data is external.data and (address, option) == (external.address, external.option):
                return self._line(machine.CALL, operands, number)
        known.append(external)
        return self._line(machine.CALL, operands, len(known) - 1)

    def add(self, values: Iterable[Value]) -> Value:
        """Shared values are summed first, since that costs nothing per box."""
        ordered = sorted(values, key=self._varying.__getitem__)
        return reduce(lambda a, b: self.apply(arithmetic.add, a, b), ordered)

    def times(self, factor: Constant, value: Value) -> Value:
        lower, upper = factor.bounds
        if upper < 0:
            return self.apply(arithmetic.negate, self.times(-factor, value))
        if factor.integer == 1:
            return value
        narrow = lower > 1e-290 and upper <= math.nextafter(lower, math.inf)
        operation = arithmetic.scale if narrow else arithmetic.multiply
        return self.apply(operation, value, self.constant(factor.bounds))

    def weighted_sum(self, offset: Constant, terms: Iterable[tuple[Constant, Value]]) -> Value:
        """Terms of equal weight but for the sign are multiplied together."""
        alike: dict[tuple[bool, Constant], list[tuple[bool, Value]]] = {}
        for weight, value in terms:
            negative = weight.bounds[1] < 0
            key = (self._varying[value], -weight if negative else weight)
            alike.setdefault(key, []).append((negative, value))
        parts = [(False, self.constant(offset.bounds))] if offset.integer != 0 or not alike else []
        for (_, weight), members in alike.items():
            negative, value = self._signed_sum(members)
            parts.append((negative, self.times(weight, value)))
        negative, value = self._signed_sum(parts)
        return self.apply(arithmetic.negate, value) if negative else value

    def _signed_sum(self, terms: list[tuple[bool, Value]]) -> tuple[bool, Value]:
        (negative, total), *rest = sorted(terms, key=lambda term: self._varying[term[1]])
        for minus, value in rest:
            if negative and not minus:
                negative, total = False, self.apply(arithmetic.subtract, value, total)
            else:
                operation = arithmetic.add if minus == negative else arithmetic.subtract
                total = self.apply(operation, total, value)
        return negative, total

    def evaluate(self, function: Expr, values: dict[Expr, Value]) -> Value:
        """The natural interval form. `values` gives the variables, and gains every node."""
        for node in nodes([function], values.__contains__):
            values[node] = self.operation(node, [values[arg] for arg in node.args])
        return values[function]

    def operation(self, node: Expr, args: list[Value]) -> Value:
        """The node's own operation, on these values for its arguments."""
        if node.op == "sum":
            return self.weighted_sum(node.offset, zip(node.weights, args, strict=True))
        if node.op == "integer_power":
            return self._integer_power(args[0], int(node.offset.lower))
        if node.op in ("curve", "curve_slope"):
            return curves.values(self, node.weights, args[0], slopes=node.op != "curve")
        if node.region and node.op == "distance":
            side = self.call(node.region.side(), *(self.apply(centres.midpoint, v) for v in args))
            return self.call(node.region.value(), *args, side)
        if node.region:
            return self.call(node.region.slope(int(node.op == "slope_y")), *args)
        if node.op == "sign":
            return self.apply(pieces.choose, *args, *map(self.constant, _SIGNS))
        if node.op == "sinh":  # both terms rise, so nothing is lost
            sides = args[0], self.apply(arithmetic.negate, *args)
            powers = (self.apply(exponential.exp, side) for side in sides)
            return self.times(HALF, self.apply(arithmetic.subtract, *powers))
        if node.op == "sqrt" and self._lines[args[0]][0] in _POINTS:
            return self.apply(arithmetic.sqrt_of_point, *args)
        return self.apply(_DIRECT[node.op], *args)

    def _integer_power(self, base: Value, n: int) -> Value:
        while n % 2 == 0:
            base, n = self.apply(arithmetic.square, base), n // 2
        return base if n == 1 else self.apply(exponential.odd_power, base, self.constant((n, n)))
