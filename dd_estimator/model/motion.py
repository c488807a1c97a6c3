"""The one place that turns either kind of equation into a step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..interval.compiler.jit import Floats
from ..interval.numeric import TURN
from .evaluator import Evaluator
from .flow.integrator import Integrator
from .flow.validated import Flow, Flowed, FlowMoves
from .model import Model, State
from .moves import DiscreteMoves, Moves
from .symbolic.expression import Expr


class PointStep(Protocol):
    def at(self, points: Floats) -> Floats:
        """The next states, from a row per symbol of the model and a column per start."""
        ...


def stepper_of(model: Model) -> PointStep:
    """For simulating: accurate, but no bound."""
    if model.is_continuous:
        return Integrator(model)
    return Evaluator(model.graph, model.symbols, [state.next for state in model.states])


def moves_of(model: Model) -> Moves:
    return FlowMoves(model) if model.is_continuous else DiscreteMoves(model)


def step_of(state: State) -> Expr:
    """The part of a step that a tape can do. A `Carrier` does the rest, if there is any."""
    return state.symbol if state.rate else state.next


class Carrier:
    """Carries groups of boxes along the flow. Each sees the others within the hull's tube.

    The flow of the whole hull knows how the groups move together, so its image cuts theirs.
    """

    def __init__(self, model: Model, groups: Sequence[Sequence[int]]) -> None:
        self._groups = [list(group) for group in groups]
        self._flows = [Flow(model, group) for group in groups]
        self._angles = [index for index, state in enumerate(model.states) if state.angle]
        coupled = any(flow.others for flow in self._flows)
        self._whole = Flow(model, range(len(model.states)), 1) if coupled else None

    def __call__(self, hull: Floats, groups: Sequence[Floats], drive: Floats) -> list[Flowed]:
        """`hull` is (n, 2), and each group (2 states, boxes)."""
        pairs = zip(self._flows, groups, strict=True)
        if not self._whole:
            return [flow(boxes, [drive]) for flow, boxes in pairs]
        whole = self._whole(hull.reshape(-1, 1), [drive])
        results = [flow(boxes, [drive], whole.tube[flow.others]) for flow, boxes in pairs]
        # The hull of an angle that spans a turn is [-π, π], whichever turn its boxes lie on.
        for angle in self._angles:
            if hull[angle, 1] - hull[angle, 0] >= TURN:
                whole.image[angle] = [[-np.inf], [np.inf]]
        for group, flowed in zip(self._groups, results, strict=True):
            lower, upper, limits = flowed.image[:, 0], flowed.image[:, 1], whole.image[group]
            np.maximum(lower, limits[:, 0], out=lower)
            np.minimum(upper, limits[:, 1], out=upper)
            flowed.dead[(lower > upper).any(axis=0)] = 1.0
        return results


def carrier_of(model: Model, groups: Sequence[Sequence[int]]) -> Carrier | None:
    return Carrier(model, groups) if model.is_continuous else None
