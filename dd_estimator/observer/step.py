"""One step of the observer, as one compiled call."""

from __future__ import annotations

import math

from ..interval.angles import TURN
from ..interval.jit import Floats, Ints, inline
from ..interval.lanes import matrix
from ..interval.machine import Machine, run
from ..interval.rounding import PI_ABOVE, down, up
from .boxes import discard, extent, fill
from .contract import contract, hardest_kind, list_jobs
from .divide import crowded, weigh
from .layout import CONSISTENT, INCONSISTENT, NO_JOB, NONLINEAR, Plan, Record, Scratch
from .outliers import contract_with_outliers, count_down
from .prune import prune
from .refine import refine
from .repave import repave
from .wrap import wrap

_REST = 4.0  # re-paving costs about five steps of a small model, so this many lie between two
_ROUNDS = 4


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
    counts, rests = estimate[2 * states :], estimate[2 * states + len(plan.groups) :]
    _share_inputs(machine, plan, input_lower, input_upper)
    list_jobs(plan, scratch, which, reading_lower, reading_upper)

    _share_hull(machine, estimate, states)
    for number in range(len(plan.groups) if predict else 0):
        group, count = plan.groups[number], int(counts[number])
        boxes = matrix(estimate, group.offset, 2 * group.rows, group.length)
        scales = scratch.per_state[0, : group.states]
        weigh(machine, plan, scratch, group, scales)
        rests[number] -= 1.0
        if rests[number] <= 0.0 and crowded(plan, boxes, count, group.states):
            count, rests[number] = repave(boxes, count, group.budget, scales, scratch), _REST
        count = refine(boxes, count, group.budget, scales, settings.split_bins, scratch)
        fill(machine.alive, count, 1.0)
        run(machine, group.predict, group.predict_end, boxes, count)
        count_down(boxes, count, group.states)
        counts[number] = count = discard(boxes, count, machine.alive)
        if not count:
            return INCONSISTENT
        if settings.tight:
            _write_hull(plan, group, boxes, count, estimate)

    _share_hull(machine, estimate, states)
    for number in range(len(plan.groups)):
        group, count, job = plan.groups[number], int(counts[number]), scratch.first_job[number]
        if job == NO_JOB and predict and settings.tight:
            continue
        boxes = matrix(estimate, group.offset, 2 * group.rows, group.length)
        scales = scratch.per_state[0, : group.states]
        weigh(machine, plan, scratch, group, scales)
        if job != NO_JOB:
            count = _correct(machine, plan, scratch, job, boxes, count, group.budget, scales)
        if not count:
            return INCONSISTENT
        if not settings.tight:
            count = prune(boxes, count, scales, settings.prune_bins, scratch, machine.alive)
        counts[number] = count
        _write_hull(plan, group, boxes, count, estimate)
    return CONSISTENT


@inline
def _correct(
    machine: Machine,
    plan: Plan,
    scratch: Scratch,
    job: int,
    boxes: Floats,
    count: int,
    budget: int,
    scales: Floats,
) -> int:
    """Contract and discard.

    Nonlinear readings cut small boxes better than large ones, so `tight` divides what is left
    and contracts again for as long as that discards most of the boxes.
    """
    settings = plan.settings[0]
    again = settings.tight and hardest_kind(scratch.jobs, job) == NONLINEAR
    for _ in range(_ROUNDS):
        if again:
            if crowded(plan, boxes, count, len(scales)):
                count = repave(boxes, count, budget, scales, scratch)
            count = refine(boxes, count, budget, scales, settings.split_bins, scratch)
        if settings.outliers:
            return contract_with_outliers(machine, plan, scratch, job, boxes, count, budget, scales)
        count = contract(machine, plan, scratch, job, boxes, count, scales)
        if not again or not 0 < 5 * count <= budget:
            break
    return count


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
