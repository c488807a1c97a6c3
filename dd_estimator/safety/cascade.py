"""A quick enclosure of the motion of a cascade: a model whose states form no loop.

In a mobile base the commands move the speeds, the speeds the heading, and those the position.
Each state can then be bounded after those that act on it, so one pass of a tape encloses a
substep of length h, with no guess to prove. With P for the bounds, over the whole substep, of
everything else that a rate g depends on:

- If g does not depend on its own state x, the substep ends in X + h g(P).
- Otherwise g must never rise with x. Above any level c the rate is then at most m = sup g(c, P).
  A solution either stays above c and gains at most h m, or last left c on the way. So it ends
  below max(sup X + h m, c + h max(m, 0)). We take for c an Euler step from sup X, if that is lower.
  A stiff g also gets the levels at which its terms like u - x vanish, and the best bound counts.

Either bound moves one way only as h grows, so the hull of a substep's two ends holds all of it.
The states' ranges are used only with `clip`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial, reduce
from graphlib import CycleError, TopologicalSorter

import numpy as np

from ..interval.compiler.jit import Floats
from ..interval.constant import ONE
from ..interval.lanes import padded
from ..interval.numeric import above, below
from ..interval.operations import arithmetic, pieces
from ..model.evaluator import Evaluator, tape_runner
from ..model.model import UNBOUNDED, Bound, Model, State
from ..model.parts import hulls
from ..model.symbolic.derivative import derivative
from ..model.symbolic.enclosure import Enclosures
from ..model.symbolic.expression import Expr, Graph, nodes
from ..model.symbolic.tape import Assembly, Tape, Value
from ..observer.arguments import Stretch
from .motion import NOTHING

_FEWEST, _MOST = 4, 64  # substeps in a period
_PER_TIME_CONSTANT = 2


class Cascade:
    """Moves boxes of the states `names`, given as (2, states, boxes). Build it with `of`."""

    def __init__(
        self, model: Model, names: Sequence[str], order: list[State], substeps: int, clip: bool
    ) -> None:
        self._model, self._substeps = model, substeps
        # The scalars are the drivers and then h. The rows are the boxes and then their tubes.
        assembly = Assembly(len(model.drivers) + 1)
        tape = Tape(assembly)
        box = {u.symbol: tape.scalar(slot) for slot, u in enumerate(model.drivers)}
        box |= {w.symbol: tape.constant(w.range) for w in model.disturbances}
        box |= {state.symbol: tape.load(names.index(state.name)) for state in order}
        for state in order:
            row, start = names.index(state.name), box[state.symbol]
            if state.rate:
                is_stiff = _substeps_for(model, [state], _ranges(model)) > substeps
                targets = _targets(model.graph, state.symbol, state.rate) if is_stiff else []
                end = _substep(model, tape, box, state.symbol, state.rate, targets)
            else:
                end = Enclosures(model.graph, tape, box).tight(state.next)
            if clip and state.range and not state.angle:
                least, most = (tape.constant((limit, limit)) for limit in state.range)
                end = _lesser(tape, _greater(tape, end, least), most)
            if state.rate:
                box[state.symbol] = tape.apply(pieces.hull, start, end)
            tape.store(row, end)
            tape.store(len(names) + row, tape.apply(pieces.hull, tape.load(len(names) + row), end))
        tape.finish()
        self._machine, self._run = assembly.machine(columns=0), tape_runner()

    @staticmethod
    def of(model: Model, names: Sequence[str], *, clip: bool = False) -> Cascade | None:
        """None if these states form a loop, or one of them is unstable or very stiff."""
        states = [model.state_names.index(name) for name in names]
        sources = {k: set(model.states_in(model.states[k].next)) - {k} for k in states}
        try:
            order = [model.states[k] for k in TopologicalSorter(sources).static_order()]
        except CycleError:
            return None
        ranges = _ranges(model)
        if _slopes(model, order, ranges)[1].max() > NOTHING:
            return None
        # The slowest response is what the substeps must resolve: `_targets` serve for the others.
        corners = [[(bound[side],) * 2 for bound in ranges] for side in (0, 1)]
        substeps = min(_substeps_for(model, order, bounds) for bounds in (ranges, *corners))
        if substeps > _MOST:
            return None
        return Cascade(model, names, order, max(_FEWEST, math.ceil(substeps)), clip)

    def follow(
        self, boxes: Floats, step: int, courses: Iterable[Sequence[Stretch]]
    ) -> tuple[list[Floats], Floats]:
        """The tube of each step, and the boxes at the end."""
        _, states, count = boxes.shape
        matrix = np.zeros((4 * states, padded(count)))
        ends, tube = matrix[: 2 * states], matrix[2 * states :]
        ends[:, :count] = boxes.swapaxes(0, 1).reshape(-1, count)
        tubes, machine, inputs = [], self._machine, len(self._model.inputs)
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
            tubes.append(_by_side(tube[:, :count]))
        return tubes, _by_side(ends[:, :count])

    def _substeps_of(self, course: Sequence[Stretch]) -> list[tuple[Stretch, int]]:
        """A difference equation takes the hull of a step's inputs, at the step's time."""
        if not self._model.is_continuous:
            inputs = hulls(part.inputs for part in course) if len(course) > 1 else course[0].inputs
            return [(Stretch(0.0, 0.0, inputs), 1)]
        pace = self._substeps / self._model.period
        return [(s, max(math.ceil((s.end - s.start) * pace - 1e-6), 1)) for s in course]


def _by_side(matrix: Floats) -> Floats:
    return matrix.reshape(-1, 2, matrix.shape[1]).swapaxes(0, 1).copy()


def _ranges(model: Model) -> list[Bound]:
    return [signal.range for signal in model.disturbances]


def _slopes(
    model: Model, states: list[State], disturbances: Sequence[Bound]
) -> tuple[Floats, Floats]:
    """Bounds on the slope of each rate in its state, anywhere."""
    graph = model.graph
    slopes = [derivative(graph, state.rate or graph.zero, state.symbol) for state in states]
    given = [*[UNBOUNDED] * len(model.states), *(u.range for u in model.drivers), *disturbances]
    return Evaluator(graph, model.symbols, slopes)(*np.transpose(given))


def _substeps_for(model: Model, states: list[State], disturbances: Sequence[Bound]) -> float:
    steepest = -float(_slopes(model, states, disturbances)[0].min())
    return steepest * model.period * _PER_TIME_CONSTANT - 1e-6


def _targets(graph: Graph, state: Expr, rate: Expr) -> list[Expr]:
    """The values of the state at which a sum in its rate, such as u - x, vanishes."""
    found = []
    for node in nodes([rate]):
        if node.op == "sum" and state in node.args:
            terms = dict(zip(node.args, node.weights, strict=True))
            weight = terms.pop(state)
            others = graph.sum([*((w, arg) for arg, w in terms.items()), (node.offset, graph.one)])
            if weight.lower * weight.upper > 0 and not others.variables & state.variables:
                found.append(graph.scale(-ONE * weight.reciprocal(), others))
    return list(dict.fromkeys(found))


def _lesser(tape: Tape, a: Value, b: Value) -> Value:
    return tape.apply(arithmetic.minimum, a, b)


def _greater(tape: Tape, a: Value, b: Value) -> Value:
    opposite = _lesser(tape, tape.apply(arithmetic.negate, a), tape.apply(arithmetic.negate, b))
    return tape.apply(arithmetic.negate, opposite)


def _substep(
    model: Model, tape: Tape, box: dict[Expr, Value], state: Expr, rate: Expr, targets: list[Expr]
) -> Value:
    """Where a state is after h. `box` has its start, and the tubes of what acts on it."""
    start, length = box[state], tape.scalar(len(model.drivers))

    def change_at(level: Value) -> Value:
        forms = Enclosures(model.graph, tape, box | {state: level})
        value = forms.natural(rate) if targets else forms.tight(rate)
        return tape.apply(arithmetic.multiply, length, value)

    if not rate.variables & state.variables:
        return tape.add([start, change_at(start)])
    sides, zero = [], tape.constant((0.0, 0.0))
    levels = [Enclosures(model.graph, tape, box).natural(target) for target in targets]
    for end_of, inner, outer in (
        (pieces.lower_end, _greater, _lesser),
        (pieces.upper_end, _lesser, _greater),
    ):
        edge, bounds = tape.apply(end_of, start), []
        for guess in (inner(tape, edge, tape.add([edge, change_at(edge)])), *levels):
            level = tape.apply(end_of, guess)
            change = change_at(level)
            returned = tape.add([level, outer(tape, change, zero)])
            bounds.append(outer(tape, tape.add([edge, change]), returned))
        sides.append(reduce(partial(inner, tape), bounds))
    # `lower_end` and `upper_end` are the true ends only of a bounded interval.
    bounded = tape.add([start, *sides])
    ends = tape.apply(pieces.lower_end, sides[0]), tape.apply(pieces.upper_end, sides[1])
    return tape.apply(pieces.provided, tape.apply(pieces.hull, *ends), bounded)
