"""Spending a group's box budget. Nothing here removes a point, so every choice is sound."""

from __future__ import annotations

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.compiler.runner import run
from ...interval.lanes import WIDTH, matrix
from ...interval.machine import Machine
from ...interval.rounding import TINY
from .layout import Plan, Record, Scratch
from .repave import overlap

_HORIZON = 32.0  # for how many steps a state's width is taken to act on the others
_MOST_EFFECT = 8.0
_MOST_OVERLAP = 6.0  # re-pave once this many boxes hold a typical point


@kernel
def weigh(machine: Machine, plan: Plan, scratch: Scratch, group: Record, costs: Floats) -> None:
    """Write to `costs` what a unit of width in each state costs.

    The paper takes 1/s. `tight` takes the share of the hull that it is, plus the shares by
    which it widens the group's other states through the dynamics. That has no unit.
    """
    scales, tight = scratch.per_state[1], plan.settings[0].tight
    for row in range(group.states):
        member = plan.members[group.first + row]
        width = machine.scalars[member.state, 1] - machine.scalars[member.state, 0]
        costs[row] = scales[row] = 1.0 / (max(width, TINY) if tight else member.scale)
    slopes = matrix(scratch.spare, 0, 2 * (group.edge_end - group.edge), WIDTH)
    run(machine, group.slopes, group.slopes_end, slopes, 1)
    for k in range(group.edge_end - group.edge):
        edge = plan.edges[group.edge + k]
        slope = 0.5 * (abs(slopes[2 * k, 0]) + abs(slopes[2 * k + 1, 0]))
        effect, most = _HORIZON * slope * scales[edge.target], _MOST_EFFECT * scales[edge.source]
        costs[edge.source] += effect if effect < most else most


@inline
def crowded(plan: Plan, boxes: Floats, count: int, states: int) -> bool:
    """Whether near-copies have taken so much of the budget that `tight` should re-pave."""
    return bool(plan.settings[0].tight and overlap(boxes, count, states) > _MOST_OVERLAP)
