"""The expression language, parsed against a whitelist. Nothing is ever evaluated as Python."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from typing import TypeVar

from ... import limits
from ...errors import ModelError
from ...interval.constant import ONE, PI, Constant
from ...text import suggestion
from ..symbolic.expression import Expr, Graph
from ..symbolic.regions import clearance, outline_clearance
from .spelling import plain

ARITY = {
    **dict.fromkeys(("sqrt", "exp", "log", "sin", "cos", "tan", "tanh", "atan", "abs"), 1),
    **dict.fromkeys(("atan2", "hypot", "min", "max"), 2),
    **dict.fromkeys(("sign", "asin", "acos", "sinh", "cosh", "log10"), 1),
    **dict.fromkeys(("clip", "where"), 3),
}
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\w+|\*\*|[<>=]=|\S")
_COMPARISONS = ("<", "<=", ">", ">=")
_Result = TypeVar("_Result")


def parse(text: str, graph: Graph, names: Mapping[str, Expr]) -> Expr:
    parser = _Parser(text, graph, names)
    return parser.whole(parser.sum)


def parse_condition(
    text: str, graph: Graph, names: Mapping[str, Expr], *, by_outline: bool = False
) -> Expr:
    """Inequalities joined by `and` and `or`, as a margin that is positive where they hold.

    With `by_outline`, a `clearance` is the dearer form whose slopes are true.
    """
    parser = _Parser(text, graph, names)
    parser.measure = outline_clearance if by_outline else clearance
    return parser.whole(parser.alternatives)


def parse_relation(text: str, graph: Graph, names: Mapping[str, Expr]) -> tuple[Expr, bool]:
    """A condition's margin, or the difference of an equation's sides; and whether it is that."""
    parser = _Parser(text, graph, names)
    if not {"=", "=="}.intersection(parser.tokens):
        return parser.whole(parser.alternatives), False
    return parser.whole(parser.equation), True


class _Parser:
    def __init__(self, text: str, graph: Graph, names: Mapping[str, Expr]) -> None:
        self.graph, self.names, self.depth, self.measure = graph, names, 0, clearance
        tokens = _TOKEN.findall(plain(text, names))
        if len(tokens) > limits.EXPRESSION_TOKENS:
            raise ModelError(f"longer than the limit of {limits.EXPRESSION_TOKENS} symbols")
        self.tokens = ["", *reversed(tokens)]

    def whole(self, rule: Callable[[], _Result]) -> _Result:
        try:
            result = rule()
        except ArithmeticError as cause:
            raise ModelError(str(cause)) from None
        if self.tokens[-1]:
            raise self.unexpected("an operator")
        return result

    def unexpected(self, wanted: str) -> ModelError:
        token = self.tokens[-1]
        hint = "; write decimals with a point" if token == "," else ""
        return ModelError(f"expected {wanted}, found {repr(token) if token else 'the end'}{hint}")

    def take(self, *symbols: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in symbols else ""

    def expect(self, symbol: str) -> None:
        if not self.take(symbol):
            raise self.unexpected(f"'{symbol}'")

    def separated(self, rule: Callable[[], Expr], symbol: str) -> list[Expr]:
        parts = [rule()]
        while self.take(symbol):
            parts.append(rule())
        return parts

    def fold(self, function: str, parts: list[Expr]) -> Expr:
        return reduce(lambda a, b: self.graph.call(function, a, b), parts)

    def alternatives(self) -> Expr:
        def conjunction() -> Expr:
            return self.fold("min", self.separated(self.comparison, "and"))

        return self.fold("max", self.separated(conjunction, "or"))

    def equation(self) -> Expr:
        left = self.sum()
        if not self.take("=", "=="):
            raise self.unexpected("'=='")
        return self.graph.subtract(left, self.sum())

    def comparison(self) -> Expr:
        sides, symbols = [self.sum()], []
        while symbol := self.take(*_COMPARISONS):
            symbols.append(symbol)
            sides.append(self.sum())
        if not symbols:
            raise self.unexpected("one of < <= > >=")
        margins = [
            self.graph.subtract(b, a) if symbol[0] == "<" else self.graph.subtract(a, b)
            for symbol, (a, b) in zip(symbols, pairwise(sides), strict=True)
        ]
        return self.fold("min", margins)

    def sum(self) -> Expr:
        terms = [(ONE, self.product())]
        while sign := self.take("+", "-"):
            terms.append((ONE if sign == "+" else -ONE, self.product()))
        return terms[0][1] if len(terms) == 1 else self.graph.sum(terms)

    def product(self) -> Expr:
        result = self.factor()
        while symbol := self.take("*", "/"):
            combine = self.graph.multiply if symbol == "*" else self.graph.divide
            result = combine(result, self.factor())
        return result

    def factor(self) -> Expr:
        """A power binds more tightly than a sign on its left, and groups to the right."""
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise ModelError(f"nested deeper than the limit of {limits.EXPRESSION_DEPTH}")
        if sign := self.take("+", "-"):
            result = self.graph.scale(ONE if sign == "+" else -ONE, self.factor())
        else:
            result = self.atom()
            if self.take("**", "^"):
                result = self.graph.power(result, self.factor())
        self.depth -= 1
        return result

    def atom(self) -> Expr:
        if self.take("("):
            inner = self.sum()
            self.expect(")")
            return inner
        token = self.tokens[-1]
        if re.match(r"\.?[0-9]", token):
            return self.number(self.tokens.pop())
        if not token.isidentifier():
            raise self.unexpected("a number, a name or '('")
        self.tokens.pop()
        if self.take("("):
            return self.call(token)
        if token in self.names:
            return self.names[token]
        if token in ("pi", "π"):
            return self.graph.constant(PI)
        if token in self.graph.curves:
            raise ModelError(f"'{token}' is a curve: write it like {token}(x)")
        if token in self.graph.regions:
            raise ModelError(f"'{token}' is a map or zone: write it like {token}(x, y)")
        if token == "inf":
            raise ModelError("unknown name 'inf': it can only be a whole end of a bound")
        raise ModelError(f"unknown name '{token}'{suggestion(token, self.names)}")

    def number(self, token: str) -> Expr:
        exponent = token.lower().partition("e")[2]
        if len(token) > 400 or abs(int(exponent or 0)) > 400:
            raise ModelError(f"the number {token[:30]} is out of range")
        return self.graph.constant(Constant.of(Fraction(token)))

    def call(self, function: str) -> Expr:
        curves, regions = self.graph.curves, self.graph.regions
        if function not in curves and function not in regions:
            if function == "where":
                return self.where()
            if function == "clearance":
                return self.clearance()
            if function not in ARITY:
                known = [*ARITY, "clearance", *regions]
                hint = suggestion(function, [*known, *curves]) or f"; there are {' '.join(known)}"
                raise ModelError(f"unknown function '{function}'{hint}")
        args = self.separated(self.sum, ",")
        self.expect(")")
        if function in regions:
            if len(args) != 2:
                raise ModelError(f"{function} takes 2 arguments, x and y, not {len(args)}")
            return self.graph.distance(function, *args)
        if function in curves:
            if len(args) != 1:
                raise ModelError(f"the curve {function} takes 1 argument, not {len(args)}")
            return self.graph.curve(function, args[0])
        if len(args) > 2 and function in ("min", "max", "hypot"):
            return self.fold(function, args)
        if len(args) != ARITY[function]:
            raise ModelError(f"{function} takes {ARITY[function]} argument(s), not {len(args)}")
        return self.graph.call(function, *args)

    def clearance(self) -> Expr:
        name, regions = self.tokens[-1], self.graph.regions
        if not name.isidentifier():
            raise self.unexpected("the name of a map or zone")
        if name not in regions:
            hint = suggestion(name, regions) or f"; the model has {', '.join(regions) or 'none'}"
            raise ModelError(f"'{name}' is not a map or zone{hint}")
        if not self.graph.footprint:
            raise ModelError(
                "clearance needs the model's `footprint`, like {pose: [x, y, theta], radius: 0.2}; "
                f"for a point, write {name}(x, y)"
            )
        self.tokens.pop()
        self.expect(")")
        return self.measure(self.graph, name, self.graph.footprint)

    def where(self) -> Expr:
        tokens = self.tokens.copy()
        margin = self.alternatives()
        symbols = [token for token in tokens[len(self.tokens) :] if token in _COMPARISONS]
        self.expect(",")
        args = self.separated(self.sum, ",")
        self.expect(")")
        if len(args) != 2:
            raise ModelError("where takes a condition and two values, like where(a < b, c, d)")
        return self.graph.where(margin, args[0], args[1], " ".join(symbols))
