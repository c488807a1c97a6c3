"""Applying a step's readings to the boxes of one group, and discarding those that become empty."""

from __future__ import annotations

import math

import numpy as np

from ..interval.jit import Floats, Ints, inline, kernel
from ..interval.lanes import WIDTH, load, matrix, store
from ..interval.machine import Machine, run
from ..interval.rounding import down, up
from .boxes import discard, fill, total_width
from .layout import NO_JOB, NONLINEAR, ONE_STATE, Plan, Record, Records, Scratch

_WORTHWHILE = 0.7  # nonlinear sweeps are dear: they go on only while one shrinks boxes to this


@inline
def list_jobs(plan: Plan, scratch: Scratch, which: Ints, lower: Floats, upper: Floats) -> None:
    """Link each finite reading, in order, to the groups that it bears on.

    A job holds the values that the equation may take: the reading less the noise. The reading
    is first widened, since it may be a decimal that was rounded.
    """
    for group in range(len(plan.groups)):
        scratch.first_job[group] = NO_JOB
    listed = 0
    for reading in range(len(which) - 1, -1, -1):
        if math.isfinite(lower[reading]) and math.isfinite(upper[reading]):
            measurement = plan.measurements[which[reading]]
            for number in range(measurement.use, measurement.use_end):
                use, job = plan.uses[number], scratch.jobs[listed]
                job.reading, job.measurement, job.wrong = reading, which[reading], 0
                job.screen, job.start, job.stop, job.kind = (
                    use.screen,
                    use.start,
                    use.stop,
                    use.kind,
                )
                job.lower = down(down(lower[reading]) - measurement.noise_upper)
                job.upper = up(up(upper[reading]) - measurement.noise_lower)
                job.next, scratch.first_job[use.group] = scratch.first_job[use.group], listed
                listed += 1
    scratch.jobs[listed].reading = NO_JOB


@inline
def hardest_kind(jobs: Records, number: int) -> int:
    kind = ONE_STATE
    while number != NO_JOB:
        kind, number = max(kind, jobs[number].kind), jobs[number].next
    return kind


@kernel
def apply(
    machine: Machine, plan: Plan, scratch: Scratch, job: Record, boxes: Floats, count: int
) -> None:
    """Contract the boxes with one reading, and mark in `machine.alive` those that survive."""
    slot, measurement = plan.settings[0].reading_slot, plan.measurements[job.measurement]
    machine.scalars[slot, 0], machine.scalars[slot, 1] = job.lower, job.upper
    for cell in range(measurement.cell, measurement.cell_end):
        slot += 1
        machine.scalars[slot, 0], machine.scalars[slot, 1] = (
            plan.cells[cell, 0],
            plan.cells[cell, 1],
        )
    fill(machine.alive, count, 1.0)
    if job.kind != NONLINEAR:
        run(machine, job.start, job.stop, boxes, count)
        return
    # Most boxes lie well inside a reading's band or well outside; only the rest pay in full.
    run(machine, job.screen, job.start, boxes, count)
    chosen, fates, listed = scratch.order[0], scratch.keys[0], 0
    for box in range(count):
        chosen[listed], fates[box] = box, min(machine.alive[box], 1.0)
        listed += machine.alive[box] > 1.0
    flagged = matrix(scratch.flagged, 0, boxes.shape[0], scratch.keys.shape[1])
    for row in range(boxes.shape[0]):
        for k in range(listed):
            flagged[row, k] = boxes[row, np.uint64(chosen[k])]
    fill(machine.alive, listed, 1.0)
    run(machine, job.start, job.stop, flagged, listed)
    for row in range(boxes.shape[0]):
        for k in range(listed):
            boxes[row, np.uint64(chosen[k])] = flagged[row, k]
    for k in range(listed):
        fates[chosen[k]] = machine.alive[k]
    for first in range(0, count, WIDTH):
        store(machine.alive, first, load(fates, first))


@inline
def contract(
    machine: Machine,
    plan: Plan,
    scratch: Scratch,
    first: int,
    boxes: Floats,
    count: int,
    scales: Floats,
) -> int:
    """Sweep over the readings until they have no more to give."""
    jobs = scratch.jobs
    kind = hardest_kind(jobs, first)
    for sweep in range(plan.settings[0].max_sweeps if kind != ONE_STATE else 1):
        before = total_width(boxes, count, scales) / count if kind != ONE_STATE else 0.0
        number = first
        while number != NO_JOB and count:
            if sweep == 0 or jobs[number].kind != ONE_STATE:
                apply(machine, plan, scratch, jobs[number], boxes, count)
                count = discard(boxes, count, machine.alive)
            number = jobs[number].next
        if kind == ONE_STATE or not count:
            break
        after = total_width(boxes, count, scales) / count
        if after == before or (kind == NONLINEAR and after > _WORTHWHILE * before):
            break
    return count
