"""Proving that a command leads out of a zone that the set already touches."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from ..interval.compiler.jit import Floats
from ..interval.constant import ONE
from ..model.file.parser import parse_condition
from ..model.model import Bound, Model
from ..model.symbolic.derivative import derivative
from ..model.symbolic.periodic import winding
from ..observer.projection import stacked
from .look_ahead import Sets
from .motion import NOTHING, Motion


class Escape:
    """The margin gains its slopes times the states' changes, by the mean-value theorem.

    A command must gain, or lose no more than a robot at rest does. By the same theorem, it gains
    over rest the sum of each speed and command times the gain's slope in it.

    No set shows that a speed is exactly 0, so one that cannot be told from rest counts only in the
    direction in which it is commanded.
    """

    def __init__(
        self,
        model: Model,
        condition: str,
        commanded: Collection[str] | None = None,
        rest_speed: float = 0.0,
    ) -> None:
        graph, commanded = model.graph, model.input_names if commanded is None else commanded
        margin = parse_condition(condition, graph, model.state_terms)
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
        over_rest = graph.sum(
            (ONE, graph.multiply(derivative(graph, gain, mover), mover))
            for mover in movers.values()
        )
        self._movers, self._terms = list(movers), motion.evaluator([margin, gain, over_rest])

    def is_proven(self, sets: Sets, inputs: Sequence[Bound]) -> bool:
        """Whether these inputs lower the margin of no state in the sets that may lack one.

        The first set is the present one. The others hold all the way from there.
        """
        if self._jumps:
            return False
        motion = self._motion
        lower, upper, owners = stacked(sets, motion.names)
        boxes = np.stack([lower, upper])
        boxes = self._without_doubt(boxes, boxes[:, :, owners == 0], inputs)
        given, movers = motion.given(boxes, inputs), self._movers
        given[:, movers] = np.minimum(given[0, movers], 0.0), np.maximum(given[1, movers], 0.0)
        margin, gain, over_rest = self._terms(*given)[0]
        return bool(((margin > 0) | (np.maximum(gain, over_rest) > -NOTHING)).all())

    def _without_doubt(self, boxes: Floats, present: Floats, inputs: Sequence[Bound]) -> Floats:
        """Cut each speed at 0 on a side that it barely reaches, and that nothing pushes it to."""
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
                changes = self._speed_changes(*motion.given(at_zero, inputs, calm=True))
                push = np.array(changes)[:, motion.speeds.index(row)] * outward[:, np.newaxis]
                sides &= push.max(axis=1) < NOTHING
            if sum(map(sum, quiet.values())) == before:
                return result
