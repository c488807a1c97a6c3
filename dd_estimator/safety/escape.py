"""Proving that a command leads out of a zone that the set already touches."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

import numpy as np

from ..interval.compiler.jit import Floats
from ..interval.constant import ONE
from ..model.file.parser import parse_condition
from ..model.model import Bound, Model
from ..model.parts import hulls
from ..model.symbolic.derivative import derivative
from ..model.symbolic.expression import Expr, Graph
from ..model.symbolic.periodic import winding
from ..observer.projection import stacked
from .look_ahead import Sets
from .motion import NOTHING, Motion, nearest_zero

Lately = Callable[[float], Sequence[Bound]]  # the inputs that were sent within so many seconds
_FASTEST, _SETTLED, _STAGES = 10.0, 1e-5, 64  # a speed without a range, and one that has died away


def _at_zero(graph: Graph, function: Expr, variable: Expr) -> Expr:
    def change(node: Expr) -> Expr:
        if node.op == "multiply":
            return graph.multiply(*node.args)  # which folds a factor of 0
        return graph.zero if node is variable else node

    return graph.rewritten(function, change)


def _over_rest(graph: Graph, gain: Expr, movers: list[Expr]) -> Expr:
    """The gain less that at rest, as the movers go to 0 one by one.

    A car's speed goes first, so that its steering then counts for nothing.
    """
    terms = []
    for mover in sorted(movers, key=lambda own: _at_zero(graph, gain, own) is not graph.zero):
        terms.append((ONE, graph.multiply(derivative(graph, gain, mover), mover)))
        gain = _at_zero(graph, gain, mover)
    return graph.sum(terms)


class Escape:
    """The margin gains its slopes times the states' changes, by the mean-value theorem.

    A command must gain, or lose no more than a robot at rest does. By the same theorem, it gains
    over rest the sum of each speed and command times the gain's slope in it.

    No set shows that a speed is exactly 0, so one that cannot be told from rest counts only in the
    direction in which it is commanded, or was until it had time to die away. Without that time, a
    driver could coast inwards on the rest of each command, a little further every time.
    """

    def __init__(
        self,
        model: Model,
        condition: str,
        commanded: Collection[str] | None = None,
        rest_speed: float = 0.0,
    ) -> None:
        graph, commanded = model.graph, model.input_names if commanded is None else commanded
        margin = parse_condition(condition, graph, model.state_terms, by_outline=True)
        own = [model.states[index] for index in model.states_in(margin)]
        self._motion = motion = Motion(model, [state.name for state in own], commanded)
        gain = graph.sum(
            (ONE, graph.multiply(derivative(graph, margin, state.symbol), change))
            for state, change in zip(motion.states, motion.changes, strict=True)
        )
        self._jumps = any(state.angle and winding(margin, state.symbol) != 0 for state in own)
        self._speed_changes = motion.evaluator([motion.changes[row] for row in motion.speeds])
        self._rest_speed = rest_speed
        # A constraint on a speed needs that speed's own bounds.
        self._free = [row for row in motion.speeds if motion.states[row] not in own]
        inputs = {
            row: signal.symbol
            for row, signal in enumerate(model.inputs, start=len(motion.names))
            if signal.name in commanded
        }
        movers = {row: motion.states[row].symbol for row in self._free} | inputs
        over_rest = _over_rest(graph, gain, list(movers.values()))
        self._movers, self._terms = list(movers), motion.evaluator([margin, gain, over_rest])

    def is_proven(self, sets: Sets, inputs: Sequence[Bound], lately: Lately | None = None) -> bool:
        """Whether these inputs lower the margin of no state in the sets that may lack one.

        The first set is the present one. The others hold all the way from there.
        """
        if self._jumps:
            return False
        motion = self._motion
        lower, upper, owners = stacked(sets, motion.names)
        boxes = np.stack([lower, upper])
        present = boxes[:, :, owners == 0]
        pushes = {
            row: hulls([inputs, lately(self._settling(row, present, inputs))]) if lately else inputs
            for row in self._free
        }
        boxes = self._without_doubt(boxes, present, pushes)
        given, movers = motion.given(boxes, inputs), self._movers
        given[:, movers] = np.minimum(given[0, movers], 0.0), np.maximum(given[1, movers], 0.0)
        margin, gain, over_rest = self._terms(*given)[0]
        return bool(((margin > 0) | (np.maximum(gain, over_rest) > -NOTHING)).all())

    def _settling(self, row: int, present: Floats, inputs: Sequence[Bound]) -> float:
        """The most seconds in which a stop brings this speed from anywhere to almost 0."""
        motion = self._motion
        top = max(map(abs, motion.states[row].range or (_FASTEST,)))
        speeds = np.geomspace(_SETTLED, min(max(top, 2 * _SETTLED), 1e6), _STAGES + 1)
        hull = np.stack([present[0].min(axis=1), present[1].max(axis=1)])
        stages = np.repeat(hull[:, :, np.newaxis], 2 * _STAGES, axis=2)
        stages[:, self._free] = 0.0
        stages[:, row] = np.r_[speeds[:-1], -speeds[1:]], np.r_[speeds[1:], -speeds[:-1]]
        given = motion.given(stages, [nearest_zero(own) for own in inputs], calm=True)
        lower, upper = np.array(self._speed_changes(*given))[:, motion.speeds.index(row)]
        braking = np.stack([-upper[:_STAGES], lower[_STAGES:]])
        if not (braking > NOTHING).all():
            return np.inf
        return motion.model.period * float((np.diff(speeds) / braking).sum(axis=1).max())

    def _without_doubt(
        self, boxes: Floats, present: Floats, pushes: dict[int, Sequence[Bound]]
    ) -> Floats:
        """Cut each speed at 0 on a side that it barely reaches, and that no input pushes it to."""
        motion, outward = self._motion, np.array([-1.0, 1.0])
        quiet = {}
        for row in self._free:
            doubt = max((present[:, row] * outward[:, np.newaxis]).max(axis=1).min(), 0.0)
            reach = (boxes[:, row] * outward[:, np.newaxis]).max(axis=1)
            quiet[row] = reach <= doubt * 1.000001 + self._rest_speed
        while True:
            result, before = boxes.copy(), sum(map(sum, quiet.values()))
            for row, (from_below, from_above) in quiet.items():
                limits = 0.0 if from_below else -np.inf, 0.0 if from_above else np.inf
                result[:, row] = np.clip(boxes[:, row], *limits)
            for row, sides in quiet.items():
                at_zero = result.copy()
                at_zero[:, row] = 0.0
                changes = self._speed_changes(*motion.given(at_zero, pushes[row], calm=True))
                push = np.array(changes)[:, motion.speeds.index(row)] * outward[:, np.newaxis]
                sides &= push.max(axis=1) < NOTHING
            if sum(map(sum, quiet.values())) == before:
                return result
