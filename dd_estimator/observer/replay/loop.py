"""The one compiled loop over the step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...interval.compiler.calls import integer_from
from ...interval.compiler.jit import Floats, Ints, inline
from ...interval.compiler.references import reference
from ...interval.lanes import WIDTH, load, store
from ...interval.machine import Machine
from ..arguments import Applied
from ..kernels.layout import NEXT_STEP, NO_JOB, Given, Plan, Scratch
from ..offsets.drift import NO_DRIVERS
from ..offsets.widen import BY_INPUTS, LOWER, UPPER, Tables, widen_span

# Why the loop ends: at its end, or before a step that may count an outlier twice; after a step
# that found a wrong reading; or in an inconsistent step, which leaves the estimate of no use.
STOPPED, WRONG_READING, SPOILED = range(3)


class Steps(NamedTuple):
    input_lower: Floats  # a row per step
    input_upper: Floats
    starts: Ints  # where the readings of each step begin, and where the last end
    which: Ints  # per reading: its measurement, in order within a step
    readings: Floats  # the table of `widen.py`
    drivers: Floats  # none: no reading uses an input

    @staticmethod
    def regular(u: Floats, y: Floats) -> Steps:
        """From a row of inputs and a row of readings per step, with NaN for none."""
        steps, width = y.shape
        table = np.zeros((5, y.size))
        table[LOWER] = table[UPPER] = y.ravel()
        starts, which = np.arange(steps + 1) * width, np.arange(y.size) % max(width, 1)
        return Steps(u, u, starts, which, table, NO_DRIVERS)

    def applied(self, step: int) -> Applied:
        """The readings of a step that has run, as an estimate remembers them under `outliers`."""
        span = slice(self.starts[step], self.starts[step + 1])
        return ((self.which[span], self.readings[LOWER, span], self.readings[UPPER, span]),)


@inline
def _repeats(which: Ints) -> bool:
    found = False
    for at in range(1, len(which)):
        found |= which[at] == which[at - 1]
    return found


@inline
def _found_wrong(scratch: Scratch) -> bool:
    at = 0
    while scratch.jobs[at].reading != NO_JOB and not scratch.jobs[at].wrong:
        at += 1
    return bool(scratch.jobs[at].reading != NO_JOB)


def run_steps(
    advance: int,
    machine: Machine,
    plan: Plan,
    scratch: Scratch,
    tables: Tables,
    steps: Steps,
    first: int,
    estimate: Floats,
    kept: Floats,
) -> tuple[int, int]:
    """Move `estimate` on in place from step `first`, through the address of `advance`.

    `kept` is (steps, numbers), and gets the first numbers of the estimate after each step.
    Returns how many steps were done, and why the loop ended.
    """
    shared, readings, outliers = reference(tables), steps.readings, plan.settings[0].outliers
    for done in range(len(kept)):
        step, row = first + done, kept[done]
        span = steps.starts[step], steps.starts[step + 1]
        inputs = steps.input_lower[step], steps.input_upper[step]
        widen_span(shared, BY_INPUTS, estimate, inputs, steps.drivers, readings, span)
        which = steps.which[span[0] : span[1]]
        if outliers and _repeats(which):
            return done, STOPPED
        lower, upper = readings[LOWER][span[0] : span[1]], readings[UPPER][span[0] : span[1]]
        given = Given(NEXT_STEP, inputs[0], inputs[1], which, lower, upper)
        if integer_from(advance, (machine, plan, scratch, estimate, given)):
            return done, SPOILED
        whole = len(row) - len(row) % WIDTH
        for at in range(0, whole, WIDTH):
            store(row, at, load(estimate, at))
        for at in range(whole, len(row)):
            row[at] = estimate[at]
        if outliers and _found_wrong(scratch):
            return done + 1, WRONG_READING
    return len(kept), STOPPED
