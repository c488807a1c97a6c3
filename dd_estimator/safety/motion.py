"""The part of a model that some constraints depend on, sorted into speeds and positions."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from ..interval.compiler.jit import Floats
from ..model.evaluator import Evaluator
from ..model.model import Bound, Model
from ..model.symbolic.derivative import derivative
from ..model.symbolic.expression import Expr, Graph

NOTHING = 1e-100  # the rounding of a change that is exactly 0, as in a turn on the spot
FAR = 1e12  # the bound of a state without a range; 0 times infinity would prove nothing


def sources_of(model: Model, states: Iterable[str]) -> tuple[str, ...]:
    """These states and all that act on them, in the model's order."""
    found = [model.state_names.index(name) for name in states]
    for index in found:
        found += [s for s in model.states_in(model.states[index].next) if s not in found]
    return tuple(model.state_names[index] for index in sorted(set(found)))


def replaced(graph: Graph, function: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """The function with these values for variables, and without the products that then vanish."""

    def change(node: Expr) -> Expr:
        return graph.multiply(*node.args) if node.op == "multiply" else values.get(node, node)

    return graph.rewritten(function, change)


def at_zero(graph: Graph, function: Expr, variables: Collection[Expr]) -> Expr:
    return replaced(graph, function, dict.fromkeys(variables, graph.zero))


class Dynamics:
    """The states that act on the `constrained` ones. Lists of states hold indices into `names`.

    A state's *change* is its rate times the period, or the step of a difference equation. A state
    is *driven* if the commands reach it. A driven state is a *speed* if it feeds back on itself
    while all else rests, as in v' = 8 (u - v), and otherwise a *position*. The stages of a dead
    time are speeds too. The robot is *at rest* when the command and every speed are 0.
    """

    def __init__(
        self, model: Model, constrained: Collection[str], commanded: Collection[str]
    ) -> None:
        self.model, self.names = model, sources_of(model, constrained)
        self.states = [model.states[model.state_names.index(name)] for name in self.names]
        self.changes = [model.graph.subtract(state.next, state.symbol) for state in self.states]
        self.commands = [signal for signal in model.inputs if signal.name in commanded]
        self.stop = [(0.0, 0.0) if u in self.commands else u.range for u in model.inputs]
        self._others = (*model.drivers[len(model.inputs) :], *model.disturbances)
        bounds = [s.range if s.range and not s.angle else (-FAR, FAR) for s in self.states]
        self.anywhere: Floats = np.transpose(bounds)[:, :, np.newaxis].astype(float)
        rows = range(len(self.names))
        sources = self._sources_among(rows)
        pushed = sum(signal.symbol.variables for signal in self.commands)
        self.driven = [
            row
            for row in sorted(rows, key=lambda row: len(sources[row] | {row}))
            if any(self.changes[other].variables & pushed for other in {row, *sources[row]})
        ]
        self.speeds = [row for row in self.driven if row in sources[row]]
        for row in self.speeds[::-1]:
            loop = [other for other in sources[row] if row in sources[other]]
            if not self.acts_on(row, loop, [other for other in self.speeds if other != row]):
                self.speeds.remove(row)
        self.positions = [row for row in self.driven if row not in self.speeds]

    def loops(self) -> list[list[int]]:
        """The speeds in groups that feed back on each other, each after those that act on it."""
        sources = self._sources_among(self.speeds)
        ordered = sorted(self.speeds, key=lambda row: len(sources[row] | {row}))
        loops = (sorted({row, *(k for k in sources[row] if row in sources[k])}) for row in ordered)
        return list(map(list, dict.fromkeys(map(tuple, loops))))

    def uses(self, row: int, other: int) -> bool:
        """Whether the other state occurs in this one's change."""
        return bool(self.changes[row].variables & self.states[other].symbol.variables)

    def slope(self, row: int, other: int) -> Expr:
        return derivative(self.model.graph, self.changes[row], self.states[other].symbol)

    def acts_on(self, row: int, others: Sequence[int], resting: Sequence[int]) -> bool:
        """Whether this state may alter the change of others, under a stop with `resting` at 0."""
        slopes = [self.slope(other, row) for other in others if self.uses(other, row)]
        boxes = self.anywhere.copy()
        boxes[:, resting] = 0.0
        return bool(slopes) and not is_nothing(self.evaluator(slopes)(*self.given(boxes)))

    def evaluator(self, functions: Sequence[Expr]) -> Evaluator:
        """For the arrays that `given` returns."""
        symbols = [state.symbol for state in self.states]
        symbols += [signal.symbol for signal in (*self.model.inputs, *self._others)]
        return Evaluator(self.model.graph, symbols, functions)

    def given(self, boxes: Floats, inputs: Sequence[Bound] | None = None) -> Floats:
        """(2, states, boxes) with rows for the inputs or the stop, the time and disturbances."""
        signals = [*(inputs or self.stop), *(signal.range for signal in self._others)]
        result = np.empty((2, len(self.names) + len(signals), boxes.shape[2]))
        result[:, : len(self.names)] = boxes
        result[:, len(self.names) :] = np.reshape(signals, (-1, 2)).T[:, :, np.newaxis]
        return result

    def _sources_among(self, rows: Sequence[int]) -> dict[int, set[int]]:
        """For each of these states, those of them that its change depends on, by any path."""
        sources = {row: {other for other in rows if self.uses(row, other)} for row in rows}
        for between in rows:
            for found in sources.values():
                if between in found:
                    found |= sources[between]
        return sources


def is_nothing(bounds: Floats | tuple[Floats, Floats]) -> bool:
    return bool((np.abs(bounds) < NOTHING).all())
