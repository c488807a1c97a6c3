"""The part of a model that some constraints depend on, and which of its states are speeds."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from ..interval.compiler.jit import Floats
from ..model.evaluator import Evaluator
from ..model.model import Bound, Model
from ..model.symbolic.expression import Expr

NOTHING = 1e-100  # the rounding of a change that is exactly 0, as in a turn on the spot


def sources_of(model: Model, states: Iterable[str]) -> tuple[str, ...]:
    """These states and all that act on them, in the model's order."""
    found = [model.state_names.index(name) for name in states]
    for index in found:
        found += [s for s in model.states_in(model.states[index].next) if s not in found]
    return tuple(model.state_names[index] for index in sorted(set(found)))


class Motion:
    """`names` are the states that act on the `constrained` ones, those included.

    A state's *change* is its rate times the period, or the step of a difference equation.
    A state is *driven* if the commanded inputs reach it. A *speed* is a driven state whose change
    depends on itself, as in v' = 8 (u - v). The robot is *at rest* when every speed is 0.
    Lists of states hold positions in `names`.
    """

    def __init__(
        self, model: Model, constrained: Collection[str], commanded: Collection[str]
    ) -> None:
        self.model, self.names = model, sources_of(model, constrained)
        self.states = [model.states[model.state_names.index(name)] for name in self.names]
        self.changes = [model.graph.subtract(state.next, state.symbol) for state in self.states]
        reached = sum(own.symbol.variables for own in model.inputs if own.name in commanded)
        for _ in self.states:
            for state in self.states:
                reached |= state.symbol.variables if state.next.variables & reached else 0
        self.driven = [row for row, s in enumerate(self.states) if s.symbol.variables & reached]
        self.speeds = [
            row
            for row in self.driven
            if self.changes[row].variables & self.states[row].symbol.variables
            and not self.states[row].angle
        ]
        self._others = (*model.drivers[len(model.inputs) :], *model.disturbances)

    def evaluator(self, functions: Sequence[Expr], *, tight: bool = False) -> Evaluator:
        """For the arrays that `given` returns."""
        symbols = [state.symbol for state in self.states]
        symbols += [signal.symbol for signal in (*self.model.inputs, *self._others)]
        return Evaluator(self.model.graph, symbols, functions, tight=tight)

    def given(self, boxes: Floats, inputs: Sequence[Bound], *, calm: bool = False) -> Floats:
        """(2, states, boxes) with rows added for the inputs, the time and the disturbances.

        If `calm`, each disturbance takes its value nearest to 0.
        """
        others = [nearest_zero(own.range) if calm else own.range for own in self._others]
        result = np.empty((2, len(self.names) + len(inputs) + len(others), boxes.shape[2]))
        result[:, : len(self.names)] = boxes
        result[:, len(self.names) :] = np.reshape([*inputs, *others], (-1, 2)).T[:, :, np.newaxis]
        return result


def nearest_zero(bound: Bound) -> Bound:
    point = min(max(0.0, bound[0]), bound[1])
    return point, point
