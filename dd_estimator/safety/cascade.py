"""A quick enclosure of the motion of a cascade: a model whose states form no loop.

In a mobile base the commands move the speeds, the speeds the heading, and those the position.
Each state can then be bounded after those that act on it, so one pass of a tape encloses a
substep of length h, with no guess to prove. With P for the bounds, over the whole substep, of
everything else that a rate g depends on:

- If g does not depend on its own state x, the substep ends in X + h g(P).
- Otherwise g must never rise with x. Above any level c the rate is then at most m = sup g(c, P).
  A solution either stays above c and gains at most h m, or last left c on the way. So it ends
  below max(sup X + h m, c + h max(m, 0)). We take for c an Euler step from sup X, if that is lower.

Either bound moves one way only as h grows, so the hull of a substep's two ends holds all of it.
The states' ranges are not used.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from ..interval.compiler.jit import Floats
from ..interval.lanes import padded
from ..interval.numeric import above, below
from ..interval.operations import arithmetic, pieces
from ..model.evaluator import Evaluator, tape_runner
from ..model.model import UNBOUNDED, Model, State
from ..model.parts import hulls
from ..model.symbolic.derivative import derivative
from ..model.symbolic.enclosure import Enclosures
from ..model.symbolic.expression import Expr
from ..model.symbolic.tape import Assembly, Tape, Value
from ..observer.arguments import Stretch
from .motion import NOTHING

_FEWEST, _MOST = 4, 64  # substeps in a period
_PER_TIME_CONSTANT = 2


class Cascade:
    """Moves boxes of the states `names`, given as (2, states, boxes). Build it with `of`."""

    def __init__(
        self, model: Model, names: Sequence[str], order: list[State], substeps: int
    ) -> None:
        self._model, self._substeps = model, substeps
        # The scalars are the drivers and then h. The rows are the boxes and then their tubes.
        assembly = Assembly(len(model.drivers) + 1)
        tape = Tape(assembly)
        box = {own.symbol: tape.scalar(slot) for slot, own in enumerate(model.drivers)}
        box |= {own.symbol: tape.constant(own.range) for own in model.disturbances}
        box |= {state.symbol: tape.load(names.index(state.name)) for state in order}
        for state in order:
            row, start = names.index(state.name), box[state.symbol]
            if state.rate:
                end = _substep(model, tape, box, state.symbol, state.rate)
                box[state.symbol] = tape.apply(pieces.hull, start, end)
            else:
                end = Enclosures(model.graph, tape, box).tight(state.next)
            tape.store(row, end)
            tape.store(len(names) + row, tape.apply(pieces.hull, tape.load(len(names) + row), end))
        tape.finish()
        self._machine, self._run = assembly.machine(columns=0), tape_runner()

    @staticmethod
    def of(model: Model, names: Sequence[str]) -> Cascade | None:
        """None if these states form a loop, or one of them is unstable or very stiff."""
        states = [model.state_names.index(name) for name in names]
        sources = {own: set(model.states_in(model.states[own].next)) - {own} for own in states}
        try:
            order = [model.states[own] for own in TopologicalSorter(sources).static_order()]
        except CycleError:
            return None
        graph = model.graph
        slopes = [derivative(graph, state.rate or graph.zero, state.symbol) for state in order]
        signals = [own.range for own in (*model.drivers, *model.disturbances)]
        anywhere = np.transpose([UNBOUNDED] * len(model.states) + signals)
        least, most = Evaluator(graph, model.symbols, slopes)(*anywhere)
        substeps = max(_FEWEST, -least.min() * model.period * _PER_TIME_CONSTANT - 1e-6)
        if most.max() > NOTHING or substeps > _MOST:
            return None
        return Cascade(model, names, order, math.ceil(substeps))

    def follow(
        self, boxes: Floats, step: int, courses: Iterable[Sequence[Stretch]]
    ) -> tuple[Floats, Floats]:
        """The tubes of all steps side by side, and the boxes at the end."""
        _, states, count = boxes.shape
        matrix = np.zeros((4 * states, padded(count)))
        ends, tube = matrix[: 2 * states], matrix[2 * states :]
        ends[:, :count] = boxes.swapaxes(0, 1).reshape(-1, count)
        tubes, machine, inputs = [ends[:, :0]], self._machine, len(self._model.inputs)
        for number, course in enumerate(courses, start=step):
            tube[:] = ends
            for stretch, substeps in self._substeps_of(course):
                if inputs:
                    machine.scalars[:inputs] = stretch.inputs
                if self._model.clock:
                    start = number * self._model.period
                    machine.scalars[inputs] = (
                        below(start + stretch.start),
                        above(start + stretch.end),
                    )
                length = (stretch.end - stretch.start) / substeps
                machine.scalars[len(self._model.drivers)] = below(length), above(length)
                for _ in range(substeps):
                    self._run(machine, matrix, count)
            tubes.append(tube[:, :count].copy())
        return _by_side(np.hstack(tubes)), _by_side(ends[:, :count])

    def _substeps_of(self, course: Sequence[Stretch]) -> list[tuple[Stretch, int]]:
        """A difference equation takes the hull of a step's inputs, at the step's time."""
        if not self._model.is_continuous:
            inputs = hulls(own.inputs for own in course) if len(course) > 1 else course[0].inputs
            return [(Stretch(0.0, 0.0, inputs), 1)]
        pace = self._substeps / self._model.period
        return [(own, max(math.ceil((own.end - own.start) * pace - 1e-6), 1)) for own in course]


def _by_side(matrix: Floats) -> Floats:
    return np.stack([matrix[0::2], matrix[1::2]])


def _substep(model: Model, tape: Tape, box: dict[Expr, Value], state: Expr, rate: Expr) -> Value:
    """Where a state is after h. `box` has its start, and the tubes of what acts on it."""
    start, length = box[state], tape.scalar(len(model.drivers))

    def change_at(level: Value) -> Value:
        own = Enclosures(model.graph, tape, box | {state: level}).tight(rate)
        return tape.apply(arithmetic.multiply, length, own)

    if not rate.variables & state.variables:
        return tape.add([start, change_at(start)])

    def lesser(a: Value, b: Value) -> Value:
        return tape.apply(arithmetic.minimum, a, b)

    def greater(a: Value, b: Value) -> Value:
        opposite = lesser(tape.apply(arithmetic.negate, a), tape.apply(arithmetic.negate, b))
        return tape.apply(arithmetic.negate, opposite)

    sides, zero = [], tape.constant((0.0, 0.0))
    for end_of, inner, outer in (
        (pieces.lower_end, greater, lesser),
        (pieces.upper_end, lesser, greater),
    ):
        edge = tape.apply(end_of, start)
        level = tape.apply(end_of, inner(edge, tape.add([edge, change_at(edge)])))
        change = change_at(level)
        sides.append(outer(tape.add([edge, change]), tape.add([level, outer(change, zero)])))
    # `lower_end` and `upper_end` are the true ends only of a bounded interval.
    bounded = tape.add([start, *sides])
    ends = tape.apply(pieces.lower_end, sides[0]), tape.apply(pieces.upper_end, sides[1])
    return tape.apply(pieces.provided, tape.apply(pieces.hull, *ends), bounded)
