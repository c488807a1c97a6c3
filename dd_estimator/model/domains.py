"""Finding where a set takes a function outside its domain."""

from __future__ import annotations

import numpy as np

from ..interval.compiler.jit import Floats
from .evaluator import Evaluator
from .model import Model
from .symbolic.expression import Expr, nodes

_ROUNDING = 1e-14
# For each operation with a limited domain, the words that report leaving it.
_NEGATIVE = {
    "sqrt": "the root of a negative number",
    "log": "the logarithm or a fractional power of a negative number",
    "power": "a power of a negative number",
}
_BEYOND_ONE = {"acos": "asin or acos beyond ±1"}
_POLES = {"divide": "a division by zero", "tan": "a pole of tan"}


class Domains:
    """Only arguments that depend on a state are watched. Other signals count as their ranges."""

    def __init__(self, model: Model) -> None:
        equations = {f"the equation of {state.name}": state.next for state in model.states}
        equations |= {f"the measurement {sensor.name}": sensor.function for sensor in model.sensors}
        self._texts: list[str] = []
        watched: list[Expr] = []
        poles = []
        for place, function in equations.items():
            for node in nodes([function]):
                if (
                    what := _NEGATIVE.get(node.op)
                    or _POLES.get(node.op)
                    or _BEYOND_ONE.get(node.op)
                ) is None:
                    continue
                argument = node.args[-1 if node.op == "divide" else 0]
                if node.op in _BEYOND_ONE:
                    argument = model.graph.subtract(
                        model.graph.one, model.graph.call("abs", argument)
                    )
                if model.states_in(argument):
                    self._texts.append(f"{what} in {place}")
                    watched.append(
                        model.graph.call("cos", argument) if node.op == "tan" else argument
                    )
                    poles.append(node.op in _POLES)
        others = {signal.symbol: signal.range for signal in (*model.drivers, *model.disturbances)}
        for item in model.measurements:
            for column, (lower, upper) in zip(item.sensor.columns, item.row, strict=True):
                least, most = others.get(column, (lower, upper))
                others[column] = min(least, lower), max(most, upper)
        self._others, self._poles = np.reshape([*others.values()], (-1, 2)), np.array(poles, bool)
        variables = [*(state.symbol for state in model.states), *others]
        self._arguments = Evaluator(model.graph, variables, watched, tight=True)

    def reached(self, lower: Floats, upper: Floats) -> dict[str, int]:
        """For hulls with a row per step: what they may reach, and in how many steps."""
        if not self._texts:
            return {}
        others = np.repeat(self._others[:, :, np.newaxis], len(lower), axis=2)
        least, most = self._arguments(
            np.vstack([lower.T, others[:, 0]]), np.vstack([upper.T, others[:, 1]])
        )
        outside = np.where(self._poles[:, None], (least <= 0) & (most >= 0), least < -_ROUNDING)
        counts: dict[str, int] = {}
        for text, count in zip(self._texts, outside.sum(axis=1).tolist(), strict=True):
            if count:
                counts[text] = max(counts.get(text, 0), count)
        return counts
