"""The validated flow of some of a model's states, as Python sees it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...interval import numeric
from ...interval.compiler.jit import Floats, entry_point
from ...interval.lanes import WIDTH, padded
from ...interval.machine import Machine, aligned_zeros
from ...interval.operations import pieces
from ..model import UNBOUNDED, Model
from ..moves import curved_states
from ..symbolic.affine import Relaxation
from ..symbolic.derivative import derivative
from ..symbolic.expression import Expr, nodes
from ..symbolic.tape import Assembly, Tape
from .enclose import enclose
from .layout import CHANGE, CHUNK, IMAGE, REMAINDER, RESULTS, TUBE, VECTORS, Room, System

_DENSE = 48  # with more states, each is followed on its own against the others' boxes


class Flowed(NamedTuple):
    """Intervals are (states, 2, boxes)."""

    image: Floats
    tube: Floats
    change: Floats
    rest: Floats  # image - Φ start
    slopes: Floats  # Φ, as (states, states or 1, boxes), if it was asked for
    dead: Floats  # above 0 for a box from which no solution stays in the ranges
    enclosed: bool  # False if some bounds had to be widened to their ranges


class Flow:
    """Any other state that these depend on is a disturbance, within bounds that are given.

    The time is one more state, whose rate is 1.
    """

    def __init__(self, model: Model, states: Sequence[int]) -> None:
        graph, own = model.graph, [model.states[state] for state in states]
        symbols, rates = [s.symbol for s in own], [s.rate or graph.zero for s in own]
        ranges = [UNBOUNDED if s.angle else s.range or UNBOUNDED for s in own]
        self._timed = bool(model.clock and any(r.variables & model.clock.variables for r in rates))
        if model.clock and self._timed:
            symbols, rates, ranges = (
                [*symbols, model.clock],
                [*rates, graph.one],
                [*ranges, UNBOUNDED],
            )
        self.others = sorted({s for rate in rates for s in model.states_in(rate)} - set(states))
        self._states, self._inputs, n = len(own), len(model.inputs), len(symbols)
        parameters = [model.states[s].symbol for s in self.others] + [
            u.symbol for u in model.inputs
        ]
        width = n if n <= _DENSE else 1
        self.dense = width == n
        entries, slabs, self._machine = _compiled(
            model, symbols, rates, parameters, dense=self.dense
        )
        self._system = System(
            np.searchsorted([row for row, _ in entries], np.arange(n + 1)).astype(np.int64),
            np.array([column for _, column in entries], np.int64),
            np.array(slabs, np.int64),
            np.array(ranges, np.float64),
            len(parameters),
            width,
            model.period,
        )
        rows, blocks = 2 * (3 * n + len(parameters) + len(entries) + 2 * slabs[-1]), CHUNK // WIDTH
        sizes = VECTORS * n, len(entries), 2 * n * (width + 2), 2 * n * width
        self._room = Room(
            aligned_zeros(rows * padded(CHUNK)).reshape(rows, -1),
            *(aligned_zeros(blocks * size * WIDTH).reshape(blocks, size, WIDTH) for size in sizes),
        )
        matrix, cube = np.zeros((2, 2)), np.zeros((2, 2, 2))
        self._enclose = entry_point(
            enclose, self._machine, self._system, self._room, matrix, cube, matrix, 0
        )

    def __call__(
        self,
        boxes: Floats,
        drives: Sequence[Floats],
        others: Floats | None = None,
        *,
        slopes: bool = False,
    ) -> Flowed:
        """`boxes` is (2 states, boxes), with one drive for all or one each. See `Moves`."""
        n, own, count = len(self._system.ranges), self._states, boxes.shape[1]
        columns = -(-count // WIDTH) * WIDTH
        given = np.empty((2 * (n + len(self.others)), columns))
        given[: 2 * own, :count] = boxes
        if self._timed:
            given[2 * own : 2 * n, :count] = np.transpose([drive[0, -2:] for drive in drives])
        if others is not None:
            given[2 * n :, :count] = others.reshape(-1, 1)
        given[:, count:] = given[:, :1]
        drive = self._stacked(drives, columns)
        result = np.empty((2 * RESULTS * n + 1 + slopes * n * self._system.width, columns))
        failures = self._enclose(
            self._machine, self._system, self._room, given, drive, result, count
        )
        parts = result[: 2 * RESULTS * n, :count].reshape(RESULTS, n, 2, count)[:, :own]
        phi = result[2 * RESULTS * n + 1 :, :count].reshape(n, -1, count)[:own]
        rest = parts[REMAINDER]
        if slopes and self._timed and self.dense:  # the time joins the remainder
            terms = phi[:, -1, np.newaxis] * given[2 * own : 2 * n, :count]
            lower, upper = numeric.below(terms.min(axis=1)), numeric.above(terms.max(axis=1))
            rest = np.stack(
                [numeric.below(rest[:, 0] + lower), numeric.above(rest[:, 1] + upper)], 1
            )
        dead = result[2 * RESULTS * n, :count]
        return Flowed(
            parts[IMAGE], parts[TUBE], parts[CHANGE], rest, phi[:, :own], dead, not failures
        )

    def _stacked(self, drives: Sequence[Floats], columns: int) -> Floats:
        """A drive with fewer stretches than another ends with some of no length."""
        rows = 1 + 2 * self._inputs
        if len(drives) == 1:
            return np.repeat(drives[0][:, :rows, np.newaxis], WIDTH, axis=2)
        stacked = np.zeros((max(map(len, drives)), rows, columns))
        for column in range(columns):
            drive = drives[column if column < len(drives) else 0]
            stacked[:, 1:, column] = drive[-1, 1:rows]
            stacked[: len(drive), :, column] = drive[:, :rows]
        return stacked


def _compiled(
    model: Model, symbols: list[Expr], rates: list[Expr], parameters: list[Expr], *, dense: bool
) -> tuple[list[tuple[int, int]], list[int], Machine]:
    """The entries of A, where each state's slabs start, and the tape that `System` describes."""
    assembly = Assembly()
    tape, given = Tape(assembly), [*symbols, *parameters]
    box = {symbol: tape.load(row) for row, symbol in enumerate(given)}
    box |= {signal.symbol: tape.constant(signal.range) for signal in model.disturbances}
    together = Relaxation(model.graph, tape, box, symbols)
    entries, slopes, rests = [], list[int](), []
    for row, rate in enumerate(rates):
        relaxation = together if dense else Relaxation(model.graph, tape, box, [symbols[row]])
        line = relaxation.line(rate)
        entries += [(row, symbols.index(symbol)) for symbol in line.slopes]
        slopes += line.slopes.values()
        rests += [line.rest, line.range]
    starts, slabs = [0], []
    for symbol, rate in zip(symbols, rates, strict=True):
        own = [box[symbol]]
        for _ in range(halvings := _halvings(model, rate, symbol)):
            own = [
                tape.apply(half, slab)
                for slab in own
                for half in (pieces.lower_half, pieces.upper_half)
            ]
        for slab in own if halvings else ():
            slabs += [slab, tape.evaluate(rate, box | {symbol: slab})]
        starts.append(len(slabs) // 2)
    for row, value in enumerate([*slopes, *rests, *slabs], start=len(given)):
        tape.store(row, value)
    tape.finish()
    return entries, starts, assembly.machine(columns=0)


def _halvings(model: Model, rate: Expr, symbol: Expr) -> int:
    """Slabs help where a rate is not linear in its own state, and most where it jumps."""
    own = nodes([rate], lambda node: not node.variables & symbol.variables)
    if any(node.op in ("sign", "where") for node in own):
        return 3
    return 2 if derivative(model.graph, rate, symbol).variables & symbol.variables else 0


class FlowMoves:
    """The `Moves` of a differential equation. All noise is in the remainder."""

    disturbances, at_once = 0, 4 * WIDTH

    def __init__(self, model: Model) -> None:
        n = len(model.states)
        self._flow = Flow(model, range(n))
        self._dense = self._flow.dense
        self.entries = [
            (row, column)
            for row in range(n)
            for column in (_reaching(model, row) if self._dense else [row])
        ]
        self.curved = curved_states(model, [state.next for state in model.states])
        self._rows, columns = np.transpose(self.entries)
        self._columns = columns * self._dense

    def relax(self, hulls: Floats, drives: Sequence[Floats]) -> Floats:
        flowed = self._flow(hulls.reshape(len(hulls), -1).T, drives, slopes=True)
        slopes = np.repeat(flowed.slopes[self._rows, self._columns], 2, axis=0)
        rests = np.stack([flowed.rest, flowed.image, flowed.change], axis=1)
        return np.ascontiguousarray(np.vstack([slopes, rests.reshape(-1, len(hulls))]))


def _reaching(model: Model, state: int) -> list[int]:
    """The state, and then all that act on it in time. Every other entry of Φ is exactly 0."""
    found = [state]
    for reached in found:
        found += [s for s in model.states_in(model.states[reached].next) if s not in found]
    return found
