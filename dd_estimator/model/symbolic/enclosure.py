"""Enclosures of a function over a box that are tighter than its natural interval form.

Both rest on the mean-value theorem: f(x) lies in f(c) + J(X) (X - c) for any c in the box X.
"""

from __future__ import annotations

from collections.abc import Iterable

from ...interval.operations import arithmetic, centres
from .derivative import derivative
from .expression import Expr, Graph, nodes
from .tape import Tape, Value


def _is_separable(function: Expr) -> bool:
    """Whether to enclose each argument on its own, which saves the costly slopes of a region.

    Nothing is lost in a minimum's lower bound, nor in a sum whose terms share no variable. A
    distance is nearly exact over the box of its arguments.
    """
    masks = [arg.variables for arg in function.args]
    separate = function.op == "sum" and sum(masks) == function.variables
    return separate or function.op in ("min", "distance")


class Enclosures:
    """Writes forms over one box to a tape. `box` gives every variable its interval."""

    def __init__(self, graph: Graph, tape: Tape, box: dict[Expr, Value]) -> None:
        self._graph, self._tape, self._box = graph, tape, dict(box)

    def natural(self, function: Expr) -> Value:
        return self._tape.evaluate(function, self._box)

    def slope(self, function: Expr, variable: Expr) -> Value:
        return self.natural(derivative(self._graph, function, variable))

    def midpoints(self, variables: Iterable[Expr]) -> dict[Expr, Value]:
        return {v: self._tape.apply(centres.midpoint, self._box[v]) for v in variables}

    def _at(self, function: Expr, point: dict[Expr, Value]) -> Value:
        others = {v: self._box[v] for v in self._graph.members(function.variables)}
        return self._tape.evaluate(function, others | point)

    def expansion(self, function: Expr, point: dict[Expr, Value]) -> list[Value]:
        """f(c), then J (X - c) for each variable of `point`. The others stay whole intervals."""
        tape = self._tape
        terms = [self._at(function, point)]
        for variable, centre in point.items():
            slope = derivative(self._graph, function, variable)
            offset = tape.apply(arithmetic.subtract, self._box[variable], centre)
            if slope.constant is not None:
                terms.append(tape.times(slope.constant, offset))
            else:
                terms.append(tape.apply(arithmetic.multiply, self.natural(slope), offset))
        return terms

    def mean_value(self, function: Expr, over: int) -> Value:
        """The published form, about the midpoint of the variables in the mask `over`.

        Where a slope is unbounded so is the form, and the natural one takes its place.
        """
        tape, point = self._tape, self.midpoints(self._graph.members(function.variables & over))
        terms = [
            (
                self.slope(function, variable),
                tape.apply(centres.offset, self._box[variable], centre),
            )
            for variable, centre in point.items()
        ]
        total = tape.constant((0.0, 0.0))
        for term in sorted(terms, key=lambda term: any(map(tape.varies, term))):
            total = tape.apply(centres.spread, total, *term)
        form = tape.add([self._at(function, point), total])
        with tape.apart():
            natural = self._at(function, {})
        return tape.apply(centres.if_bounded, form, natural)

    def tight(self, function: Expr) -> Value:
        """The natural form, cut by one mean-value form for each bound.

        Each is expanded about the face where its bound is reached, if the slope keeps its sign.
        J (X - c) then adds nothing on that side, and the bound is exact. A variable that occurs
        only once loses nothing in the natural form, and is not expanded.
        """
        with_regions: set[Expr] = set()
        for node in nodes([function]):
            if node.region or with_regions.intersection(node.args):
                with_regions.add(node)
        done: dict[Expr, Value] = {}
        for node in nodes([function], lambda n: n not in with_regions or not _is_separable(n)):
            parts = [done[arg] if arg in done else self._expanded(arg) for arg in node.args]
            done[node] = self._tape.operation(node, parts)
        return done[function] if done else self._expanded(function)

    def _expanded(self, function: Expr) -> Value:
        tape, natural = self._tape, self.natural(function)
        slopes = {v: self.slope(function, v) for v in self._graph.members(function.repeated)}
        if not slopes:
            return natural
        forms = []
        for choice in (centres.lowest_point, centres.highest_point):
            point = {v: tape.apply(choice, self._box[v], slope) for v, slope in slopes.items()}
            forms.append(tape.add(self.expansion(function, point)))
        return tape.apply(centres.envelope, *forms, natural)
