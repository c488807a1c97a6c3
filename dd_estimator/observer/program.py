"""Compiling a model and the observer's options to the arrays of `layout.py`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..interval.jit import Floats
from ..interval.lanes import WIDTH, padded
from ..interval.machine import aligned_zeros
from ..model.contractor import Contractor, is_linear, restrict
from ..model.enclosure import Enclosures
from ..model.expression import Expr
from ..model.model import Bound, Model, Sensor
from ..model.tape import Assembly, Tape, Value
from . import layout
from .grouping import Groups
from .repave import QUEUES

_POOL = 48  # entries per box for the lists of pieces; it bounds the work of re-paving
_BRANCHING = 4  # under `outliers`, how far the boxes may outgrow their budget within a step


@dataclass(frozen=True)
class Options:
    max_boxes: int
    tight: bool
    max_sweeps: int
    split_bins: int
    prune_bins: int


class Program:
    """Scalar slots hold the hull, the inputs, a reading and a table row, then the constants."""

    def __init__(self, model: Model, groups: Groups, options: Options) -> None:
        self.model, self.groups, self.options = model, groups, options
        self._countdowns = model.outliers.at_most if model.outliers else 0
        self._reading_slot = len(model.states) + len(model.inputs)
        columns = max((len(sensor.columns) for sensor in model.sensors), default=0)
        self._assembly = Assembly(self._reading_slot + 1 + columns)
        self._group_of = {state: number for number, group in enumerate(groups) for state in group}
        self._slots = {symbol: index for symbol, index in model.state_index.items()}
        for index, signal in enumerate(model.inputs, start=len(model.states)):
            self._slots[signal.symbol] = index
        for signal in model.disturbances:
            self._slots[signal.symbol] = self._assembly.slot(signal.range)
        self._uncertain = sum(item.symbol.variables for item in model.states)
        self._uncertain += sum(item.symbol.variables for item in model.disturbances)
        self.size = padded(2 * len(model.states) + 2 * len(groups))
        self.plan = self._plan()
        self.scratch = self._scratch()
        self.machine = self._assembly.machine(columns=self.scratch.keys.shape[1])
        # Where each group's boxes are in an estimate: offset, rows, row length.
        self.matrices = [(int(g["offset"]), 2 * int(g["rows"]), int(g["length"])) for g in self.plan.groups]

    def single_box(self, box: Sequence[Bound]) -> Floats:
        """An estimate that is just this box, with no reading disbelieved."""
        states, estimate = len(box), np.zeros(self.size)
        estimate[: 2 * states] = np.transpose(box).ravel()
        estimate[2 * states : 2 * states + len(self.groups)] = 1
        window = self.model.outliers.in_steps if self.model.outliers else 0
        for group, (offset, rows, length) in zip(self.groups, self.matrices, strict=True):
            bounds = [box[state] for state in group] + [(0, window)] * self._countdowns
            estimate[offset : offset + rows * length : length] = np.ravel(bounds)
        return estimate

    def reserve(self, readings: int) -> None:
        """Make room for a step with this many readings."""
        jobs = readings * self._uses_per_reading + 1
        if len(self.scratch.jobs) < jobs:
            self.scratch = self.scratch._replace(jobs=np.zeros(2 * jobs, layout.JOB))

    def _plan(self) -> layout.Plan:
        model, options = self.model, self.options
        groups, members, edges = [], [], []
        for group in self.groups:
            budget, rows = self._budget(group), len(group) + self._countdowns
            couplings = self._couplings(group) if options.tight else []
            groups.append(
                (len(members), len(group), rows, self.size, padded(budget), budget)
                + self._prediction_tape(group)
                + self._slope_tape(group, couplings)
                + (len(edges), len(edges) + len(couplings))
            )
            members += [(s, model.states[s].angle, model.states[s].scale) for s in group]
            edges += couplings
            self.size += 2 * rows * padded(budget)

        uses: list[tuple[int, int, int, int]] = []
        spans = {}
        for sensor in model.sensors:
            touched = sorted({self._group_of[state] for state in model.states_in(sensor.function)})
            spans[sensor] = (len(uses), len(uses) + len(touched))
            uses += [(g, *self._contraction_tape(sensor, self.groups[g])) for g in touched]
        self._uses_per_reading = max((end - start for start, end in spans.values()), default=1)
        measurements, cells = [], list[Bound]()
        for item in model.measurements:
            row = (len(cells), len(cells) + len(item.row))
            measurements.append((*spans[item.sensor], *row, *item.noise))
            cells += item.row

        settings = (options.tight, options.max_sweeps, options.split_bins, options.prune_bins)
        return layout.Plan(
            np.array([(*settings, self._countdowns, self._reading_slot)], layout.SETTINGS),
            np.array(groups, layout.GROUP),
            np.array(members, layout.MEMBER),
            np.array(edges, layout.EDGE),
            np.array(measurements, layout.MEASUREMENT),
            np.array(uses, layout.USE),
            np.array(cells, np.float64).reshape(-1, 2),
            np.array([signal.range for signal in model.inputs], np.float64).reshape(-1, 2),
        )

    def _scratch(self) -> layout.Scratch:
        options, groups = self.options, self.plan.groups
        boxes = options.max_boxes * (_BRANCHING if self._countdowns else 1) + 4 * WIDTH
        columns = padded(max(boxes, options.split_bins, options.prune_bins))
        rows, edges = 2 * int(groups["rows"].max()), int((groups["edge_end"] - groups["edge"]).max())
        paves = options.tight or self._countdowns > 0
        return layout.Scratch(
            keys=aligned_zeros(3 * columns).reshape(3, columns),
            order=np.zeros((4, max(columns, QUEUES)), np.int64),
            per_state=np.zeros((2, rows)),
            spare=aligned_zeros(max(rows * columns * (self._countdowns > 0), 2 * WIDTH * edges)),
            pieces=aligned_zeros(paves * (columns + options.max_boxes) * (rows + WIDTH)),
            pool=np.zeros(paves * _POOL * columns, np.int32),
            first_job=np.zeros(len(groups), np.int64),
            jobs=np.zeros(len(self.model.measurements) * self._uses_per_reading + 1, layout.JOB),
        )

    def _budget(self, group: tuple[int, ...]) -> int:
        """A state that is alone among others gets the resolution that each state of a pair has."""
        alone = len(group) == 1 and len(self.groups) > 1 and not self._countdowns
        return math.isqrt(self.options.max_boxes) if alone else self.options.max_boxes

    def _box(self, tape: Tape, group: Sequence[int], *functions: Expr) -> dict[Expr, Value]:
        """The group's states come from its boxes, and everything else from the scalars."""
        box = {self.model.states[state].symbol: tape.load(row) for row, state in enumerate(group)}
        for function in functions:
            for variable in self.model.graph.members(function.variables):
                if variable not in box and variable in self._slots:
                    box[variable] = tape.scalar(self._slots[variable])
        return box

    def _prediction_tape(self, group: tuple[int, ...]) -> tuple[int, int]:
        tape, states = Tape(self._assembly), [self.model.states[state] for state in group]
        forms = Enclosures(self.model.graph, tape, self._box(tape, group, *(s.next for s in states)))
        for row, state in enumerate(states):
            if self.options.tight:
                value = forms.tight(state.next)
            else:
                value = forms.mean_value(state.next, over=self._uncertain)
            if state.range:
                value = restrict(tape, value, tape.constant(state.range), angle=state.angle)
            tape.store(row, value)
        return tape.finish()

    def _couplings(self, group: tuple[int, ...]) -> list[tuple[int, int]]:
        row_of = {state: row for row, state in enumerate(group)}
        return [
            (row_of[source], row)
            for target, row in row_of.items()
            for source in self.model.states_in(self.model.states[target].next)
            if source != target and source in row_of
        ]

    def _slope_tape(self, group: tuple[int, ...], edges: list[tuple[int, int]]) -> tuple[int, int]:
        tape, states = Tape(self._assembly), [self.model.states[state] for state in group]
        forms = Enclosures(self.model.graph, tape, self._box(tape, (), *(s.next for s in states)))
        for row, (source, target) in enumerate(edges):
            tape.store(row, forms.slope(states[target].next, states[source].symbol))
        return tape.finish()

    def _contraction_tape(self, sensor: Sensor, group: tuple[int, ...]) -> tuple[int, int, int]:
        model, tape, function = self.model, Tape(self._assembly), sensor.function
        box = self._box(tape, group, function)
        for slot, column in enumerate(sensor.columns, start=self._reading_slot + 1):
            box[column] = tape.scalar(slot)
        free = sum(model.states[state].symbol.variables for state in group) & function.variables
        contractor = Contractor(model.graph, tape, box, free)
        reading = tape.scalar(self._reading_slot)
        contractor.forward_backward(function, reading, angle=sensor.angle)
        if function.repeated & free:  # otherwise forward-backward is exact already
            contractor.mean_value(function, reading, angle=sensor.angle)
        for row, state in enumerate(group):
            if model.states[state].symbol.variables & free:
                tape.store(row, contractor.box[model.states[state].symbol])
        kind = layout.NONLINEAR
        if is_linear(function, free) and not sensor.angle:
            kind = layout.LINEAR if free.bit_count() > 1 else layout.ONE_STATE
        return (*tape.finish(), kind)
