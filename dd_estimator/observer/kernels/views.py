"""The parts of an estimate's flat array, by name. `layout.py` describes it."""

from __future__ import annotations

from ...interval.compiler.jit import Floats, inline, kernel, view
from ...interval.lanes import matrix
from ...interval.machine import Machine
from ...interval.operations.angles import TURN
from ...interval.rounding import PI_ABOVE
from .boxes import extent
from .layout import Plan, Record
from .wrap import wrap


@view
def counts_of(plan: Plan, estimate: Floats) -> Floats:
    return estimate[2 * len(plan.members) :]


@view
def rests_of(plan: Plan, estimate: Floats) -> Floats:
    """For each group, the steps until it may be re-paved."""
    return estimate[2 * len(plan.members) + len(plan.groups) :]


@view
def boxes_of(group: Record, estimate: Floats) -> Floats:
    boxes: Floats = matrix(estimate, group.offset, 2 * group.rows, group.length)
    return boxes


@inline
def share_hull(machine: Machine, plan: Plan, estimate: Floats) -> None:
    """A tape reads the states of other groups from here, which holds them whatever their box."""
    states = len(plan.members)
    for state in range(states):
        machine.scalars[state, 0] = estimate[state]
        machine.scalars[state, 1] = estimate[states + state]


@kernel
def write_hull(members: Record, group: Record, count: int, estimate: Floats) -> None:
    boxes = boxes_of(group, estimate)
    for row in range(group.states):
        member = members[group.first + row]
        if member.angle:
            wrap(boxes, row, count)
        lower, upper = extent(boxes, row, count)
        if member.angle and upper - lower >= TURN:
            lower, upper = -PI_ABOVE, PI_ABOVE
        estimate[member.state], estimate[len(members) + member.state] = lower, upper
