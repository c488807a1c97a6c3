"""The validated flow of some of a model's states, as Python sees it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from operator import or_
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
from .layout import CHANGE, CHUNK, IMAGE, REMAINDER, RESULTS, TUBE, VECTORS, Scratch, System
from .order import banded_order

_BAND = 48  # a state keeps its slopes along this many others, and sees the rest as boxes


class Flowed(NamedTuple):
    """Intervals are (states, 2, boxes)."""

    image: Floats
    tube: Floats
    change: Floats
    rest: Floats  # image - Φ start
    slopes: Floats  # Φ, as (states, band, boxes), if it was asked for. See `Flow.band`
    dead: Floats  # above 0 for a box from which no solution stays in the ranges
    enclosed: bool  # False if some bounds had to be widened to their ranges


class Flow:
    """Any other state that these depend on is a disturbance, within bounds that are given.

    The time is one more state, whose rate is 1. `most_boxes` only saves memory.
    """

    def __init__(self, model: Model, states: Sequence[int], most_boxes: int = CHUNK) -> None:
        order = banded_order(model, states) if len(states) >= _BAND else list(states)
        graph, followed = model.graph, [model.states[state] for state in order]
        symbols, rates = [s.symbol for s in followed], [s.rate or graph.zero for s in followed]
        ranges = [UNBOUNDED if s.angle else s.range or UNBOUNDED for s in followed]
        self._timed = bool(model.clock and any(r.variables & model.clock.variables for r in rates))
        if model.clock and self._timed:
            symbols, rates = [*symbols, model.clock], [*rates, graph.one]
            ranges.append(UNBOUNDED)
        self.others = sorted({s for rate in rates for s in model.states_in(rate)} - set(states))
        self._states, self._inputs, n = len(followed), len(model.inputs), len(symbols)
        parameters = [model.states[s].symbol for s in self.others]
        parameters += [signal.symbol for signal in model.inputs]
        width, place = min(n, _BAND), {state: at for at, state in enumerate(order)}
        # Where the kernel has each of `states`, and each row's band as places in `states`.
        places = np.array([place[state] for state in states])
        self._places = slice(len(followed)) if order == list(states) else places
        starts = np.clip(np.arange(n) - width // 2, 0, n - width)
        self.band = np.append(np.argsort(places), len(followed))[
            starts[places, None] + np.arange(width)
        ]
        bands = [symbols[start : start + width] for start in starts]
        entries, slabs, self._machine = _compiled(model, symbols, rates, parameters, bands)
        self._system = System(
            np.searchsorted([row for row, _ in entries], np.arange(n + 1)).astype(np.int64),
            np.array([column for _, column in entries], np.int64),
            np.array(slabs, np.int64),
            np.array(ranges, np.float64),
            len(parameters),
            width,
            model.period,
        )
        rows = 2 * (3 * n + len(parameters) + len(entries) + 2 * slabs[-1])
        blocks = -(-min(most_boxes, CHUNK) // WIDTH)
        sizes = VECTORS * n, len(entries), 2 * n * (width + 2), 2 * n * width
        self._most = most_boxes if most_boxes < CHUNK else math.inf
        self._scratch = Scratch(
            aligned_zeros(rows * padded(blocks * WIDTH)).reshape(rows, -1),
            *(aligned_zeros(blocks * size * WIDTH).reshape(blocks, size, WIDTH) for size in sizes),
        )
        matrix, cube = np.zeros((2, 2)), np.zeros((2, 2, 2))
        self._enclose = entry_point(
            enclose, self._machine, self._system, self._scratch, matrix, cube, matrix, 0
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
        n, states, count = len(self._system.ranges), self._states, boxes.shape[1]
        if count > self._most:
            raise ValueError(f"{count} boxes for a flow with room for {self._most}")
        columns, places = -(-count // WIDTH) * WIDTH, self._places
        given = np.empty((2 * (n + len(self.others)), columns))
        given.reshape(-1, 2, columns)[places, :, :count] = boxes.reshape(states, 2, count)
        if self._timed:
            given[2 * states : 2 * n, :count] = np.transpose([drive[0, -2:] for drive in drives])
        if others is not None:
            given[2 * n :, :count] = others.reshape(-1, 1)
        given[:, count:] = given[:, :1]
        drive = self._stacked(drives, columns)
        result = np.empty((2 * RESULTS * n + 1 + slopes * n * self._system.width, columns))
        failures = self._enclose(
            self._machine, self._system, self._scratch, given, drive, result, count
        )
        parts = result[: 2 * RESULTS * n, :count].reshape(RESULTS, n, 2, count)[:, places]
        phi = result[2 * RESULTS * n + 1 :, :count].reshape(n, -1, count)[places]
        rest = parts[REMAINDER]
        if slopes and self._timed:  # the time joins the remainder
            of_time = np.where(self.band[:, -1:] == states, phi[:, -1], 0.0)
            terms = of_time[:, np.newaxis] * given[2 * states : 2 * n, :count]
            lower, upper = numeric.below(terms.min(axis=1)), numeric.above(terms.max(axis=1))
            rest = np.stack(
                [numeric.below(rest[:, 0] + lower), numeric.above(rest[:, 1] + upper)], 1
            )
        dead = result[2 * RESULTS * n, :count]
        return Flowed(parts[IMAGE], parts[TUBE], parts[CHANGE], rest, phi, dead, not failures)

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
    model: Model,
    symbols: list[Expr],
    rates: list[Expr],
    parameters: list[Expr],
    bands: list[list[Expr]],
) -> tuple[list[tuple[int, int]], list[int], Machine]:
    """The entries of A, where each state's slabs start, and the tape that `System` describes."""
    assembly = Assembly()
    tape, given = Tape(assembly), [*symbols, *parameters]
    box = {symbol: tape.load(row) for row, symbol in enumerate(given)}
    used = reduce(or_, (rate.variables for rate in rates))
    box |= {
        w.symbol: tape.constant(w.range) for w in model.disturbances if w.symbol.variables & used
    }
    column_of = {symbol: column for column, symbol in enumerate(symbols)}
    together = Relaxation(model.graph, tape, box, symbols)
    entries, slopes, rests = [], list[int](), []
    for row, rate in enumerate(rates):
        moved_by = {v for v in model.graph.members(rate.variables) if v in column_of}
        in_band = moved_by.issubset(bands[row])
        relaxation = together if in_band else Relaxation(model.graph, tape, box, bands[row])
        line = relaxation.line(rate)
        entries += [(row, column_of[symbol]) for symbol in line.slopes]
        slopes += line.slopes.values()
        rests += [line.rest, line.range]
    starts, slabs = [0], []
    for symbol, rate in zip(symbols, rates, strict=True):
        parts = [box[symbol]]
        for _ in range(halvings := _halvings(model, rate, symbol)):
            parts = [
                tape.apply(half, slab)
                for slab in parts
                for half in (pieces.lower_half, pieces.upper_half)
            ]
        for slab in parts if halvings else ():
            slabs += [slab, tape.evaluate(rate, box | {symbol: slab})]
        starts.append(len(slabs) // 2)
    for row, value in enumerate([*slopes, *rests, *slabs], start=len(given)):
        tape.store(row, value)
    tape.finish()
    return entries, starts, assembly.machine(columns=0)


def _halvings(model: Model, rate: Expr, symbol: Expr) -> int:
    """Slabs help where a rate is not linear in its own state, and most where it jumps."""
    terms = nodes([rate], lambda node: not node.variables & symbol.variables)
    if any(node.op in ("sign", "where") for node in terms):
        return 3
    return 2 if derivative(model.graph, rate, symbol).variables & symbol.variables else 0


class FlowMoves:
    """The `Moves` of a differential equation. All noise is in the remainder."""

    disturbances, at_once = 0, 4 * WIDTH

    def __init__(self, model: Model) -> None:
        n = len(model.states)
        self._flow = Flow(model, range(n))
        bands = self._flow.band.tolist()
        self.entries = [
            (row, column)
            for row in range(n)
            for column in _reaching(model, row)
            if column in bands[row]
        ]
        self.curved = curved_states(model, [state.next for state in model.states])
        self._rows = np.array([row for row, _ in self.entries])
        self._columns = np.array([bands[row].index(column) for row, column in self.entries])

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
