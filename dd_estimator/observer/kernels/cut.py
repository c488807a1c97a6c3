"""Cutting the boxes down to bounds on the state that were found in another way."""

from __future__ import annotations

from ...interval.compiler.jit import Floats, kernel
from ...interval.compiler.references import reference
from ...interval.lanes import WIDTH, load, splat, store, where
from ...interval.operations.angles import TURN
from ...interval.operations.inverse import intersect, modulo
from ...interval.rounding import PI_ABOVE
from .boxes import bounds, discard, extent, fill
from .layout import CONSISTENT, INCONSISTENT, Plan
from .views import boxes_of, counts_of
from .wrap import wrap


def cut(plan: Plan, alive: Floats, estimate: Floats, lower: Floats, upper: Floats) -> int:
    """Replace each box X by X ∩ [lower, upper], which are (n), and hold modulo 2π for an angle."""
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
            limits = splat(lower[member.state]), splat(upper[member.state])
            for first in range(0, count, WIDTH):
                box = bounds(boxes, row, first)
                turn = splat(TURN), splat(TURN)
                least, most = modulo(box, limits, turn) if member.angle else intersect(box, limits)
                store(boxes, 2 * row * group.length + first, least)
                store(boxes, (2 * row + 1) * group.length + first, most)
                store(alive, first, where(least > most, 0.0, load(alive, first)))
        counts[number] = count = discard(boxes, count, alive)
        if not count:
            return INCONSISTENT
        for row in range(group.states):
            member = plan.members[group.first + row]
            # `Horizon.support` relies on an angle keeping its copy if its hull was under a turn.
            if member.angle and not estimate[states + member.state] - estimate[member.state] < 6.28:
                wrap(boxes, row, count)
            start, end = extent(boxes, row, count)
            if member.angle and end - start >= TURN:
                start, end = -PI_ABOVE, PI_ABOVE
            estimate[member.state], estimate[states + member.state] = start, end
    return CONSISTENT
