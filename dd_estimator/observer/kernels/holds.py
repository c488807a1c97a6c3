"""The kernel of `Estimate.contains`."""

from __future__ import annotations

import math

from ...interval.compiler.jit import Floats, inline
from ...interval.lanes import WIDTH, Mask, ceil, count_true, load
from ...interval.numeric import TURN
from ...interval.rounding import RELATIVE, Interval
from .boxes import in_use
from .layout import Records


@inline
def _misses_angle(a: Interval, value: float) -> Mask:
    """Modulo 2π. A rounding error's doubt counts as holding it."""
    slack = (abs(value) + abs(a[0]) + abs(a[1])) * RELATIVE
    return ceil((a[0] - slack - value) / TURN) > (a[1] + slack - value) / TURN


def holds(groups: Records, members: Records, estimate: Floats, point: Floats) -> bool:
    for number in range(len(groups)):
        group, count, found = groups[number], int(estimate[2 * len(members) + number]), False
        for first in range(0, count, WIDTH):
            left = in_use(first, count)
            for row in range(group.states):
                member, at = members[group.first + row], group.offset + 2 * row * group.length
                box = load(estimate, at + first), load(estimate, at + group.length + first)
                value = point[member.state]
                outside = (box[0] > value) | (box[1] < value)
                if member.angle and math.isfinite(value):
                    outside = outside & _misses_angle(box, value)
                left = left & ~outside
            if count_true(left):
                found = True
                break
        if not found:
            return False
    return True
