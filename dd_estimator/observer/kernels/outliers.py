"""Contraction when up to q readings in any N steps may break their bounds.

Each box carries q countdowns in the lower bounds of its extra rows, largest first. One that is
above zero stands for a reading that the box has disbelieved, and says for how many more steps
that counts. Smaller countdowns allow more, so a box lies inside another only if its countdowns
are no smaller, and a hull takes their minimum: pruning and re-paving need no special case.
"""

from __future__ import annotations

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.lanes import WIDTH, greater, load, matrix, store, where
from ...interval.machine import Machine
from .boxes import bounds, copy_boxes, discard, in_use
from .contract import apply
from .layout import NO_JOB, Plan, Record, Scratch
from .repave import repave


@inline
def count_down(boxes: Floats, count: int, states: int) -> None:
    for row in range(2 * states, boxes.shape[0], 2):
        for at in range(row * boxes.shape[1], row * boxes.shape[1] + count, WIDTH):
            store(boxes, at, greater(load(boxes, at) - 1.0, 0.0))


@kernel
def _branch(
    machine: Machine,
    plan: Plan,
    scratch: Scratch,
    job: Record,
    boxes: Floats,
    count: int,
    states: int,
) -> int:
    """The reading may be an outlier, so each box that it cuts is also kept uncut.

    That copy has used up one of its allowed outliers, and is made only if one is left.
    """
    rows, length = boxes.shape[0] // 2, boxes.shape[1]
    copies = (count + WIDTH - 1) // WIDTH * WIDTH
    copy_boxes(boxes, boxes, count, copies)
    apply(machine, plan, scratch, job, boxes, count)
    for first in range(0, count, WIDTH):
        used, alive, copy = in_use(first, count), load(machine.alive, first), copies + first
        changed = alive <= 0.0
        for state in range(states):
            now, before = bounds(boxes, state, first), bounds(boxes, state, copy)
            changed = changed | (now[0] > before[0]) | (now[1] < before[1])
        has_turn = bounds(boxes, rows - 1, copy)[0] <= 0.0
        store(machine.alive, first, where(used, alive, 0.0))
        store(machine.alive, copy, where(used & changed & has_turn, 1.0, 0.0))
        for row in range(rows - 1, states, -1):
            store(boxes, 2 * row * length + copy, bounds(boxes, row - 1, copy)[0])
        store(boxes, 2 * states * length + copy, bounds(boxes, states, copy)[1])
    return discard(boxes, copies + count, machine.alive)


@kernel
def contract_with_outliers(
    machine: Machine,
    plan: Plan,
    scratch: Scratch,
    first: int,
    boxes: Floats,
    count: int,
    budget: int,
    scales: Floats,
) -> int:
    """Branch on each reading once, then flag those that no box of the result can explain."""
    length = scratch.keys.shape[1]
    work = matrix(scratch.spare, 0, boxes.shape[0], length)
    copy_boxes(boxes, work, count, 0)
    number = first
    while number != NO_JOB and count:
        count = _branch(machine, plan, scratch, scratch.jobs[number], work, count, len(scales))
        number = scratch.jobs[number].next
        if count > (budget if number == NO_JOB else length // 2 - WIDTH):
            count = repave(work, count, budget, scales, scratch)
    copy_boxes(work, boxes, count, 0)
    number = first
    while number != NO_JOB and count:
        job = scratch.jobs[number]
        copy_boxes(boxes, work, count, 0)
        apply(machine, plan, scratch, job, work, count)
        job.wrong, number = discard(work, count, machine.alive) == 0, job.next
    return count
