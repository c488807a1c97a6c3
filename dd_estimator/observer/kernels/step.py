"""One step of the observer, as one compiled call: refine, predict, contract, prune.

Under `tight` the horizon then tightens the result; see `stepper.py`.
"""

from __future__ import annotations

import math

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.compiler.references import reference
from ...interval.compiler.runner import run
from ...interval.machine import Machine
from ...interval.rounding import down, up
from .boxes import discard, fill
from .contract import contract, hardest_kind, list_jobs
from .layout import (
    CONSISTENT,
    INCONSISTENT,
    NEXT_STEP,
    NO_JOB,
    NONLINEAR,
    STAY,
    Given,
    Plan,
    Scratch,
)
from .outliers import contract_with_outliers, count_down
from .prune import prune
from .refine import refine
from .repave import repave
from .views import boxes_of, counts_of, rests_of, share_hull, write_hull
from .weigh import crowded, weigh

_REST = 4.0  # re-paving costs about five steps of a small model, so this many lie between two
_ROUNDS = 4


def advance(machine: Machine, plan: Plan, scratch: Scratch, estimate: Floats, given: Given) -> int:
    """X <- {f(x, u, W) : x in X} ∩ {x : y - h(x) in V}, in place, for each group's boxes X.

    `estimate` is the flat array of `layout.py`. After INCONSISTENT it holds nothing of use.
    """
    return _advance(
        reference(machine), reference(plan), reference(scratch), estimate, reference(given)
    )


@kernel
def _advance(machine: Machine, plan: Plan, scratch: Scratch, estimate: Floats, given: Given) -> int:
    _share_inputs(machine, plan, given)
    list_jobs(plan, scratch, given)

    share_hull(machine, plan, estimate)
    for group in range(len(plan.groups) if given.move != STAY else 0):
        _refine(machine, plan, scratch, estimate, group)
        if not _predict(machine, plan, estimate, group, given.move):
            return INCONSISTENT

    share_hull(machine, plan, estimate)
    for group in range(len(plan.groups)):
        unchanged = scratch.first_job[group] == NO_JOB and not _settles(plan, group)
        if unchanged and given.move != STAY and plan.settings[0].tight:
            continue
        if not _contract(machine, plan, scratch, estimate, group):
            return INCONSISTENT
        _prune(machine, plan, scratch, estimate, group)
    return CONSISTENT


@kernel
def _refine(machine: Machine, plan: Plan, scratch: Scratch, estimate: Floats, number: int) -> None:
    """Replace the widest boxes X by their halves, X = X1 ∪ X2, until the group's budget is used.

    Here and below, a group's boxes are a matrix of (2 rows per state, a column per box).
    """
    group, counts, rests = plan.groups[number], counts_of(plan, estimate), rests_of(plan, estimate)
    boxes, count = boxes_of(group, estimate), int(counts[number])
    scales = scratch.per_state[0, : group.states]
    weigh(machine, plan, scratch, group, scales)
    rests[number] -= 1.0
    if rests[number] <= 0.0 and crowded(plan, boxes, count, group.states):
        count, rests[number] = repave(boxes, count, group.budget, scales, scratch), _REST
    counts[number] = refine(
        boxes, count, group.budget, scales, plan.settings[0].split_bins, scratch
    )


@kernel
def _predict(machine: Machine, plan: Plan, estimate: Floats, number: int, move: int) -> int:
    """Replace each box X by an enclosure of f(X, u, W), and drop those outside the states' ranges.

    Returns the number left.
    """
    group, counts = plan.groups[number], counts_of(plan, estimate)
    boxes, count = boxes_of(group, estimate), int(counts[number])
    fill(machine.alive, count, 1.0)
    run(machine, group.predict, group.predict_end, boxes, count)
    if move == NEXT_STEP:
        count_down(boxes, count, group.states)
    counts[number] = count = discard(boxes, count, machine.alive)
    if count and plan.settings[0].tight:
        write_hull(plan.members, group, count, estimate)
    return count


@inline
def _settles(plan: Plan, number: int) -> bool:
    return bool(plan.groups[number].settle < plan.groups[number].settle_end)


@kernel
def _contract(machine: Machine, plan: Plan, scratch: Scratch, estimate: Floats, number: int) -> int:
    """Shrink each box X around {x in X : y - h(x) in V}, for every invariant and reading y.

    Empty boxes are discarded. Returns the number left.

    Nonlinear readings cut small boxes better than large ones, so `tight` divides what is left
    and contracts again for as long as that discards most of the boxes.
    """
    settings, group, counts = plan.settings[0], plan.groups[number], counts_of(plan, estimate)
    boxes, count, job = boxes_of(group, estimate), int(counts[number]), scratch.first_job[number]
    budget, scales = group.budget, scratch.per_state[0, : group.states]
    weigh(machine, plan, scratch, group, scales)
    if _settles(plan, number):
        fill(machine.alive, count, 1.0)
        run(machine, group.settle, group.settle_end, boxes, count)
        count = discard(boxes, count, machine.alive)
    again = settings.tight and hardest_kind(scratch.jobs, job) == NONLINEAR
    for _ in range(_ROUNDS if count and job != NO_JOB else 0):
        if again:
            if crowded(plan, boxes, count, len(scales)):
                count = repave(boxes, count, budget, scales, scratch)
            count = refine(boxes, count, budget, scales, settings.split_bins, scratch)
        if settings.outliers:
            count = contract_with_outliers(
                machine, plan, scratch, job, boxes, count, budget, scales
            )
            break
        count = contract(machine, plan, scratch, job, boxes, count, scales)
        if not again or not 0 < 5 * count <= budget:
            break
    counts[number] = count
    return count


@kernel
def _prune(machine: Machine, plan: Plan, scratch: Scratch, estimate: Floats, number: int) -> None:
    """Drop each box that lies inside another, then write the hull. `tight` re-paves instead."""
    settings, group, counts = plan.settings[0], plan.groups[number], counts_of(plan, estimate)
    if not settings.tight:
        boxes, scales = boxes_of(group, estimate), scratch.per_state[0, : group.states]
        bins = settings.prune_bins
        counts[number] = prune(boxes, int(counts[number]), scales, bins, scratch, machine.alive)
    write_hull(plan.members, group, int(counts[number]), estimate)


@inline
def _share_inputs(machine: Machine, plan: Plan, given: Given) -> None:
    """An input without a finite value counts as its whole range."""
    lower, upper = given.input_lower, given.input_upper
    for number in range(len(lower)):
        slot = len(plan.members) + number
        known = math.isfinite(lower[number]) and math.isfinite(upper[number])
        machine.scalars[slot, 0] = down(lower[number]) if known else plan.input_ranges[number, 0]
        machine.scalars[slot, 1] = up(upper[number]) if known else plan.input_ranges[number, 1]
