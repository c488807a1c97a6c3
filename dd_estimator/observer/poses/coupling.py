"""Between the set of poses and the ordinary boxes, which hold the pose too, more coarsely."""

from __future__ import annotations

import math

import numpy as np

from ...interval.compiler.jit import Floats, Ints, entry_point, kernel
from ...interval.compiler.references import reference
from ...interval.lanes import floor, padded
from ...interval.numeric import TURN
from ...interval.rounding import INF, PI_ABOVE, down, up
from ...sensors.pose import BOUNDS, COUNTDOWNS
from ..box_group import BoxGroup
from ..kernels.boxes import discard, extent, fill
from ..kernels.layout import Plan
from ..kernels.views import boxes_of, counts_of
from ..kernels.wrap import wrap
from ..program import Program


class Coupling:
    """The three states of the pose are in one group of the ordinary boxes."""

    def __init__(self, program: Program, states: tuple[int, int, int]) -> None:
        self._program, self._states = program, np.array(states)
        self._names = tuple(program.model.state_names[state] for state in states)
        self.group = next(at for at, own in enumerate(program.groups) if states[0] in own)
        self._rows = np.array([program.groups[self.group].index(state) for state in states])
        self._bounds = (2 * self._rows[:, np.newaxis] + (0, 1)).ravel()
        row, table = np.zeros(1), np.zeros((1, 1))
        self._restrict = entry_point(restrict, program.plan, row, row, 0, self._rows, table)
        self._arrange = entry_point(arrange, table, 0, row)

    def poses_of(self, estimate: Floats, countdowns: int) -> Floats:
        """The ordinary boxes' poses, with no reading disbelieved."""
        offset, rows, length = self._program.matrices[self.group]
        count = int(estimate[self._program.hull_size + self.group])
        boxes = np.zeros((count, COUNTDOWNS + countdowns))
        matrix = estimate[offset : offset + rows * length].reshape(rows, length)
        boxes[:, :BOUNDS] = matrix[self._bounds, :count].T
        return boxes

    def publish(self, boxes: Floats, estimate: Floats, detail: int) -> BoxGroup | None:
        """Cut the ordinary boxes by that many boxes around these. None if nothing is left."""
        program, matrix, hull = self._program, np.zeros((BOUNDS, padded(len(boxes)))), np.empty(6)
        matrix[:, : len(boxes)] = boxes[:, :BOUNDS].T
        self._arrange(matrix, len(boxes), hull)
        group = BoxGroup(self._names, matrix[::2, : len(boxes)].T, matrix[1::2, : len(boxes)].T)
        cover = hull[np.newaxis]
        if detail > 1:
            merged = group.merged(detail)
            cover = np.stack([merged.lower, merged.upper], axis=2).reshape(-1, BOUNDS)
        arrays = program.plan, program.machine.alive, estimate
        if not self._restrict(*arrays, self.group, self._rows, cover):
            return None
        if hull[5] - hull[4] >= TURN:
            hull[4:] = -PI_ABOVE, PI_ABOVE
        estimate[self._states] = hull[::2]
        estimate[self._states + len(program.model.states)] = hull[1::2]
        return group


def arrange(matrix: Floats, count: int, hull: Floats) -> None:
    """Turn the headings of a (6, boxes) matrix onto their shortest arc, and write its hull."""
    wrap(matrix, 2, count)
    for state in range(3):
        hull[2 * state], hull[2 * state + 1] = extent(matrix, state, count)


def restrict(
    plan: Plan, alive: Floats, estimate: Floats, number: int, rows: Ints, cover: Floats
) -> int:
    """Shrink each box of a group to the hull of its parts in the boxes of `cover`, (boxes, 6).

    `rows` are the group's rows of the pose. Headings take the cover's turn. Returns the boxes left.
    """
    return _restrict(reference(plan), alive, estimate, number, rows, cover)


@kernel
def _restrict(
    plan: Plan, alive: Floats, estimate: Floats, number: int, rows: Ints, cover: Floats
) -> int:
    group, counts = plan.groups[number], counts_of(plan, estimate)
    boxes, count = boxes_of(group, estimate), int(counts[number])
    x, y, heading = 2 * rows[0], 2 * rows[1], 2 * rows[2]
    fill(alive, count, 1.0)
    for box in range(count):
        left = bottom = first = INF
        right = top = last = -INF
        for other in cover:
            x0, x1 = max(boxes[x, box], other[0]), min(boxes[x + 1, box], other[1])
            y0, y1 = max(boxes[y, box], other[2]), min(boxes[y + 1, box], other[3])
            h0, h1 = _common_arc(boxes[heading, box], boxes[heading + 1, box], other[4], other[5])
            if x0 <= x1 and y0 <= y1 and h0 <= h1:
                left, bottom, first = min(left, x0), min(bottom, y0), min(first, h0)
                right, top, last = max(right, x1), max(top, y1), max(last, h1)
        boxes[x, box], boxes[x + 1, box], boxes[y, box], boxes[y + 1, box] = (
            left,
            right,
            bottom,
            top,
        )
        boxes[heading, box], boxes[heading + 1, box] = first, last
        alive[box] = 1.0 if left <= right else 0.0
    counts[number] = count = discard(boxes, count, alive)
    for row in range(group.states if count else 0):
        member = plan.members[group.first + row]
        if not member.angle:
            estimate[member.state], estimate[len(plan.members) + member.state] = extent(
                boxes, row, count
            )
    return count


@kernel
def _common_arc(lower: float, upper: float, first: float, last: float) -> tuple[float, float]:
    """The hull of the angles in [first, last] that are in [lower, upper] modulo 2π."""
    if not (upper - lower < TURN and abs(lower) + abs(first) + abs(last) < 1e3):
        return first, last
    least, most = math.inf, -math.inf
    for turns in range(int(floor((first - upper) / TURN)), int(floor((last - lower) / TURN)) + 2):
        a = max(down(lower + down(turns * TURN)) if turns else lower, first)
        b = min(up(upper + up(turns * TURN)) if turns else upper, last)
        if a <= b:
            least, most = min(least, a), max(most, b)
    return least, most
