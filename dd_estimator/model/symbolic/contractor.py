"""Narrowing a box to the states that can explain a reading.

Every step intersects two enclosures of the same number, so no solution is ever removed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from ...interval.constant import ONE, PI, Constant
from ...interval.operations import arithmetic, exponential, inverse, pieces, trigonometry
from . import curves
from .enclosure import Enclosures
from .expression import Expr, Graph, nodes
from .tape import Tape, Value

_TURN = PI * Constant.of(2)


def restrict(tape: Tape, value: Value, allowed: Value, *, angle: bool) -> Value:
    """The part of `value` that lies in `allowed`, modulo 2π for an angle."""
    if angle:
        allowed = tape.apply(inverse.modulo, value, allowed, tape.constant(_TURN.bounds))
    return tape.meet(value, allowed)


def is_linear(function: Expr, states: int) -> bool:
    """Whether it is a weighted sum of the states. Weights and offsets may come from a table."""

    def linear(term: Expr) -> bool:
        inner = [arg for arg in term.args if arg.variables & states]
        if term.op == "multiply" and len(inner) == 1:
            return inner[0].op == "variable"
        return not inner

    return all(map(linear, function.args if function.op == "sum" else [function]))


class Contractor:
    """Writes the contraction of `box` to a tape. Only the variables in the mask `free` change."""

    def __init__(self, graph: Graph, tape: Tape, box: dict[Expr, Value], free: int) -> None:
        self._graph, self._tape, self._free = graph, tape, free
        self.box = dict(box)

    def forward_backward(self, function: Expr, allowed: Value, *, angle: bool) -> None:
        """Evaluate the graph, cut the result, and push the cut back down to the variables."""
        tape, values = self._tape, dict(self.box)
        values[function] = restrict(tape, tape.evaluate(function, values), allowed, angle=angle)
        for node in reversed(nodes([function], lambda node: not node.variables & self._free)):
            if node.op == "variable":
                self.box[node] = values[node]
            elif node.op == "sum":
                self._gauss_seidel(node, values)
            elif node.op == "where":
                self._branches(node, values)
            else:
                for position, arg in enumerate(node.args):
                    if arg.variables & self._free:
                        for bound in self._preimage(node, position, values):
                            values[arg] = tape.meet(values[arg], bound)

    def mean_value(self, function: Expr, allowed: Value, *, angle: bool) -> None:
        """Solve h(c) + J (x - c) in `allowed` for each x. An unbounded J removes nothing."""
        tape = self._tape
        forms = Enclosures(self._graph, tape, self.box)
        point = forms.midpoints(self._graph.members(function.variables & self._free))
        at_centre, *terms = forms.expansion(function, point)
        total = restrict(tape, tape.add([at_centre, *terms]), allowed, angle=angle)
        rest = tape.apply(arithmetic.subtract, total, at_centre)
        for k, (variable, centre) in enumerate(point.items()):
            others = terms[:k] + terms[k + 1 :]
            remainder = tape.apply(arithmetic.subtract, rest, tape.add(others)) if others else rest
            offset = tape.apply(arithmetic.divide, remainder, forms.slope(function, variable))
            self.box[variable] = tape.meet(self.box[variable], tape.add([centre, offset]))

    def _gauss_seidel(self, node: Expr, values: dict[Expr, Value]) -> None:
        """Solve a sum for each term in turn, with the newest bounds of the terms before it."""
        tape = self._tape
        terms = list(zip(node.weights, node.args, strict=True))
        free = [(w, arg) for w, arg in terms if arg.variables & self._free]
        fixed = [(-w, values[arg]) for w, arg in terms if not arg.variables & self._free]
        rest = tape.weighted_sum(-node.offset, [(ONE, values[node]), *fixed])
        later: list[list[Value]] = [[]]
        for weight, arg in reversed(free[1:]):
            later.append([tape.add([*later[-1], tape.times(weight, values[arg])])])
        for weight, arg in free:
            after = later.pop()
            remainder = tape.apply(arithmetic.subtract, rest, *after) if after else rest
            if weight.lower > 1e-280 or weight.upper < -1e-280:
                values[arg] = tape.meet(values[arg], tape.times(weight.reciprocal(), remainder))
            rest = tape.apply(arithmetic.subtract, rest, tape.times(weight, values[arg]))

    def _branches(self, node: Expr, values: dict[Expr, Value]) -> None:
        """Rule out a branch that cannot give the result, and narrow the only one that is left."""
        tape, apply, z = self._tape, self._tape.apply, values[node]
        margin, yes, no = node.args
        empty, anything = tape.constant(curves.EMPTY), tape.constant((-math.inf, math.inf))
        sides = []  # the margins at which each branch can be the one
        for branch, side in ((yes, (0.0, math.inf)), (no, (-math.inf, 0.0))):
            taken = apply(inverse.intersect, values[margin], tape.constant(side))
            taken = apply(pieces.join_if, empty, taken, taken)
            sides.append(
                apply(pieces.join_if, empty, taken, apply(inverse.intersect, values[branch], z))
            )
        values[margin] = tape.meet(values[margin], apply(pieces.hull, *sides))
        for branch, other in zip((yes, no), reversed(sides), strict=True):
            values[branch] = tape.meet(values[branch], apply(pieces.join_if, z, anything, other))

    def _of_power(self, node: Expr, position: int, values: dict[Expr, Value]) -> Value:
        """log|z| = b log|a|. A base below zero may also give 0."""
        apply, constant = self._tape.apply, self._tape.constant
        base, exponent = (values[arg] for arg in node.args)
        z, empty = values[node], constant(curves.EMPTY)
        result, may_be_zero = empty, apply(inverse.intersect, z, constant((0.0, 0.0)))
        for sign, side in ((ONE, (0.0, math.inf)), (-ONE, (-math.inf, -5e-324))):
            part = apply(inverse.intersect, base, constant(side))
            size = (
                apply(arithmetic.absolute, z)
                if sign != ONE
                else apply(inverse.intersect, z, constant(side))
            )
            log_z = apply(exponential.log, size)
            log_a = apply(exponential.log, self._tape.times(sign, part))
            if position:
                found = apply(inverse.of_factor, exponent, log_z, log_a)
            else:
                found = apply(inverse.of_factor, log_a, log_z, exponent)
                found = apply(
                    pieces.join_if,
                    empty,
                    self._tape.times(sign, apply(exponential.exp, found)),
                    found,
                )
            found = apply(pieces.join_if, empty, found, size)
            if sign != ONE:
                found = apply(pieces.join_if, found, exponent if position else part, may_be_zero)
            result = apply(pieces.join_if, result, apply(pieces.join_if, empty, found, found), part)
        return result

    def _of_distance(self, node: Expr, position: int, values: dict[Expr, Value]) -> Iterator[Value]:
        """A distance changes no faster than the point moves.

        So if its values on a face of the box miss the allowed ones by g, no solution lies within g
        of that face.
        """
        tape, apply = self._tape, self._tape.apply
        args = [values[arg] for arg in node.args]
        for end, inwards in (
            (pieces.lower_end, arithmetic.add),
            (pieces.upper_end, arithmetic.subtract),
        ):
            face = apply(end, args[position])
            on_face = tape.operation(node, [*args[:position], face, *args[position + 1 :]])
            miss = apply(arithmetic.subtract, values[node], on_face)
            depth = tape.add([apply(arithmetic.absolute, miss), tape.constant((0.0, math.inf))])
            yield apply(pieces.provided, apply(inwards, face, depth), args[position])

    def _preimage(self, node: Expr, position: int, values: dict[Expr, Value]) -> Iterator[Value]:
        """An enclosure of one argument of `node`, if the operation has a backward form."""
        apply, constant = self._tape.apply, self._tape.constant
        z, one = values[node], constant((1.0, 1.0))
        argument, other = values[node.args[position]], values[node.args[-1 - position]]
        match node.op:
            case "multiply":
                yield apply(arithmetic.divide, z, other)
            case "divide" if position == 0:
                yield apply(arithmetic.multiply, z, other)
            case "divide":
                yield apply(arithmetic.divide, other, z)
            case "integer_power":
                n = int(node.offset.lower)
                root = apply(arithmetic.sqrt, z)
                if n > 2:
                    root = apply(exponential.odd_root, z, constant((n, n)))
                yield root if n % 2 else apply(inverse.of_absolute, argument, root)
            case "sqrt":
                yield apply(inverse.of_sqrt, z)
            case "exp":
                yield apply(exponential.log, z)
            case "log":
                yield apply(inverse.of_log, apply(exponential.exp, z))
            case "power":
                yield self._of_power(node, position, values)
            case "curve":
                yield curves.arguments(self._tape, node.weights, argument, z)
            case "distance":
                yield from self._of_distance(node, position, values)
            case "sign":  # short of 1 it is not positive, and above -1 not negative
                for value, side in ((1.0, (-math.inf, 0.0)), (-1.0, (0.0, math.inf))):
                    reached = apply(inverse.intersect, z, constant((value, value)))
                    yield apply(pieces.join_if, constant(side), argument, reached)
            case "acos":
                yield apply(inverse.of_acos, apply(trigonometry.cos, z))
            case "sinh":
                found = constant(curves.EMPTY)
                for sign in (ONE, -ONE):  # asinh is odd, and its formula exact above zero
                    part = apply(
                        inverse.intersect, self._tape.times(sign, z), constant((0.0, math.inf))
                    )
                    size = apply(arithmetic.add, apply(arithmetic.hypot, part, one), part)
                    found = apply(
                        pieces.join_if,
                        found,
                        self._tape.times(sign, apply(exponential.log, size)),
                        part,
                    )
                yield found
            case "abs":
                yield apply(inverse.of_absolute, argument, z)
            case "min":
                yield apply(inverse.of_minimum, z, other)
            case "hypot":
                squares = apply(arithmetic.square, z), apply(arithmetic.square, other)
                size = apply(arithmetic.sqrt, apply(arithmetic.subtract, *squares))
                yield apply(inverse.of_absolute, argument, size)
            case "sin" | "cos":
                yield apply(inverse.of_sin if node.op == "sin" else inverse.of_cos, argument, z)
            case "tan":
                arc = apply(trigonometry.atan2, z, one)
                yield apply(inverse.modulo, argument, arc, constant(PI.bounds))
            case "tanh":
                ratio = apply(arithmetic.add, one, z), apply(arithmetic.subtract, one, z)
                twice = apply(arithmetic.subtract, *(apply(exponential.log, v) for v in ratio))
                yield apply(arithmetic.scale, twice, constant((0.5, 0.5)))
            case "atan2" | "bearing" if position == 0:
                yield apply(inverse.of_bearing_y, argument, other, z)
            case "atan2" | "bearing":
                yield apply(inverse.of_bearing_x, other, argument, z)
