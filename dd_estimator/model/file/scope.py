"""The names of a model file, and reading expressions, numbers and bounds with them."""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import TypeVar

from ... import limits
from ...document import Entry
from ...errors import ModelError
from ...interval.constant import Constant
from ..parts import Bound
from ..symbolic.expression import Expr, Graph
from ..symbolic.periodic import winding
from .parser import parse

TableRow = Mapping[str, Expr]
_Parsed = TypeVar("_Parsed")


class Scope:
    """A name of the user's always wins over `t` and `inf`."""

    def __init__(self) -> None:
        self.graph = Graph()
        self.constants: dict[str, Expr] = {}
        self.names: dict[str, Expr] = {}
        self.owners = {"pi": "built in", "dt": "the period"}
        self.angles: list[Expr] = []
        self.built_in: dict[str, Expr] = {}

    def claim(self, name: str, entry: Entry) -> None:
        if not (name.isidentifier() and name.replace("_", "a").isalnum()):
            raise entry.error(f"'{name}' is no name: use letters, digits and _, a letter first")
        if name in self.owners:
            raise entry.error(f"the name '{name}' is already {self.owners[name]}")
        self.owners[name] = f"defined on line {entry.line}" if entry.line else "defined"

    def variable(self, name: str, entry: Entry) -> Expr:
        self.claim(name, entry)
        self.names[name] = self.graph.variable(name)
        return self.names[name]

    def parsed(
        self,
        entry: Entry,
        rule: Callable[[str, Graph, TableRow], _Parsed],
        row: TableRow | None = None,
    ) -> _Parsed:
        text, names = (
            entry.text(),
            ChainMap(dict(row or {}), self.constants, self.names, self.built_in),
        )
        try:
            return rule(text, self.graph, names)
        except ModelError as error:
            raise entry.error(str(error)) from None

    def expression(self, entry: Entry, row: TableRow | None = None) -> Expr:
        return self.parsed(entry, parse, row)

    def number(self, entry: Entry, row: TableRow | None = None) -> Constant:
        value = self.expression(entry, row).constant
        if value is None:
            raise entry.error(f"'{entry.text()}' is not constant")
        return value

    def whole_number(self, entry: Entry, least: int, most: int) -> int:
        value = self.number(entry).integer
        if value is None or not least <= value <= most:
            raise entry.error(f"expected a whole number from {least} to {most}")
        return value

    @staticmethod
    def ends(entry: Entry) -> list[Entry]:
        """The two ends of a bound, or the one b of [-b, b]."""
        if entry.is_mapping or (entry.is_list and len(entry.elements()) != 2):
            raise entry.error("a bound is [lower, upper], or one number b for [-b, b]")
        return entry.elements() if entry.is_list else [entry]

    def infinity(self, entry: Entry, row: TableRow | None = None) -> float | None:
        text = entry.text().replace("\N{MINUS SIGN}", "-").replace(" ", "")
        word = text[1:] if text[:1] in ("+", "-") else text
        is_defined = word in self.owners or word in (row or ())
        if is_defined or word.lower() not in ("inf", ".inf", "∞"):
            return None
        return -math.inf if text[0] == "-" else math.inf

    def bound(self, entry: Entry, row: TableRow | None = None) -> Bound:
        ends = self.ends(entry)
        values = [self.infinity(end, row) or self.number(end, row) for end in ends]
        lower, upper = values if entry.is_list else (-values[0], values[0])
        first = lower if isinstance(lower, float) else lower.lower
        last = upper if isinstance(upper, float) else upper.upper
        if first > last or first == math.inf or last == -math.inf:
            written = ", ".join(end.text() for end in ends)
            written = f"[{written}]" if entry.is_list else written
            raise entry.error(f"reversed bound {written}: the lower end is above the upper")
        return (
            lower if isinstance(lower, float) else lower.bounds[0],
            upper if isinstance(upper, float) else upper.bounds[1],
        )

    def curve(self, name: str, entry: Entry) -> None:
        self.claim(name, entry)
        points = entry.elements()
        if not 2 <= len(points) <= limits.CURVE_POINTS:
            raise entry.error(f"a curve has 2 to {limits.CURVE_POINTS} points")
        for point in points:
            if not point.is_list or len(point.elements()) != 2:
                raise point.error("a point of a curve is [x, y]")
        numbers = [self.number(cell) for point in points for cell in point.elements()]
        for point, (before, x) in zip(points[1:], pairwise(numbers[::2]), strict=True):
            if not before.bounds[1] + 1e-200 < x.bounds[0]:
                raise point.error(f"x must rise, but {float(x):g} follows {float(before):g}")
        self.graph.curves[name] = tuple(numbers)

    def only(self, entry: Entry, function: Expr, allowed: int, rule: str) -> None:
        for stray in self.graph.members(function.variables & ~allowed):
            name = "t" if stray is self.built_in.get("t") else stray.name
            raise entry.error(f"'{name}' is not {rule} cannot use it")

    def periodic(self, entry: Entry, function: Expr, *, angle: bool, cure: bool = True) -> None:
        """Refuse an equation that a full turn changes. With `cure`, suggest `angle: true`."""
        for symbol in self.angles:
            turns = winding(function, symbol)
            if turns is None or turns.denominator != 1 or (turns and not angle):
                whole = cure and turns is not None and turns.denominator == 1
                way = "mark this as `angle: true` too" if whole else "use it inside sin or cos"
                raise entry.error(
                    f"the angle '{symbol.name}' is known only modulo 2 pi, but a full turn "
                    f"changes this equation: {way}, or make '{symbol.name}' a plain state"
                )
