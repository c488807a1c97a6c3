"""One step of the observer, as one compiled call."""

from __future__ import annotations

import math

from ..interval.angles import TURN
from ..interval.jit import Floats, Ints, inline
from ..interval.lanes import matrix
from ..interval.machine import Machine, run
from ..interval.rounding import HUGE, PI_ABOVE, TINY, down, up
from .boxes import discard, extent, fill
from .contract import contract, hardest_kind, list_jobs
from .layout import CONSISTENT, INCONSISTENT, NO_JOB, NONLINEAR, Plan, Record, Scratch
from .outliers import contract_with_outliers, count_down
from .prune import prune
from .refine import refine
from .repave import overlap, repave
from .wrap import wrap


def advance(
    machine: Machine,
    plan: Plan,
    scratch: Scratch,
    estimate: Floats,
    predict: bool,
    input_lower: Floats,
    input_upper: Floats,
    which: Ints,
    reading_lower: Floats,
    reading_upper: Floats,
) -> int:
    """Move `estimate` on in place. After INCONSISTENT it holds nothing of use."""
    settings, states = plan.settings[0], len(plan.members)
    counts = estimate[2 * states :]
    _share_inputs(machine, plan, input_lower, input_upper)
    list_jobs(plan, scratch, which, reading_lower, reading_upper)

    _share_hull(machine, estimate, states)
    for number in range(len(plan.groups) if predict else 0):
        group, count = plan.groups[number], int(counts[number])
        boxes = matrix(estimate, group.offset, 2 * group.rows, group.length)
        scales = scratch.per_state[0, : group.states]
        _scales(machine, plan, scratch, group)
        if settings.t7 == 0 or hardest_kind(scratch.jobs, scratch.first_job[number]) != NONLINEAR:
            count = _divide(settings, scratch, boxes, count, group.budget, scales)
        fill(machine.alive, count, 1.0)
        run(machine, group.predict, group.predict_end, boxes, count)
        count_down(boxes, count, group.states)
        counts[number] = count = discard(boxes, count, machine.alive)
        if not count:
            return INCONSISTENT
        if settings.tight or settings.t9:
            _write_hull(plan, group, boxes, count, estimate)

    _share_hull(machine, estimate, states)
    for number in range(len(plan.groups)):
        group, count, job = plan.groups[number], int(counts[number]), scratch.first_job[number]
        boxes = matrix(estimate, group.offset, 2 * group.rows, group.length)
        scales = scratch.per_state[0, : group.states]
        _scales(machine, plan, scratch, group)
        nonlinear = settings.tight and hardest_kind(scratch.jobs, job) == NONLINEAR
        if job != NO_JOB and settings.outliers:
            if nonlinear:
                count = _divide(settings, scratch, boxes, count, group.budget, scales)
            count = contract_with_outliers(
                machine, plan, scratch, job, boxes, count, group.budget, scales
            )
        elif job != NO_JOB:
            for attempt in range(int(settings.t4)):
                if attempt or (nonlinear and settings.t5):
                    count = _divide(settings, scratch, boxes, count, group.budget, scales)
                count = contract(machine, plan, scratch.jobs, job, boxes, count, scales)
                if not nonlinear or not count or (count > settings.t6 * group.budget and (attempt or settings.t5)):
                    break
        if not count:
            return INCONSISTENT
        if not settings.tight or settings.t8:
            count = prune(
                boxes, count, scales, settings.prune_bins, scratch.keys, scratch.order, machine.alive
            )
        counts[number] = count
        _write_hull(plan, group, boxes, count, estimate)
    return CONSISTENT


@inline
def _share_inputs(machine: Machine, plan: Plan, lower: Floats, upper: Floats) -> None:
    """An input without a finite value counts as its whole range."""
    for number in range(len(lower)):
        slot = len(plan.members) + number
        known = math.isfinite(lower[number]) and math.isfinite(upper[number])
        machine.scalars[slot, 0] = down(lower[number]) if known else plan.input_ranges[number, 0]
        machine.scalars[slot, 1] = up(upper[number]) if known else plan.input_ranges[number, 1]


@inline
def _share_hull(machine: Machine, estimate: Floats, states: int) -> None:
    """A tape reads the states of other groups from here, which holds them whatever their box."""
    for state in range(states):
        machine.scalars[state, 0] = estimate[state]
        machine.scalars[state, 1] = estimate[states + state]


@inline
def _write_hull(plan: Plan, group: Record, boxes: Floats, count: int, estimate: Floats) -> None:
    for row in range(group.states):
        member = plan.members[group.first + row]
        if member.angle:
            wrap(boxes, row, count)
        lower, upper = extent(boxes, row, count)
        if member.angle and upper - lower >= TURN:
            lower, upper = -PI_ABOVE, PI_ABOVE
        estimate[member.state], estimate[len(plan.members) + member.state] = lower, upper


@inline
def _scales(machine: Machine, plan: Plan, scratch: Scratch, group: Record) -> None:
    scales = scratch.per_state[0, : group.states]
    settings = plan.settings[0]
    for row in range(group.states):
        member = plan.members[group.first + row]
        width = machine.scalars[member.state, 1] - machine.scalars[member.state, 0]
        scales[row] = 1.0 / max(width, TINY) if settings.tight else 1.0 / member.scale
    if settings.tight and group.edge < group.edge_end:
        edges = group.edge_end - group.edge
        slopes = matrix(scratch.spare, 0, 2 * edges, 8)
        run(machine, group.slopes, group.slopes_end, slopes, 1)
        effect = scratch.per_state[1]
        for row in range(group.states):
            effect[row] = 1.0
        for k in range(edges):
            edge = plan.edges[group.edge + k]
            size = 0.5 * (abs(slopes[2 * k, 0]) + abs(slopes[2 * k + 1, 0]))
            gain = settings.t2 * size * scales[edge.target] / scales[edge.source]
            effect[edge.source] += gain if gain < 8.0 else 8.0
        for row in range(group.states):
            scales[row] *= effect[row]


@inline
def _divide(
    settings: Record, scratch: Scratch, boxes: Floats, count: int, budget: int, scales: Floats
) -> int:
    if settings.tight and overlap(boxes, count, len(scales)) > settings.t0:
        count = repave(boxes, count, budget, scales, scratch.pieces, scratch.pool, scratch.order, settings.t1)
    return refine(boxes, count, budget, scales, settings.split_bins, scratch.keys, scratch.order)
