"""Applying a step's readings to the boxes of one group, and discarding those that become empty."""

from __future__ import annotations

import math

import numpy as np

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.compiler.runner import run
from ...interval.lanes import WIDTH, greater, lesser, load, matrix, store, where
from ...interval.machine import Machine
from ...interval.rounding import INF, down, up
from .boxes import copy_boxes, discard, fill, total_width
from .layout import NO_JOB, NONLINEAR, ONE_STATE, Given, Plan, Record, Records, Scratch

_WORTHWHILE = 0.7  # nonlinear sweeps are dear: they go on only while one shrinks boxes to this


@kernel
def list_jobs(plan: Plan, scratch: Scratch, given: Given) -> None:
    """Link each finite reading, in order, to the groups that it bears on.

    A job holds the values that the equation may take: the reading less the noise. The reading
    is first widened, since it may be a decimal that was rounded.
    """
    for group in range(len(plan.groups)):
        scratch.first_job[group] = NO_JOB
    listed, which, lower, upper = 0, given.which, given.lower, given.upper
    for reading in range(len(which) - 1, -1, -1):
        if math.isfinite(lower[reading]) and math.isfinite(upper[reading]):
            measurement = plan.measurements[which[reading]]
            for number in range(measurement.use, measurement.use_end):
                use, job = plan.uses[number], scratch.jobs[listed]
                job.reading, job.measurement, job.wrong = reading, which[reading], 0
                job.screen, job.start, job.stop = use.screen, use.start, use.stop
                job.kind = use.kind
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
def _share_reading(machine: Machine, plan: Plan, scratch: Scratch, job: Record, row: int) -> None:
    """The scalars from `reading_slot` on are the reading, the inputs at it, and a table row."""
    slot, measurement = plan.settings[0].reading_slot, plan.measurements[job.measurement]
    scalars, inputs = machine.scalars, scratch.at_readings
    scalars[slot, 0], scalars[slot, 1] = job.lower, job.upper
    moment, cells = job.reading if len(inputs) > 1 else 0, measurement.cell_end - measurement.cell
    for side in range(2):
        for number in range(inputs.shape[1]):
            scalars[slot + 1 + number, side] = inputs[moment, number, side]
        for cell in range(cells):
            value = plan.cells[measurement.cell + row * cells + cell, side]
            scalars[slot + 1 + inputs.shape[1] + cell, side] = value


@kernel
def _apply_to_any_row(
    machine: Machine, plan: Plan, scratch: Scratch, job: Record, boxes: Floats, count: int
) -> None:
    """Each box becomes the hull of what the rows leave of it."""
    rows, length = boxes.shape[0], scratch.keys.shape[1]
    trial = matrix(scratch.either, 0, rows, length)
    found = matrix(scratch.either, rows * length, rows, length)
    for row in range(rows):
        fill(found[row], count, -INF if row % 2 else INF)
    for choice in range(plan.measurements[job.measurement].rows):
        _share_reading(machine, plan, scratch, job, choice)
        copy_boxes(boxes, trial, count, 0)
        fill(machine.alive, count, 1.0)
        run(machine, job.start, job.stop, trial, count)
        for row in range(rows):
            for first in range(0, count, WIDTH):
                old, new = load(found, row * length + first), load(trial, row * length + first)
                new = greater(new, old) if row % 2 else lesser(new, old)
                store(
                    found, row * length + first, where(load(machine.alive, first) > 0.0, new, old)
                )
    copy_boxes(found, boxes, count, 0)
    for first in range(0, count, WIDTH):
        store(machine.alive, first, where(load(found, first) < INF, 1.0, 0.0))


@kernel
def apply(
    machine: Machine, plan: Plan, scratch: Scratch, job: Record, boxes: Floats, count: int
) -> None:
    """Contract the boxes with one reading, and mark in `machine.alive` those that survive."""
    if plan.measurements[job.measurement].rows > 1:
        _apply_to_any_row(machine, plan, scratch, job, boxes, count)
        return
    _share_reading(machine, plan, scratch, job, 0)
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


@kernel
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
