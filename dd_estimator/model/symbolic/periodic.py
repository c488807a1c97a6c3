"""What a full turn of an angle does to an expression.

The observer shifts boxes by whole turns, which is only sound if no equation can tell.
"""

from __future__ import annotations

from fractions import Fraction

from .expression import Expr, Graph, nodes

_PERIODS = {"sin": Fraction(1), "cos": Fraction(1), "tan": Fraction(1, 2)}


def winding(function: Expr, angle: Expr) -> Fraction | None:
    """k if adding 2π to `angle` always adds 2πk to `function`; None if that is not evident."""
    turns: dict[Expr, Fraction | None] = {}
    for node in nodes([function], lambda node: not node.variables & angle.variables):
        inner = [turns.get(arg, Fraction(0)) for arg in node.args]
        known = [k for k in inner if k is not None]
        turns[node] = None
        if node is angle:
            turns[node] = Fraction(1)
        elif len(known) < len(inner):
            continue
        elif node.op == "sum":
            terms = [(w, k) for w, k in zip(node.weights, known, strict=True) if k]
            if not any(w.origin for w, _ in terms):
                turns[node] = sum((w.lower * k for w, k in terms), Fraction(0))
        elif not any(known) or (node.op in _PERIODS and known[0] % _PERIODS[node.op] == 0):
            turns[node] = Fraction(0)
    return turns.get(function, Fraction(0))


def modulo_turns(graph: Graph, function: Expr, *, unwrap: bool) -> Expr:
    """An expression equal to `function` modulo 2π, with fewer jumps.

    atan2(sin(a), cos(a)) becomes a. With `unwrap`, any other atan2 becomes `bearing`, whose
    branch depends on the box: its enclosures may only be compared modulo 2π.
    """

    def smooth(term: Expr) -> Expr:
        if term.op != "atan2":
            return term
        y, x = term.args
        if (y.op, x.op) == ("sin", "cos") and y.args == x.args:
            return modulo_turns(graph, y.args[0], unwrap=unwrap)
        return graph.call("bearing", y, x) if unwrap else term

    if function.op != "sum":
        return smooth(function)
    pairs = zip(function.weights, function.args, strict=True)
    terms = [(w, term if w.integer is None else smooth(term)) for w, term in pairs]
    return graph.add(graph.sum(terms), graph.constant(function.offset))
