"""Keeping the window's hulls and moves true of every feasible trajectory.

A relaxation that holds over a hull also holds over a narrower one, so renewing it is optional.
The exception is an angle whose hull moves by whole turns: what speaks of it is then dropped.
"""

from __future__ import annotations

from ...interval.compiler.jit import Floats, Ints, inline, kernel
from ...interval.lanes import ceil, floor, greater, lesser
from ...interval.operations.angles import TURN
from ...interval.rounding import HUGE, INF, down, up
from .layout import (
    CURRENT,
    CURVED,
    EMPTY,
    LOOSE,
    MISSING,
    NEWEST,
    OLDEST,
    PENDING,
    SENSOR,
    Shape,
    Window,
)

_SHRUNK = 0.97  # a step is relaxed again once a width is this share of what it was
_USELESS = 1e4  # a remainder this many times the hull's width gives way to the hull


@inline
def add_step(window: Window, hull: Floats, model_step: int) -> None:
    """`hull` starts with the lower bounds and then the upper ones, as an estimate does."""
    span, (slots, n) = window.span, window.widths.shape
    span[NEWEST] += 1
    span[OLDEST] = max(span[OLDEST], span[NEWEST] - slots + 1)
    slot = span[NEWEST] % slots
    window.relaxed[slot], window.strip_count[slot] = MISSING, 0
    window.model_step[slot] = model_step
    for i in range(n):
        window.hull[slot, i, 0], window.hull[slot, i, 1] = hull[i], hull[n + i]
        window.widths[slot, i] = hull[n + i] - hull[i]
        window.change[slot, i, 0], window.change[slot, i, 1] = -INF, INF


@kernel
def narrow(shape: Shape, window: Window, step: int, i: int, lower: float, upper: float) -> None:
    """Use more bounds on a state at a step, which for an angle hold modulo 2π."""
    slots = len(window.hull)
    slot = step % slots
    first, last = window.hull[slot, i, 0], window.hull[slot, i, 1]
    if shape.angles[i]:
        if not upper - lower < TURN:
            return
        turns = floor((first + last - lower - upper) / (2.0 * TURN) + 0.5)
        if turns != 0.0:
            lower, upper = down(lower + down(turns * TURN)), up(upper + up(turns * TURN))
        if not (last - first) + (upper - lower) < 6.28:  # another copy may touch it too
            if upper - lower < 0.9 * (last - first):
                window.hull[slot, i, 0], window.hull[slot, i, 1] = lower, upper
                window.relaxed[slot] = MISSING
                if step < window.span[NEWEST]:
                    window.relaxed[(step + 1) % slots] = MISSING
                for k in range(window.strip_count[slot]):
                    window.strips[slot, k, PENDING] = 1
                    if window.strips[slot, k, SENSOR] == i:
                        window.band[slot, k, 0], window.band[slot, k, 1] = lower, upper
            return
    intersect_hull(window, slot, i, lower, upper)


@inline
def intersect_hull(window: Window, slot: int, i: int, lower: float, upper: float) -> None:
    """Use more bounds on a state, which for an angle hold of its copy in the hull."""
    lower, upper = greater(lower, window.hull[slot, i, 0]), lesser(upper, window.hull[slot, i, 1])
    if lower <= upper:
        window.hull[slot, i, 0], window.hull[slot, i, 1] = lower, upper
    else:
        window.span[EMPTY] = 1


@inline
def smooth(shape: Shape, window: Window) -> None:
    """Narrow each hull by the next one less the change, and mark what is worth renewing."""
    (slots, n), hull = window.widths.shape, window.hull
    for step in range(window.span[NEWEST] - 1, window.span[OLDEST] - 1, -1):
        slot, after = step % slots, (step + 1) % slots
        shrunk = curved = False
        for i in range(n):
            lower = down(hull[after, i, 0] - window.change[after, i, 1])
            upper = up(hull[after, i, 1] - window.change[after, i, 0])
            if shape.angles[i] or lower > hull[slot, i, 0] or upper < hull[slot, i, 1]:
                narrow(shape, window, step, i, lower, upper)
            if hull[slot, i, 1] - hull[slot, i, 0] < _SHRUNK * window.widths[slot, i]:
                window.widths[slot, i] = hull[slot, i, 1] - hull[slot, i, 0]
                shrunk, curved = True, curved or shape.curved[i] > 0
        if curved:
            window.relaxed[after] = max(window.relaxed[after], LOOSE)
        for k in range(window.strip_count[slot] if shrunk else 0):
            window.strips[slot, k, PENDING] |= shape.sensors[window.strips[slot, k, SENSOR], CURVED]


@inline
def _lose_row(shape: Shape, window: Window, slot: int, i: int) -> None:
    """The state is then anywhere in its hull, whatever came before."""
    for entry in range(shape.rows[i], shape.rows[i + 1]):
        window.slopes[slot, entry] = 0.0
    window.rest[slot, i, 0], window.rest[slot, i, 1] = (
        window.hull[slot, i, 0],
        window.hull[slot, i, 1],
    )


@inline
def _take_row(shape: Shape, window: Window, slot: int, i: int, moves: Floats, column: int) -> bool:
    """Whether the row is usable."""
    n, hull, row = len(shape.angles), window.hull, 2 * (len(shape.columns) + 3 * i)
    first, last, before = hull[slot, i, 0], hull[slot, i, 1], (slot - 1) % len(hull)
    window.change[slot, i, 0] = moves[row + 4, column]
    window.change[slot, i, 1] = moves[row + 5, column]
    for entry in range(shape.rows[i], shape.rows[i + 1]):
        window.slopes[slot, entry] = moves[2 * entry, column]
        j = shape.columns[entry]
        unbounded = j < n and not hull[before, j, 1] - hull[before, j, 0] < HUGE
        if unbounded and moves[2 * entry, column] != 0.0:
            return False
    rest = window.rest[slot, i]
    rest[0], rest[1] = moves[row, column], moves[row + 1, column]
    if shape.angles[i]:  # the whole turns that take the image into the hull must be certain
        turns = ceil(down(down(first - moves[row + 3, column]) / TURN))
        if turns != floor(up(up(last - moves[row + 2, column]) / TURN)):
            return False
        rest[0], rest[1] = down(rest[0] + down(turns * TURN)), up(rest[1] + up(turns * TURN))
    return bool(rest[1] - rest[0] < min(_USELESS * (last - first), HUGE))


@inline
def take_moves(shape: Shape, window: Window, slots: Ints, moves: Floats) -> None:
    """Store x = A x_before + E ξ + r for each of `slots`, and cut the newest hull to its image.

    `moves` has a column of intervals per slot: the slopes, then each state's rest, image and
    change.
    """
    n, newest = len(shape.angles), window.span[NEWEST]
    for column in range(len(slots)):
        for i in range(n if slots[column] == newest % len(window.hull) else 0):
            image = 2 * (len(shape.columns) + 3 * i + 1)
            narrow(shape, window, newest, i, moves[image, column], moves[image + 1, column])
        window.relaxed[slots[column]] = CURRENT
        for i in range(n):
            if not _take_row(shape, window, slots[column], i, moves, column):
                _lose_row(shape, window, slots[column], i)
    for slot in range(len(window.hull)):
        for i in range(n if window.relaxed[slot] == MISSING else 0):
            _lose_row(shape, window, slot, i)
