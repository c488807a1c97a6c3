"""The expression graph. Equal subexpressions are one node, and sums are kept collected."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from ...interval.constant import FUNCTIONS, ONE, PI, ZERO, Constant, between
from ...regions.footprint import Footprint
from ...regions.region import SignedDistance

HALF = Constant.of(Fraction(1, 2))
_TEN = Constant.of(10)


@dataclass(eq=False, slots=True)
class Expr:
    """One node. A "sum" is `offset` plus its weighted `args`; a constant is a sum of nothing.

    Sets of variables are bit masks. `repeated` holds those that occur more than once, which
    are the only ones that make plain interval evaluation loose.
    """

    number: int
    op: str
    args: tuple[Expr, ...]
    weights: tuple[Constant, ...]
    offset: Constant
    name: str
    variables: int
    repeated: int
    region: SignedDistance | None = None  # of a "distance" and of its slopes

    @property
    def constant(self) -> Constant | None:
        return self.offset if self.op == "sum" and not self.args else None

    def __repr__(self) -> str:
        return f"Expr({self.op} {self.name or self.number})"


def _below_zero(exponent: Constant) -> Constant:
    """What (-1)**exponent may be meant as: 0, as for `sqrt`, or a real root if there can be one."""
    numerator, denominator = exponent.lower.as_integer_ratio()
    if not exponent.origin and denominator & (denominator - 1) == 0:
        return ZERO
    odd_root = not exponent.origin and denominator % 2 == 1
    lower, upper = ((-1, 0) if numerator % 2 else (0, 1)) if odd_root else (-1, 1)
    return between(lower, upper, "(-1)**", exponent)


def nodes(roots: Iterable[Expr], skip: Callable[[Expr], bool] = lambda _: False) -> list[Expr]:
    """Everything under `roots`, arguments first, without entering what `skip` accepts."""
    found: set[Expr] = set()
    pending = list(roots)
    while pending:
        node = pending.pop()
        if node not in found and not skip(node):
            found.add(node)
            pending.extend(node.args)
    return sorted(found, key=lambda node: node.number)


class Graph:
    """Builds nodes. Every rewrite is an identity over the reals, and none widens an interval."""

    def __init__(self) -> None:
        self._known: dict[tuple[object, ...], Expr] = {}
        self._variables: list[Expr] = []
        self.derivatives: dict[tuple[Expr, Expr], Expr] = {}
        self.curves: dict[str, tuple[Constant, ...]] = {}  # x and y of each point in turn
        self.regions: dict[str, SignedDistance] = {}
        self.footprint: Footprint | None = None
        self.zero, self.one = self.constant(ZERO), self.constant(ONE)

    def _node(
        self,
        op: str,
        args: tuple[Expr, ...] = (),
        weights: tuple[Constant, ...] = (),
        offset: Constant = ZERO,
        name: str = "",
        region: SignedDistance | None = None,
    ) -> Expr:
        key = (op, args, weights, offset, name, region)
        node = self._known.get(key)
        if node is None:
            variables = repeated = 0
            for arg in args:
                repeated |= arg.repeated | (variables & arg.variables)
                variables |= arg.variables
            number = len(self._known)
            node = Expr(number, op, args, weights, offset, name, variables, repeated, region)
            self._known[key] = node
        return node

    def variable(self, name: str) -> Expr:
        node = self._node("variable", name=name)
        if not node.variables:
            node.variables = 1 << len(self._variables)
            self._variables.append(node)
        return node

    def members(self, mask: int) -> Iterator[Expr]:
        while mask:
            lowest = mask & -mask
            yield self._variables[lowest.bit_length() - 1]
            mask ^= lowest

    def constant(self, value: Constant) -> Expr:
        return self._node("sum", offset=value)

    def sum(self, terms: Iterable[tuple[Constant, Expr]]) -> Expr:
        offset = ZERO
        collected: dict[Expr, Constant] = {}
        for weight, term in terms:
            parts: Iterable[tuple[Constant, Expr]] = ((ONE, term),)
            if term.op == "sum":
                offset = offset + weight * term.offset
                parts = zip(term.weights, term.args, strict=True)
            for inner, arg in parts:
                collected[arg] = collected.get(arg, ZERO) + weight * inner
        args = sorted((a for a, w in collected.items() if w.integer != 0), key=lambda a: a.number)
        if len(args) == 1 and collected[args[0]].integer == 1 and offset.integer == 0:
            return args[0]
        return self._node("sum", tuple(args), tuple(collected[arg] for arg in args), offset)

    def add(self, a: Expr, b: Expr) -> Expr:
        return self.sum(((ONE, a), (ONE, b)))

    def subtract(self, a: Expr, b: Expr) -> Expr:
        return self.sum(((ONE, a), (-ONE, b)))

    def scale(self, factor: Constant, a: Expr) -> Expr:
        return self.sum(((factor, a),))

    @staticmethod
    def _factored(a: Expr) -> tuple[Constant, Expr]:
        if a.op == "sum" and len(a.args) == 1 and a.offset.integer == 0:
            return a.weights[0], a.args[0]
        return ONE, a

    def multiply(self, a: Expr, b: Expr) -> Expr:
        for first, second in ((a, b), (b, a)):
            if first.constant is not None:
                return self.scale(first.constant, second)
        (p, a), (q, b) = self._factored(a), self._factored(b)
        if a is b:
            return self.scale(p * q, self._node("integer_power", (a,), offset=Constant.of(2)))
        return self.scale(p * q, self._node("multiply", (a, b) if a.number < b.number else (b, a)))

    def divide(self, a: Expr, b: Expr) -> Expr:
        if b.constant is not None:
            return self.scale(b.constant.reciprocal(), a)
        factor, a = (a.constant, self.one) if a.constant is not None else self._factored(a)
        return self.scale(factor, self._node("divide", (a, b)))

    def power(self, base: Expr, exponent: Expr) -> Expr:
        value = exponent.constant
        if value is None:
            return self._node("power", (base, exponent))
        if value.integer is not None:
            return self.integer_power(base, value.integer)
        if value == HALF:
            return self.call("sqrt", base)
        if value.lower > 0 and base is self.zero:
            return base
        if base.constant is None and -(-value.lower // 1) <= value.upper:  # perhaps whole
            return self._node("power", (base, exponent))
        weight = _below_zero(value)
        if base.constant is None and weight.integer != 0 and value.upper < 0:
            return self.divide(self.one, self.power(base, self.constant(-value)))
        principal = self.call("exp", self.scale(value, self.call("log", base)))
        if base.constant is not None:
            return principal
        return self.sum(((ONE, principal), (weight, self._node("below_zero", (base, exponent)))))

    def rewritten(self, function: Expr, change: Callable[[Expr], Expr]) -> Expr:
        """`change` gets each node, with its arguments already rewritten."""
        done: dict[Expr, Expr] = {}
        for node in nodes([function]):
            args = [done[arg] for arg in node.args]
            if node.op == "sum":
                copy = self.sum([*zip(node.weights, args, strict=True), (node.offset, self.one)])
            else:
                copy = self.like(node, *args)
            done[node] = change(copy)
        return done[function]

    def like(self, node: Expr, *args: Expr, op: str = "") -> Expr:
        """A copy of `node` with these arguments, and perhaps another `op`, from any graph."""
        return self._node(op or node.op, args, node.weights, node.offset, node.name, node.region)

    def curve(self, name: str, argument: Expr) -> Expr:
        return self._node("curve", (argument,), self.curves[name])

    def distance(self, name: str, x: Expr, y: Expr) -> Expr:
        """From the point to a map or zone; negative inside."""
        return self._node("distance", (x, y), name=name, region=self.regions[name])

    def where(self, margin: Expr, yes: Expr, no: Expr, comparisons: str) -> Expr:
        """At a margin of 0 it may be either. `comparisons` keeps < and <= from cancelling."""
        if margin.constant is not None and not margin.offset.lower <= 0 <= margin.offset.upper:
            return yes if margin.offset.lower > 0 else no
        return yes if yes is no else self._node("where", (margin, yes, no), name=comparisons)

    def opaque(self, op: str, *args: Expr) -> Expr:
        """A node as given: nothing is folded, collected or cancelled."""
        return self._node(op, args)

    def integer_power(self, base: Expr, n: int) -> Expr:
        if abs(n) > 2**20:
            raise ArithmeticError(f"an exponent is larger than {2**20}")
        if base.constant is not None:
            return self.constant(base.constant**n)
        if n < 0:
            return self.divide(self.one, self.integer_power(base, -n))
        if n < 2:
            return base if n else self.one
        return self._node("integer_power", (base,), offset=Constant.of(n))

    def call(self, function: str, *args: Expr) -> Expr:
        if function == "atan":
            return self.call("atan2", args[0], self.one)
        if function == "clip":
            return self.call("min", self.call("max", *args[:2]), args[2])
        if function == "asin":
            return self.subtract(self.constant(PI * HALF), self.call("acos", *args))
        if function == "cosh":
            return self.call("hypot", self.call("sinh", *args), self.one)
        if function == "log10":
            return self.divide(self.call("log", *args), self.call("log", self.constant(_TEN)))
        if function == "max":
            return self.scale(-ONE, self.call("min", *(self.scale(-ONE, arg) for arg in args)))
        if function in FUNCTIONS and all(arg.constant is not None for arg in args):
            return self.constant(FUNCTIONS[function](*(arg.offset for arg in args)))
        return self._node(function, args)
