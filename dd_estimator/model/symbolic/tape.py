"""Turning expressions into instructions for the machine, with shared results computed once."""

from __future__ import annotations

import math
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np

from ...interval import machine
from ...interval.compiler import runner
from ...interval.constant import Constant
from ...interval.operations import arithmetic, centres, exponential, inverse, pieces, trigonometry
from ...interval.operations.fused import FUSED
from ..parts import Bound
from . import curves
from .curves import Value as Value
from .expression import HALF, Expr, nodes

_OPCODES = {operation: number for number, operation in enumerate(machine.OPERATIONS)}
_POINTS = {_OPCODES[f] for f in (centres.midpoint, centres.lowest_point, centres.highest_point)}
_FUSED = {(_OPCODES[a], at, _OPCODES[b]): _OPCODES[both] for (a, at, b), both in FUSED.items()}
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


class Assembly:
    """Several tapes in one block of code, sharing scalars and registers."""

    def __init__(self, open_scalars: int = 0) -> None:
        """The first `open_scalars` slots are left for the caller to fill at run time."""
        self.code: list[list[int]] = []
        self.registers = 1
        self.externals: list[machine.External] = []
        self._scalars: list[Bound] = [(0.0, 0.0)] * open_scalars
        self._slots: dict[Bound, int] = {}

    def slot(self, bound: Bound) -> int:
        if bound not in self._slots:
            self._slots[bound] = len(self._scalars)
            self._scalars.append(bound)
        return self._slots[bound]

    def machine(self, columns: int) -> machine.Machine:
        code = np.array(self.code, dtype=np.int64)
        if self.externals:  # the code holds the addresses of their data, which must live as long
            weakref.finalize(code, len, [*self.externals])
        return machine.Machine(
            code.reshape(-1, machine.STRIDE_C + 1),
            np.array(self._scalars, dtype=np.float64).reshape(-1, 2),
            machine.aligned_zeros(self.registers * machine.REGISTER),
            machine.aligned_zeros(columns),
            runner.address(),
        )


class Tape:
    """A straight-line program under construction. Only what feeds a store or a meet is kept."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self._lines: list[tuple[int, tuple[Value, ...], int]] = []  # opcode, operands, row or slot
        self._known: dict[tuple[int, tuple[Value, ...], int], Value] = {}
        self._varying: list[bool] = []
        self._effects: list[Value] = []

    def _line(self, opcode: int, operands: tuple[Value, ...], place: int = 0) -> Value:
        key = (opcode, operands, place)
        value = self._known.setdefault(key, len(self._lines))
        if value == len(self._lines):
            self._lines.append(key)
            per_box = opcode < machine.SCALAR and opcode != machine.CALL
            self._varying.append(per_box or any(self._varying[v] for v in operands))
        return value

    @contextmanager
    def apart(self) -> Iterator[None]:
        """Operations written meanwhile share nothing with others, so that they can be skipped."""
        known, self._known = self._known, {}
        yield
        self._known = known

    def varies(self, value: Value) -> bool:
        """Whether it differs between boxes."""
        return self._varying[value]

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
        return self._line(_OPCODES[operation], operands)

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

    def finish(self) -> tuple[int, int]:
        """Append the instructions to the assembly, and say where they start and stop."""
        self._fuse(self._schedule())
        order = self._schedule()
        last_use = {operand: value for value in order for operand in self._lines[value][1]}
        place: dict[Value, int] = {}
        free: list[int] = []
        used, start = 0, len(self._assembly.code)
        skips, in_place = self._skips(order, last_use), set[Value]()
        for at, value in enumerate(order):
            operands = self._lines[value][1]
            if value in skips:
                form, length = skips[value]
                if self._varying[form] and last_use[form] == order[at + length]:
                    in_place.add(last_use[form])
                    length += 1
                strides = [0, machine.VARYING * self._varying[form], 0, 0]
                self._assembly.code.append([machine.SKIP, length, place[form], 0, 0, *strides])
            if not free:
                free.append(used * machine.REGISTER)
                used += 1
            # A shared operand is read again for every block, so the result may not replace it.
            ended = [v for v in dict.fromkeys(operands) if last_use[v] == value]
            free.extend(place[v] for v in ended if self._varying[v])
            # What is skipped with its `if_bounded` finds the preferred form in the right place.
            place[value] = free.pop(free.index(place[operands[0]]) if value in in_place else -1)
            free.extend(place[v] for v in ended if not self._varying[v])
            if value not in last_use:
                free.append(place[value])
            self._assembly.code.extend(self._encode(value, place))
        self._assembly.registers = max(self._assembly.registers, used)
        return start, len(self._assembly.code)

    def _fuse(self, order: list[Value]) -> None:
        """Merge an operation on the boxes into the only one that uses it."""
        uses = Counter(operand for value in order for operand in self._lines[value][1])
        for value in order:
            opcode, operands, _ = self._lines[value]
            for at, inner in enumerate(operands):
                both = _FUSED.get((opcode, at, self._lines[inner][0]))
                if both is not None and uses[inner] == 1 and self._varying[inner]:
                    self._lines[value] = both, (operands[1 - at], *self._lines[inner][1]), 0
                    break

    def _skips(
        self, order: list[Value], last_use: Mapping[Value, Value]
    ) -> dict[Value, tuple[Value, int]]:
        """Runs that only compute a fallback, by their first value: its form, and their length."""
        position, skips = {value: at for at, value in enumerate(order)}, {}
        for end, value in enumerate(order):
            if self._lines[value][0] == _OPCODES[centres.if_bounded]:
                form, first = self._lines[value][1][0], end
                while (
                    first - 1 > position[form]
                    and self._lines[order[first - 1]][0] >= machine.SCALAR
                ):
                    if position[last_use[order[first - 1]]] > end:
                        break
                    first -= 1
                if end > first:
                    skips[order[first]] = form, end - first
        return skips

    def _schedule(self) -> list[Value]:
        """Depth first from each effect, for few live registers; a row is read before its store."""
        order: dict[Value, None] = {}
        pending = [(value, False) for value in reversed(self._effects)]
        while pending:
            value, ready = pending.pop()
            if value in order:
                continue
            if ready:
                order[value] = None
                continue
            opcode, operands, row = self._lines[value]
            if opcode == machine.STORE and (machine.LOAD, (), row) in self._known:
                operands = (*operands, self.load(row))
            pending.append((value, True))
            pending.extend((operand, False) for operand in reversed(operands))
        return list(order)

    def _encode(self, value: Value, place: Mapping[Value, int]) -> Iterator[list[int]]:
        opcode, operands, row = self._lines[value]
        padding = [0] * (3 - len(operands))
        sources = [place[v] for v in operands] + padding if operands else [row, 0, 0]
        strides = [machine.VARYING * self._varying[v] for v in (value, *operands)] + padding
        yield [opcode, row if opcode == machine.STORE else place[value], *sources, *strides]
        if opcode == machine.CALL:
            address, data, option = self._assembly.externals[row]
            yield [opcode, address, data.ctypes.data, option, 0, 0, 0, 0, 0]
