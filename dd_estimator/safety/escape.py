"""Proving that a command makes no constraint worse. Step 4 of the proof in docs/safety.md."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from ..errors import ModelError
from ..interval.compiler.jit import Floats
from ..model.file.parser import parse_condition
from ..model.model import Bound, Model
from ..model.symbolic.derivative import derivative
from ..model.symbolic.expression import Expr, Graph, nodes
from ..model.symbolic.periodic import winding
from ..observer.projection import stacked
from .clusters import condensed
from .decay import products
from .look_ahead import Sets
from .motion import NOTHING, Dynamics, at_zero, replaced
from .sweep import as_array, as_group

MOST_LOSS = 1e-9  # of a margin, in all: a speed that decays never quite reaches 0
_MOST_BOXES = 32  # of a way. They overlap, and the slopes of a polygon's margin are costly


class Escape:
    """Wherever a part of the condition may fail, its margin must not fall.

    In a step the margin gains its slopes times the states' changes. By the mean-value theorem,
    each change is the one at rest plus its slope in each speed and command times that. So if
    nothing is lost at rest, the whole loss is at most these slopes times the sums of the speeds
    and commands over all steps to come.
    """

    def __init__(
        self, model: Model, condition: str, commanded: Collection[str] | None = None
    ) -> None:
        graph, commanded = model.graph, model.input_names if commanded is None else commanded
        margin = _true_margin(model, condition)
        states = [model.states[index] for index in model.states_in(margin or graph.zero)]
        self._motion = motion = Dynamics(model, [state.name for state in states], commanded)
        self._terms = None
        if not margin or any(s.angle and winding(margin, s.symbol) != 0 for s in states):
            return
        movers = {motion.names[row]: motion.states[row].symbol for row in motion.speeds}
        movers |= {signal.name: signal.symbol for signal in motion.commands}
        rows = [motion.names.index(state.name) for state in states]
        factors = _expansions(graph, [motion.changes[row] for row in rows], list(movers.values()))
        self._movers, terms = list(movers), []
        for part in _parts(graph, margin):
            terms += [part, *_slopes_along(graph, part, [s.symbol for s in states], factors)]
        self._terms = motion.evaluator(terms)

    def objection(
        self,
        names: Sequence[str],
        boxes: Floats,
        inputs: Sequence[Bound],
        sums: Mapping[str, Bound],
    ) -> str:
        """Why the condition may get worse; empty if it cannot.

        `boxes`, of (2 sides, `names`, boxes), hold the way wherever the condition may fail.
        `inputs` bound the inputs on it, and `sums` each speed's and command's sum over any steps.
        """
        if not self._terms:
            return "its margin has no bounded slope"
        motion = self._motion
        fewer = condensed([as_group(names, boxes)], motion.names, motion.names, _MOST_BOXES)
        given = motion.given(as_array(fewer), inputs)
        rows = [[*motion.names, *motion.model.input_names].index(name) for name in self._movers]
        given[:, rows] = np.minimum(given[0, rows], 0.0), np.maximum(given[1, rows], 0.0)
        terms = np.array(self._terms(*given)).reshape(2, -1, 3 + len(rows), given.shape[2])
        margin, gain, gain_at_rest = terms[0, :, :3].swapaxes(0, 1)
        may_fall = ~(margin > 0) & ~(gain > -NOTHING)
        if not (gain_at_rest[may_fall] > -NOTHING).all():
            return "it may get worse even at rest"
        slopes = terms[:, :, 3:].swapaxes(1, 2)[:, :, may_fall]
        totals = np.reshape([sums[name] for name in self._movers], (-1, 2)).T[:, :, np.newaxis]
        with np.errstate(invalid="ignore"):
            loss = -products(slopes, totals)[0].min(axis=1, initial=0.0).sum()
        return "" if loss <= MOST_LOSS else "the command or a speed may lead further in"

    def is_proven(self, sets: Sets, inputs: Sequence[Bound]) -> bool:
        """Whether these inputs make the condition no worse in the sets that its steps sweep."""
        motion = self._motion
        if not self._terms:
            return False
        boxes = np.stack(stacked(sets, motion.names)[:2])
        sums = sums_of(motion, [boxes] * len(sets), inputs)
        return not self.objection(motion.names, boxes, inputs, sums)


def sums_of(motion: Dynamics, parts: Sequence[Floats], inputs: Sequence[Bound]) -> dict[str, Bound]:
    """Bounds on the sum of each state and input over `parts`: steps' tubes, or later sums."""
    lower = sum(part[0].min(axis=1, initial=0.0) for part in parts)
    upper = sum(part[1].max(axis=1, initial=0.0) for part in parts)
    sums = dict(
        zip(motion.names, zip(*np.array([lower, upper]).tolist(), strict=True), strict=True)
    )
    for name, (least, most) in zip(motion.model.input_names, inputs, strict=True):
        sums[name] = len(parts) * min(least, 0.0), len(parts) * max(most, 0.0)
    return sums


def _true_margin(model: Model, condition: str) -> Expr | None:
    """A margin with true slopes. The discs that stand for a polygon in a `let` have others."""
    is_polygon = model.footprint and model.footprint.points
    usable = {
        name: term
        for name, term in model.definitions.items()
        if not (is_polygon and any(node.region for node in nodes([term])))
    }
    try:
        return parse_condition(
            condition, model.graph, {**usable, **model.state_terms}, by_outline=True
        )
    except ModelError:
        if len(usable) == len(model.definitions):
            raise
        return None


def _parts(graph: Graph, margin: Expr) -> Iterator[Expr]:
    """The margins whose least this is, as in `a and b`. One may not fall because another is low."""
    if margin.op == "min":
        for part in margin.args:
            yield from _parts(graph, part)
    elif margin.op == "sum" and len(margin.args) == 1 and margin.weights[0].lower > 0:
        for part in _parts(graph, margin.args[0]):
            yield graph.sum([(margin.weights[0], part), (margin.offset, graph.one)])
    else:
        yield margin


def _slopes_along(
    graph: Graph, function: Expr, variables: list[Expr], directions: list[list[Expr]]
) -> Iterator[Expr]:
    """The chain rule then adds up how a point moves, before the unknown slope of a wall counts."""
    time = graph.variable("the time along a direction")
    paces = {v: graph.variable(f"the pace of {v.name}") for v in variables}
    moved = {v: graph.add(v, graph.multiply(time, pace)) for v, pace in paces.items()}
    slope = derivative(graph, replaced(graph, function, moved), time)
    for direction in directions:
        values = dict(zip(paces.values(), direction, strict=True))
        yield replaced(graph, slope, {time: graph.zero, **values})


def _expansions(graph: Graph, changes: list[Expr], movers: list[Expr]) -> list[list[Expr]]:
    """The changes, their values at rest, and their slopes in each mover as those go to 0 in turn.

    A car's speed goes first, so that its steering then counts for nothing.
    """

    def without(mover: Expr, terms: list[Expr]) -> list[Expr]:
        return [at_zero(graph, term, [mover]) for term in terms]

    slopes, left = {}, changes
    for mover in sorted(movers, key=lambda mover: -without(mover, changes).count(graph.zero)):
        slopes[mover], left = (
            [derivative(graph, term, mover) for term in left],
            without(mover, left),
        )
    return [changes, left, *(slopes[mover] for mover in movers)]
