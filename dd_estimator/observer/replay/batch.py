"""Many steps of an irregular log in one compiled loop."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, chain

import numpy as np

from ...interval.machine import aligned
from ...model.model import Bound
from ..estimate import Estimate
from ..observer import Observer
from ..offsets.drift import NO_DRIVERS, Drift, Timed, no_tables, table_of
from ..offsets.widen import EARLY, INDEX, Tables
from .loop import Steps

_NUMBERS_PER_CALL = 2**15  # in the estimates, which share that memory and should stay in the cache
_flat = chain.from_iterable


def can_batch(observer: Observer) -> bool:
    """Whether a step is one call of the kernel, and one that nobody has overridden."""
    return observer._stepper.can_loop and type(observer) is Observer


class Batch:
    """Gives what `Drift.widen` and `Observer.advance` would, step by step."""

    def __init__(self, observer: Observer, drift: Drift) -> None:
        self._observer, self._drift, self._program = observer, drift, observer._program
        observer._stepper.load_loop()

    def after(
        self,
        previous: Estimate,
        inputs: Sequence[Sequence[Bound]],
        readings: Sequence[Sequence[Timed]],
    ) -> Iterator[Estimate]:
        """The estimates that follow. A step's readings are in order of their index."""
        observer, steps, at = self._observer, self._steps(inputs, readings), 0
        self._program.reserve(max(map(len, readings), default=0))
        tables = self._drift.tables if steps.readings[EARLY:].any() else no_tables()
        while at < len(readings):
            found = self._plain_steps(previous, tables, steps, at)
            if not found:
                widened = [reading[:3] for reading in readings[at]]
                if tables is not no_tables():
                    widened = self._drift.widen(readings[at], previous, inputs[at])
                given = observer.arguments.of_bounds(previous.step, inputs[at], widened)
                found = [observer.advance(previous, given)]
            at, previous = at + len(found), found[-1]
            yield from found

    def _plain_steps(
        self, start: Estimate, tables: Tables, steps: Steps, at: int
    ) -> list[Estimate]:
        """Some steps that keep the status; none if the next is a case for `Observer.advance`."""
        program, status, epoch = self._program, start.status, start.epoch
        rows = min(len(steps.input_lower) - at, _NUMBERS_PER_CALL // program.size + 1)
        block = aligned(np.empty, rows * program.size).reshape(rows, program.size)
        last = self._observer._stepper.loop(start, steps, at, block, tables)
        if last is start:
            return []
        found = [
            Estimate(program, data, status, step, epoch, status)
            for step, data in enumerate(block[: last.step - start.step - 1], start.step + 1)
        ]
        for row, estimate in enumerate(found if program.model.outliers else (), at):
            estimate._applied = steps.applied(row)
        return [*found, last]

    def _steps(
        self, inputs: Sequence[Sequence[Bound]], readings: Sequence[Sequence[Timed]]
    ) -> Steps:
        shape = len(inputs), len(self._program.model.inputs), 2
        bounds = np.fromiter(_flat(_flat(inputs)), np.float64).reshape(shape)
        table = table_of(_flat(readings))
        starts = np.array([0, *accumulate(map(len, readings))], np.int64)
        lower, upper = bounds[:, :, 0].copy(), bounds[:, :, 1].copy()
        return Steps(lower, upper, starts, table[INDEX].astype(np.int64), table, NO_DRIVERS)
