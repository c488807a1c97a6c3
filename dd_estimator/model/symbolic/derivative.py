"""Symbolic derivatives whose interval values hold every slope of the function.

At a kink they span both one-sided slopes. At a pole, a jump or the edge of a domain they are
unbounded, which makes a mean-value form unbounded too, so that its user falls back.
"""

from __future__ import annotations

from ...interval.constant import ONE, Constant
from .expression import HALF, Expr, Graph, nodes

# These can jump or have a pole. Only an unbounded term of the derivative shows that, so two such
# terms must not be cancelled against each other.
_BREAKING = ("atan2", "bearing", "divide", "power")


def derivative(graph: Graph, function: Expr, variable: Expr) -> Expr:
    known = graph.derivatives

    def settled(node: Expr) -> bool:
        return not node.variables & variable.variables or (node, variable) in known

    for node in nodes([function], settled):
        inner = [known.get((arg, variable), graph.zero) for arg in node.args]
        if node is variable:
            result = graph.one
        elif node.op == "sum":
            pairs = zip(node.weights, inner, strict=True)
            result = graph.sum(pair for pair in pairs if pair[1] is not graph.zero)
        elif node.op == "where":
            result = graph.where(node.args[0], inner[1], inner[2], node.name)
            if inner[0] is not graph.zero:
                result = graph.opaque("plus", result, partial(graph, node, 0))
        elif node.op == "min" and graph.zero not in inner:  # one slope or the other, not their sum
            lead = graph.subtract(node.args[1], node.args[0])
            result = graph.where(lead, inner[0], inner[1], "min")
        else:
            terms = [
                graph.multiply(partial(graph, node, position), slope)
                for position, slope in enumerate(inner)
                if slope is not graph.zero
            ]
            result = graph.sum((ONE, term) for term in terms)
            if node.op in _BREAKING and any(_parts(term) - _parts(result) for term in terms):
                result = graph.opaque("plus", *terms)
        known[node, variable] = result
    return known.get((function, variable), graph.zero)


def _parts(term: Expr) -> set[Expr]:
    return set(term.args) if term.op == "sum" else {term}


def partial(g: Graph, node: Expr, position: int) -> Expr:
    """The derivative of `node` by one of its arguments."""
    argument, other = node.args[position], node.args[-1 - position]
    match node.op:
        case "multiply":
            return other
        case "divide":
            if position == 0:
                return g.divide(g.one, other)
            return g.scale(-ONE, g.divide(other, g.integer_power(argument, 2)))
        case "integer_power":
            return g.scale(node.offset, g.integer_power(argument, int(node.offset.lower) - 1))
        case "power":
            base, exponent = node.args
            inner = g.opaque("log", base) if position else g.opaque("divide", exponent, base)
            return g.multiply(g.multiply(node, inner), g.opaque("above_zero", base))
        case "below_zero":
            return g.multiply(other, g.divide(node, argument))
        case "sqrt":
            return g.scale(HALF, g.divide(g.one, node))
        case "exp":
            return node
        case "log":
            return g.divide(g.one, argument)
        case "sin":
            return g.call("cos", argument)
        case "cos":
            return g.scale(-ONE, g.call("sin", argument))
        case "tan":
            # Not 1 + tan², which stays positive across a pole, where the tangent falls.
            return g.divide(g.one, g.integer_power(g.call("cos", argument), 2))
        case "tanh":
            return g.subtract(g.one, g.integer_power(node, 2))
        case "abs":
            return g.subtract(g.scale(Constant.of(2), g.call("step", argument)), g.one)
        case "min":
            return g.call("step", g.subtract(other, argument))
        case "sign":
            return g.opaque("spike", argument)
        case "where":
            picks = (g.one, g.zero) if position == 1 else (g.zero, g.one)
            return g.like(node, node.args[0], *picks) if position else g.opaque("spike", argument)
        case "acos":
            root = g.opaque("sqrt", g.subtract(g.one, g.integer_power(argument, 2)))
            return g.scale(-ONE, g.divide(g.one, root))
        case "sinh":
            return g.call("hypot", node, g.one)
        case "curve":
            return g.like(node, argument, op="curve_slope")
        case "distance":
            return g.like(node, *node.args, node, op="slope_y" if position else "slope_x")
        case "hypot":
            return g.call("direction", argument, other)
        case "atan2" | "bearing":
            y, x = node.args
            slope = g.divide(g.call("direction", other, argument), g.call("hypot", y, x))
            if node.op == "atan2" and not (x.constant is not None and x.constant.lower > 0):
                slope = g.multiply(slope, g.call("jump", y, x))
            return g.scale(-ONE, slope) if position else slope
    raise AssertionError(f"no derivative for {node.op}")
