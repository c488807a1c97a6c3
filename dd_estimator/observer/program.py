"""Compiling a model and the observer's options to the arrays of `layout.py`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..interval.compiler.jit import Floats, entry_point
from ..interval.lanes import WIDTH, padded
from ..interval.machine import aligned_zeros
from ..model.flow.validated import Flowed
from ..model.model import Bound, Model
from ..model.motion import carrier_of, moves_of
from .box_group import BoxGroup
from .grouping import Groups
from .horizon.horizon import Horizon
from .kernels import layout
from .kernels.holds import holds
from .kernels.repave import QUEUES
from .tapes import Tapes

_POOL = 48  # entries per box for the lists of pieces; it bounds the work of re-paving
_BRANCHING = 4  # under `outliers`, how far the boxes may outgrow their budget within a step


@dataclass(frozen=True)
class Options:
    max_boxes: int
    tight: bool
    max_sweeps: int
    split_bins: int
    prune_bins: int
    horizon: int = 0


class Program:
    """Everything that a step needs apart from the estimate and the data."""

    def __init__(self, model: Model, groups: Groups, options: Options) -> None:
        self.model, self.groups, self.options = model, groups, options
        self._countdowns = model.outliers.at_most if model.outliers else 0
        self._tapes = Tapes(model, tight=options.tight)
        self._group_of = {state: number for number, group in enumerate(groups) for state in group}
        self.hull_size = 2 * len(model.states)
        self.size = padded(self.hull_size + 2 * len(groups))
        self.plan = self._plan()
        self.scratch = self._scratch()
        self.machine = self._tapes.assembly.machine(columns=self.scratch.keys.shape[1])
        self.carrier = carrier_of(model, groups)
        # Where each group's boxes are in an estimate: offset, rows, row length.
        self.matrices = [
            (int(g["offset"]), 2 * int(g["rows"]), int(g["length"])) for g in self.plan.groups
        ]

    @cached_property
    def holds(self) -> Callable[..., bool]:
        return entry_point(holds, self.plan.groups, self.plan.members, np.zeros(0), np.zeros(0))

    @cached_property
    def horizon(self) -> Horizon | None:
        steps = self.options.horizon
        return Horizon(self.model, moves_of(self.model), steps) if steps else None

    def carry(self, estimate: Floats, drive: Floats) -> tuple[list[Flowed], bool]:
        """Do what the tapes leave of a move, in place. Also says whether any box is left."""
        if not self.carrier:
            return [], True
        n = len(self.model.states)
        hull, counts = estimate[: 2 * n].reshape(2, n).T, estimate[2 * n :]
        matrices = [
            estimate[at : at + rows * length].reshape(rows, length)
            for at, rows, length in self.matrices
        ]
        parts = zip(self.groups, matrices, counts, strict=False)
        results = self.carrier(
            hull, [m[: 2 * len(group), : int(count)] for group, m, count in parts], drive
        )
        for number, (group, matrix, flowed) in enumerate(
            zip(self.groups, matrices, results, strict=True)
        ):
            alive = np.flatnonzero(flowed.dead <= 0)
            if not len(alive):
                return results, False
            image, counts[number] = flowed.image[:, :, alive], len(alive)
            matrix[2 * len(group) :, : len(alive)] = matrix[2 * len(group) :, alive]
            matrix[: 2 * len(group), : len(alive)] = image.reshape(-1, len(alive))
            hull[group, 0], hull[group, 1] = image[:, 0].min(axis=1), image[:, 1].max(axis=1)
        return results, True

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

    def of_boxes(self, groups: Sequence[BoxGroup]) -> Floats:
        """An estimate of these boxes, which must fit the groups and their budgets."""
        n, estimate = len(self.model.states), self.single_box(self.model.ranges)
        for number, (boxes, (at, rows, length)) in enumerate(
            zip(groups, self.matrices, strict=True)
        ):
            matrix, states = (
                estimate[at : at + rows * length].reshape(rows, length),
                list(self.groups[number]),
            )
            matrix[:, : len(boxes)] = matrix[:, :1]
            for side, (bounds, end) in enumerate(((boxes.lower, np.min), (boxes.upper, np.max))):
                matrix[side : 2 * len(states) : 2, : len(boxes)] = bounds.T
                estimate[side * n :][states] = end(bounds, axis=0)
            estimate[2 * n + number] = len(boxes)
        return estimate

    def reserve(self, readings: int) -> None:
        """Make room for a step with this many readings."""
        jobs = readings * self._uses_per_reading + 1
        if len(self.scratch.jobs) < jobs:
            self.scratch = self.scratch._replace(jobs=np.zeros(2 * jobs, layout.JOB))

    def _plan(self) -> layout.Plan:
        model, options = self.model, self.options
        groups, members, edges = [], list[tuple[int, bool, float]](), list[tuple[int, int]]()
        for group in self.groups:
            budget, rows = self._budget(group), len(group) + self._countdowns
            couplings = self._tapes.couplings(group) if options.tight else []
            place = (len(members), len(group), rows, self.size, padded(budget), budget)
            tapes = (
                *self._tapes.prediction(group),
                *self._tapes.settling(group),
                *self._tapes.slopes(group, couplings),
            )
            groups.append((*place, *tapes, len(edges), len(edges) + len(couplings)))
            members += [(s, model.states[s].angle, model.states[s].scale) for s in group]
            edges += couplings
            self.size += 2 * rows * padded(budget)

        uses: list[tuple[int, ...]] = []
        spans = {}
        for sensor in model.sensors:
            touched = sorted({self._group_of[state] for state in model.states_in(sensor.function)})
            spans[sensor] = (len(uses), len(uses) + len(touched))
            uses += [(g, *self._tapes.contraction(sensor, self.groups[g])) for g in touched]
        self._uses_per_reading = max((end - start for start, end in spans.values()), default=1)
        measurements, cells = [], list[Bound]()
        for item in model.measurements:
            row = (len(cells), len(cells) + len(item.row), len(item.any_of) or 1)
            measurements.append((*spans[item.sensor], *row, *item.noise))
            cells += [cell for table_row in item.any_of or [item.row] for cell in table_row]

        settings = (options.tight, options.max_sweeps, options.split_bins, options.prune_bins)
        return layout.Plan(
            np.array([(*settings, self._countdowns, self._tapes.reading_slot)], layout.SETTINGS),
            np.array(groups, layout.GROUP),
            np.array(members, layout.MEMBER),
            np.array(edges, layout.EDGE),
            np.array(measurements, layout.MEASUREMENT),
            np.array(uses, layout.USE),
            np.array(cells, np.float64).reshape(-1, 2),
            np.array([signal.range for signal in model.drivers], np.float64).reshape(-1, 2),
        )

    def _scratch(self) -> layout.Scratch:
        options, groups = self.options, self.plan.groups
        boxes = options.max_boxes * (_BRANCHING if self._countdowns else 1) + 4 * WIDTH
        columns = padded(max(boxes, options.split_bins, options.prune_bins))
        rows = 2 * int(groups["rows"].max())
        edges = int((groups["edge_end"] - groups["edge"]).max())
        paves = options.tight or self._countdowns > 0
        return layout.Scratch(
            keys=aligned_zeros(3 * columns).reshape(3, columns),
            order=np.zeros((4, max(columns, QUEUES)), np.int64),
            per_state=np.zeros((2, rows)),
            spare=aligned_zeros(max(rows * columns * (self._countdowns > 0), 2 * WIDTH * edges)),
            flagged=aligned_zeros(rows * columns * (layout.NONLINEAR in self.plan.uses["kind"])),
            pieces=aligned_zeros(paves * (columns + options.max_boxes) * (rows + WIDTH)),
            pool=np.zeros(paves * _POOL * columns, np.int32),
            first_job=np.zeros(len(groups), np.int64),
            jobs=np.zeros(len(self.model.measurements) * self._uses_per_reading + 1, layout.JOB),
            at_readings=np.zeros((1, len(self.model.read_drivers), 2)),
            either=aligned_zeros(2 * rows * columns * any(s.any_of for s in self.model.sensors)),
        )

    def _budget(self, group: tuple[int, ...]) -> int:
        """A state that is alone among others gets the resolution that each state of a pair has."""
        pose = self.model.pose
        if pose and set(group) == set(pose.states) and not self.model.couples_pose:
            return 1  # the set of poses has boxes of its own
        alone = len(group) == 1 and len(self.groups) > 1 and not self._countdowns
        return math.isqrt(self.options.max_boxes) if alone else self.options.max_boxes
