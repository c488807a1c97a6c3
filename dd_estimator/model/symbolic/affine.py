"""Linear relaxations: a function over a box as a line plus an interval, operation by operation.

Each nonlinear operation is replaced by a line through its range and an enclosure of what the
line leaves out. Any line is sound, since the enclosure is computed for the line that was chosen.
Slopes and remainders stand as variables in a small graph of their own, so that a remainder that is
used twice is still one number and can cancel. Two remainders with equal bounds are two numbers.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count, pairwise, product
from typing import NamedTuple

from ...interval.constant import ONE, PI, Constant
from ...interval.operations import arithmetic, centres, inverse, pieces
from ..model import Bound
from .derivative import partial
from .expression import HALF, Expr, Graph, nodes
from .tape import Tape, Value

_HALVINGS = 2  # of an argument's range, to enclose the distance from a line
_TURN = PI * Constant.of(2)


class Line(NamedTuple):
    """The function lies in `rest` plus each slope times its variable, and in `range`."""

    slopes: dict[Expr, Value]  # points
    rest: Value
    range: Value


class _Form(NamedTuple):
    slopes: dict[Expr, Expr]
    rest: Expr


class Relaxation:
    """Writes lines to a tape. `box` gives every variable its interval.

    Slopes are taken for the variables in `linear`, and for the `scaled` ones as if each ran from
    -1 to 1 over its bound. All others only widen the remainder.
    """

    def __init__(
        self,
        graph: Graph,
        tape: Tape,
        box: dict[Expr, Value],
        linear: Iterable[Expr],
        scaled: dict[Expr, Bound] | None = None,
    ) -> None:
        self._graph, self._tape, self._ranges = graph, tape, dict(box)
        self._algebra, self._values = Graph(), dict[Expr, Value]()
        self._unknowns = count()
        algebra = self._algebra
        self._spans = {variable: box[variable] for variable in linear}
        self._forms = {
            variable: _Form({variable: algebra.one}, algebra.zero) for variable in self._spans
        }
        for variable, (lower, upper) in (scaled or {}).items():
            first, last = Constant.of(lower), Constant.of(upper)
            radius, middle = (algebra.constant(HALF * (last + end)) for end in (-first, first))
            self._forms[variable] = _Form({variable: radius}, middle)
            self._spans[variable] = tape.constant((-1.0, 1.0))
        self._mask = sum(variable.variables for variable in self._forms)

    def line(self, function: Expr) -> Line:
        tape, form = self._tape, self._form(function)
        slopes, rests = {}, [self._value(form.rest)]
        for variable, slope in form.slopes.items():
            value, span = self._value(slope), self._spans[variable]
            if slope.constant is not None and slope.constant.bounds[0] == slope.constant.bounds[1]:
                slopes[variable] = value
                continue
            slopes[variable] = point = tape.apply(centres.midpoint, value)
            error = tape.apply(arithmetic.subtract, value, point)
            rests.append(tape.apply(arithmetic.multiply, error, span))
        return Line(slopes, tape.add(rests), self._ranges[function])

    def _point(self, value: Value) -> Expr:
        """A variable for a tape value of no width. Equal points are the same number."""
        return self._variable(f"point {value}", value)

    def _unknown(self, bounds: Value) -> Expr:
        """A new variable for some number within these bounds, which the tape may share."""
        return self._variable(f"unknown {next(self._unknowns)}", bounds)

    def _variable(self, name: str, value: Value) -> Expr:
        variable = self._algebra.variable(name)
        self._values[variable] = value
        return variable

    def _value(self, expression: Expr) -> Value:
        return self._tape.evaluate(expression, self._values)

    def _form(self, function: Expr) -> _Form:
        for node in nodes([function], self._forms.__contains__):
            natural = self._tape.evaluate(node, self._ranges)
            if node.constant is not None:
                self._forms[node] = _Form({}, self._algebra.constant(node.constant))
            elif node.op == "sum":
                self._forms[node] = self._weighted(node)
            elif node.variables & self._mask:
                self._forms[node] = self._nonlinear(node)
            else:
                self._forms[node] = _Form({}, self._unknown(natural))
            if node.op == "bearing":  # its branch is that of the line
                self._ranges[node] = self._span(self._forms[node])
            elif node.repeated & self._mask:
                span = self._span(self._forms[node])
                self._ranges[node] = self._tape.apply(centres.envelope, span, span, natural)
        return self._forms[function]

    def _span(self, form: _Form) -> Value:
        terms = [
            self._tape.apply(arithmetic.multiply, self._value(slope), self._spans[variable])
            for variable, slope in form.slopes.items()
        ]
        return self._tape.add([self._value(form.rest), *terms])

    def _sum(self, terms: Iterable[tuple[Expr, Expr | _Form]], rest: Expr) -> _Form:
        algebra, slopes, rests = self._algebra, dict[Expr, list[Expr]](), [rest]
        for weight, term in terms:
            form = term if isinstance(term, _Form) else self._forms[term]
            rests.append(algebra.multiply(weight, form.rest))
            for variable, slope in form.slopes.items():
                slopes.setdefault(variable, []).append(algebra.multiply(weight, slope))
        return _Form(
            {variable: algebra.sum((ONE, s) for s in parts) for variable, parts in slopes.items()},
            algebra.sum((ONE, part) for part in rests),
        )

    def _weighted(self, node: Expr) -> _Form:
        """Of a weight that is only known roughly, the doubt goes to the remainder."""
        algebra, terms, rest = self._algebra, [], self._algebra.constant(node.offset)
        for weight, arg in zip(node.weights, node.args, strict=True):
            if weight.upper - weight.lower > 1e-9 * abs(float(weight)):
                middle = Constant.of(float(weight))
                doubt = self._tape.times(weight + -middle, self._ranges[arg])
                weight, rest = middle, algebra.add(rest, self._unknown(doubt))
            terms.append((algebra.constant(weight), arg))
        return self._sum(terms, rest)

    def _where(self, node: Expr) -> _Form:
        """The branch that is taken, or the mean of both and their distance from it."""
        tape, algebra, (margin, yes, no) = self._tape, self._algebra, node.args
        apply, decided = tape.apply, self._ranges[margin]
        self._form(gap := self._graph.subtract(yes, no))
        half, zero = tape.times(HALF, self._ranges[gap]), tape.constant((0.0, 0.0))
        share = apply(pieces.choose, decided, tape.constant((1.0, 1.0)), zero)
        either = apply(pieces.hull, half, apply(arithmetic.negate, half))
        unless_yes = apply(pieces.choose, decided, zero, either)
        rest = apply(inverse.intersect, unless_yes, apply(pieces.choose, decided, either, zero))
        p = self._point(apply(centres.midpoint, share))
        return self._sum(((p, yes), (algebra.subtract(algebra.one, p), no)), self._unknown(rest))

    def _nonlinear(self, node: Expr) -> _Form:
        graph, (a, *others) = self._graph, node.args
        varying = [at for at, arg in enumerate(node.args) if arg.variables & self._mask]
        if node.op == "multiply":
            return self._product(a, others[0])
        if node.op == "divide" and a.variables:
            reciprocal = graph.opaque("divide", graph.one, others[0])
            self._form(reciprocal)
            return self._product(a, reciprocal)
        if node.op == "where":
            return self._where(node)
        if len(varying) == 1:
            return self._curve(node, varying[0])
        if node.op == "min":
            gap = graph.call("abs", graph.subtract(a, others[0]))
            return self._form(graph.sum(((HALF, a), (HALF, others[0]), (-HALF, gap))))
        return self._hypot(node) if node.op == "hypot" else self._mean_value(node)

    def _product(self, a: Expr, b: Expr) -> _Form:
        """a b = q a + p b + (a - p)(b - q) - p q, for any points p and q."""
        apply, (first, second) = self._tape.apply, (self._ranges[a], self._ranges[b])
        p, q = apply(centres.midpoint, first), apply(centres.midpoint, second)
        offsets = apply(arithmetic.subtract, first, p), apply(arithmetic.subtract, second, q)
        rest = apply(
            arithmetic.subtract,
            apply(arithmetic.multiply, *offsets),
            apply(arithmetic.multiply, p, q),
        )
        return self._sum(((self._point(q), a), (self._point(p), b)), self._unknown(rest))

    def _with(self, node: Expr, *args: Value) -> tuple[Value, list[Value]]:
        """The operation and its slopes, for these intervals in place of its arguments."""
        algebra = self._algebra
        stand_ins = [
            algebra.variable(f"argument {at}")
            if arg.constant is None
            else algebra.constant(arg.constant)
            for at, arg in enumerate(node.args)
        ]
        copy, values = algebra.like(node, *stand_ins), dict(zip(stand_ins, args, strict=True))
        slopes = [
            self._tape.evaluate(partial(algebra, copy, at), values)
            if arg.variables & self._mask
            else 0
            for at, arg in enumerate(node.args)
        ]
        return self._tape.evaluate(copy, values), slopes

    def _less(self, value: Value, slope: Value, over: Value) -> Value:
        return self._tape.apply(pieces.less_product, value, slope, over)

    def _curve(self, node: Expr, position: int) -> _Form:
        """The secant. The distance from it is enclosed on each of a few pieces of the range."""
        apply, ranges = self._tape.apply, [self._ranges[arg] for arg in node.args]
        whole = ranges[position]

        def at(argument: Value) -> tuple[Value, Value]:
            value, slopes = self._with(node, *ranges[:position], argument, *ranges[position + 1 :])
            if node.op == "bearing":  # every piece must count turns as the whole range does
                branch = self._with(node, *ranges)[0]
                value = apply(inverse.modulo, branch, value, self._tape.constant(_TURN.bounds))
            return value, slopes[position]

        def distance(value: Value, argument: Value) -> Value:
            return apply(arithmetic.subtract, value, apply(arithmetic.multiply, slope, argument))

        if node.op == "integer_power" and node.offset.integer == 2:
            middle = apply(centres.midpoint, whole)
            centred = apply(arithmetic.square, apply(arithmetic.subtract, whole, middle))
            rest = apply(arithmetic.subtract, centred, apply(arithmetic.square, middle))
            twice = self._algebra.scale(Constant.of(2), self._point(middle))
            return self._sum([(twice, node.args[0])], self._unknown(rest))
        points = [apply(pieces.lower_end, whole), apply(pieces.upper_end, whole)]
        rise = apply(arithmetic.subtract, at(points[1])[0], at(points[0])[0])
        run = apply(arithmetic.subtract, points[1], points[0])
        slope = apply(pieces.slope_for, apply(arithmetic.divide, rise, run), whole)
        for _ in range(_HALVINGS):
            middles = [
                apply(centres.midpoint, apply(pieces.hull, *ends)) for ends in pairwise(points)
            ]
            points = [
                points[0],
                *(p for pair in zip(middles, points[1:], strict=True) for p in pair),
            ]
        parts = []
        for first, last in pairwise(points):
            piece = apply(pieces.hull, first, last)
            value, slopes = at(piece)
            climb = apply(
                arithmetic.multiply,
                apply(arithmetic.subtract, slopes, slope),
                apply(arithmetic.subtract, last, first),
            )
            ends = (distance(at(end)[0], end) for end in (first, last))
            fitted = apply(pieces.between, *ends, climb)
            parts.append(apply(centres.envelope, fitted, fitted, distance(value, piece)))
        rest = parts[0]
        for part in parts[1:]:
            rest = apply(pieces.hull, rest, part)
        # The pieces cover a bounded range only.
        rest = apply(pieces.provided, rest, whole)
        rest = apply(centres.if_bounded, rest, self._less(at(whole)[0], slope, whole))
        return self._sum([(self._point(slope), node.args[position])], self._unknown(rest))

    def _hypot(self, node: Expr) -> _Form:
        """It is convex: above its tangent at the centre, and highest at a corner of the box."""
        apply, ranges = self._tape.apply, [self._ranges[arg] for arg in node.args]
        centre = [apply(centres.midpoint, span) for span in ranges]
        height, tangents = self._with(node, *centre)
        slopes = [apply(centres.midpoint, tangent) for tangent in tangents]

        def distance(value: Value, point: Iterable[Value]) -> Value:
            terms = (apply(arithmetic.multiply, *pair) for pair in zip(slopes, point, strict=True))
            return apply(arithmetic.subtract, value, self._tape.add(terms))

        errors = [
            apply(
                arithmetic.multiply,
                apply(arithmetic.subtract, tangent, slope),
                apply(arithmetic.subtract, span, middle),
            )
            for tangent, slope, span, middle in zip(tangents, slopes, ranges, centre, strict=True)
        ]
        rest = self._tape.add([distance(height, centre), *errors])
        for corner in product(
            *((apply(pieces.lower_end, r), apply(pieces.upper_end, r)) for r in ranges)
        ):
            rest = apply(pieces.hull, rest, distance(self._with(node, *corner)[0], corner))
        rest = apply(pieces.provided, rest, self._tape.add(ranges))
        return self._sum(zip(map(self._point, slopes), node.args, strict=True), self._unknown(rest))

    def _mean_value(self, node: Expr) -> _Form:
        """f(c) + J (x - c), where the first half of the way from c sees half the box."""
        tape, apply = self._tape, self._tape.apply
        ranges = [self._ranges[arg] for arg in node.args]
        centre = [apply(centres.midpoint, span) for span in ranges]
        offsets = [apply(arithmetic.subtract, *pair) for pair in zip(ranges, centre, strict=True)]
        inner = [tape.add([c, tape.times(HALF, d)]) for c, d in zip(centre, offsets, strict=True)]
        natural, outer_slopes = self._with(node, *ranges)
        terms, slopes = [self._with(node, *centre)[0]], []
        sum_of_slopes = tape.add(outer_slopes)
        for near, far, middle, offset in zip(
            self._with(node, *inner)[1], outer_slopes, centre, offsets, strict=True
        ):
            mean = tape.times(HALF, tape.add([near, far]))
            slopes.append(
                slope := apply(pieces.slope_for, mean, tape.add([sum_of_slopes, *ranges]))
            )
            terms.append(
                apply(arithmetic.multiply, apply(arithmetic.subtract, mean, slope), offset)
            )
            terms.append(apply(arithmetic.negate, apply(arithmetic.multiply, slope, middle)))
        rest = apply(pieces.provided, tape.add(terms), tape.add([sum_of_slopes, *ranges]))
        for slope, span in zip(slopes, ranges, strict=True):
            natural = self._less(natural, slope, span)
        rest = apply(centres.if_bounded, rest, natural)
        return self._sum(zip(map(self._point, slopes), node.args, strict=True), self._unknown(rest))
