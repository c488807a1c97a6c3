"""The kernel that runs steps with any readings each, and keeps every estimate."""

from __future__ import annotations

from typing import NamedTuple

from ...interval.compiler.calls import integer_from
from ...interval.compiler.jit import Floats, Ints, inline
from ...interval.compiler.references import reference
from ...interval.lanes import WIDTH, load, matrix, store
from ...interval.machine import Machine
from ..kernels.layout import NEXT_STEP, NO_JOB, Given, Plan, Scratch
from ..offsets.widen import BY_INPUTS, LOWER, UPPER, Tables, widen_span


class Steps(NamedTuple):
    input_lower: Floats  # a row per step
    input_upper: Floats
    starts: Ints  # where the readings of each step begin, and where the last end
    which: Ints  # per reading: its measurement, in order within a step
    readings: Floats  # the table of `widen.py`
    drivers: Floats  # none: no reading uses an input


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
    start: Floats,
    estimates: Floats,
) -> tuple[int, bool]:
    """Fill rows of `estimates` from step `first` on, through the address of `advance`.

    Returns how many are filled, and whether the last has a wrong reading. It stops after such a
    step, and before one that is inconsistent or may count an outlier twice.
    """
    shared, previous, readings = reference(tables), start, steps.readings
    outliers = plan.settings[0].outliers
    for done in range(len(estimates)):
        step, estimate = first + done, estimates[done]
        span = steps.starts[step], steps.starts[step + 1]
        inputs = steps.input_lower[step], steps.input_upper[step]
        widen_span(shared, BY_INPUTS, previous, inputs, steps.drivers, readings, span)
        which = steps.which[span[0] : span[1]]
        if outliers and _repeats(which):
            return done, False
        for at in range(0, len(estimate), WIDTH):
            store(estimate, at, load(previous, at))
        lower, upper = readings[LOWER][span[0] : span[1]], readings[UPPER][span[0] : span[1]]
        given = Given(NEXT_STEP, inputs[0], inputs[1], which, lower, upper, matrix(start, 0, 0, 0))
        if integer_from(advance, (machine, plan, scratch, estimate, given)):
            return done, False
        if outliers and _found_wrong(scratch):
            return done + 1, True
        previous = estimate
    return len(estimates), False
