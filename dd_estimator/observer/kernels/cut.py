"""Cutting the boxes down to bounds on the state that were found in another way."""

from __future__ import annotations

from ...interval.compiler.jit import Floats, kernel
from ...interval.compiler.references import reference
from ...interval.lanes import WIDTH, load, splat, store, where
from ...interval.operations.inverse import intersect
from .boxes import bounds, discard, extent, fill
from .layout import CONSISTENT, INCONSISTENT, Plan
from .views import boxes_of, counts_of


def cut(plan: Plan, alive: Floats, estimate: Floats, lower: Floats, upper: Floats) -> int:
    """An angle is cut only while its hull is under a turn, since it then has one copy in it."""
    return _cut(reference(plan), alive, estimate, lower, upper)


@kernel
def _cut(plan: Plan, alive: Floats, estimate: Floats, lower: Floats, upper: Floats) -> int:
    states, counts = len(plan.members), counts_of(plan, estimate)
    for number in range(len(plan.groups)):
        group, count = plan.groups[number], int(counts[number])
        boxes = boxes_of(group, estimate)
        fill(alive, count, 1.0)
        for row in range(group.states):
            member = plan.members[group.first + row]
            if member.angle and not estimate[states + member.state] - estimate[member.state] < 6.28:
                continue
            limits = splat(lower[member.state]), splat(upper[member.state])
            for first in range(0, count, WIDTH):
                least, most = intersect(bounds(boxes, row, first), limits)
                store(boxes, 2 * row * group.length + first, least)
                store(boxes, (2 * row + 1) * group.length + first, most)
                store(alive, first, where(least > most, 0.0, load(alive, first)))
        counts[number] = count = discard(boxes, count, alive)
        if not count:
            return INCONSISTENT
        for row in range(group.states):
            member = plan.members[group.first + row]
            if not member.angle or estimate[states + member.state] - estimate[member.state] < 6.28:
                estimate[member.state], estimate[states + member.state] = extent(boxes, row, count)
    return CONSISTENT
