"""Proving that a command leads out of a zone that the set already touches."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..interval.constant import ONE
from ..interval.numeric import above, below
from ..model.evaluator import Evaluator
from ..model.file.parser import parse_condition
from ..model.model import Bound, Model
from ..model.symbolic.derivative import derivative
from ..model.symbolic.periodic import winding
from ..observer.projection import stacked
from .look_ahead import Sets

_NOTHING = 1e-100  # the rounding of a motion that is exactly 0, such as a turn on the spot


class Escape:
    """The margin changes by its slopes times the motion, by the mean-value theorem."""

    def __init__(self, model: Model, condition: str) -> None:
        graph, self._model = model.graph, model
        margin = parse_condition(condition, graph, model.state_terms)
        own = [model.states[index] for index in model.states_in(margin)]
        moves = [state.rate or graph.subtract(state.next, state.symbol) for state in own]
        slopes = [derivative(graph, margin, state.symbol) for state in own]
        gain = graph.sum((ONE, graph.multiply(*pair)) for pair in zip(slopes, moves, strict=True))
        self._rows = [model.state_index[state.symbol] for state in own]
        self._jumps = any(state.angle and winding(margin, state.symbol) != 0 for state in own)
        self._moves = Evaluator(graph, model.symbols, moves, tight=True)
        self._margin_and_gain = Evaluator(graph, model.symbols, [margin, gain])

    def is_proven(self, sets: Sets, inputs: Sequence[Bound]) -> bool:
        """Whether these inputs lower the margin of no state in the sets that may lack one."""
        model = self._model
        signals = [
            *inputs,
            *(own.range for own in (*model.drivers[len(inputs) :], *model.disturbances)),
        ]
        lower, upper, _ = stacked(sets, model.state_names)
        given = np.repeat(np.reshape(signals, (-1, 2, 1)), lower.shape[1], axis=2)
        lower, upper = (
            np.vstack([lower, below(given[:, 0])]),
            np.vstack([upper, above(given[:, 1])]),
        )
        if not model.is_continuous:  # the slopes must hold all the way to the next step
            least, most = self._moves(lower, upper)
            lower[self._rows] = below(lower[self._rows] + np.minimum(least, 0.0))
            upper[self._rows] = above(upper[self._rows] + np.maximum(most, 0.0))
        margin, gain = self._margin_and_gain(lower, upper)[0]
        return not self._jumps and bool(((margin > 0) | (gain > -_NOTHING)).all())
