"""Keeping the window's hulls, moves and strips true of every feasible trajectory.

A relaxation that holds over a hull also holds over a narrower one, so renewing it is optional.
The exception is an angle whose hull moves by whole turns: what speaks of it is then dropped.
"""

from __future__ import annotations

import math

from ...interval.compiler.jit import Floats, Ints, inline, kernel
from ...interval.compiler.runner import run
from ...interval.lanes import ceil, floor
from ...interval.machine import Machine
from ...interval.operations.angles import TURN
from ...interval.rounding import HUGE, INF, down, up
from .layout import (
    CURRENT,
    CURVED,
    END_STATE,
    FIRST_STATE,
    LOOSE,
    MEASUREMENT,
    MISSING,
    NEWEST,
    NO_STRIP,
    OLDEST,
    PENDING,
    SENSOR,
    START,
    STOP,
    Shape,
    Window,
    Work,
)

_SHRUNK = 0.97  # a step is relaxed again once a width is this share of what it was
_USELESS = 1e4  # a remainder this many times the hull's width gives way to the hull


@inline
def add_step(window: Window, hull: Floats) -> None:
    """`hull` starts with the lower bounds and then the upper ones, as an estimate does."""
    span, (slots, n) = window.span, window.widths.shape
    span[NEWEST] += 1
    span[OLDEST] = max(span[OLDEST], span[NEWEST] - slots + 1)
    slot = span[NEWEST] % slots
    window.relaxed[slot], window.strip_count[slot] = MISSING, 0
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
    if max(first, lower) <= min(last, upper):
        window.hull[slot, i, 0], window.hull[slot, i, 1] = max(first, lower), min(last, upper)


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
def add_reading(
    shape: Shape, window: Window, measurement: int, lower: float, upper: float, inputs: Floats
) -> None:
    """A reading that finds no room is left to the boxes."""
    slot, sensor = window.span[NEWEST] % len(window.hull), shape.sensor_of[measurement]
    k = window.strip_count[slot]
    room = window.band.shape[1] - len(shape.angles)
    if sensor == NO_STRIP or k >= room or not (math.isfinite(lower) and math.isfinite(upper)):
        return
    window.strip_count[slot] += 1
    strip, given = window.strips[slot, k], window.given[slot, k]
    strip[SENSOR], strip[MEASUREMENT], strip[PENDING] = sensor, measurement, 1
    given[0, 0] = down(down(lower) - shape.noise[measurement, 1])
    given[0, 1] = up(up(upper) - shape.noise[measurement, 0])
    for number in range(1, len(given)):
        given[number, 0], given[number, 1] = inputs[number - 1, 0], inputs[number - 1, 1]


@inline
def add_hull_strip(window: Window, i: int) -> None:
    """Let the newest hull of a state count as a reading of it."""
    slot = window.span[NEWEST] % len(window.hull)
    k = window.strip_count[slot]
    if k < window.band.shape[1]:
        window.strip_count[slot] += 1
        strip = window.strips[slot, k]
        strip[SENSOR], strip[MEASUREMENT], strip[PENDING] = i, NO_STRIP, 0
        window.normal[slot, k, 0] = 1.0
        window.band[slot, k, 0], window.band[slot, k, 1] = (
            window.hull[slot, i, 0],
            window.hull[slot, i, 1],
        )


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
    """`moves` has a column per slot: the slopes, then each state's rest, image and change."""
    n = len(shape.angles)
    for column in range(len(slots)):
        window.relaxed[slots[column]] = CURRENT
        for i in range(n):
            if not _take_row(shape, window, slots[column], i, moves, column):
                _lose_row(shape, window, slots[column], i)
    for slot in range(len(window.hull)):
        for i in range(n if window.relaxed[slot] == MISSING else 0):
            _lose_row(shape, window, slot, i)


@inline
def relax_strips(machine: Machine, shape: Shape, window: Window, work: Work) -> None:
    """Run each sensor's tape on its pending strips, one in each column.

    A tape reads the sensor's states, the reading, the inputs and a table row. It writes the
    normal over the states, and the band over the reading.
    """
    slots, columns = len(window.hull), work.columns
    for sensor in range(len(shape.angles), len(shape.sensors)):
        first, count = shape.sensors[sensor, FIRST_STATE], 0
        states = shape.sensors[sensor, END_STATE] - first
        for step in range(window.span[OLDEST], window.span[NEWEST] + 1):
            slot = step % slots
            for k in range(window.strip_count[slot]):
                if window.strips[slot, k, PENDING] and window.strips[slot, k, SENSOR] == sensor:
                    window.strips[slot, k, PENDING] = 0
                    work.listed[count, 0], work.listed[count, 1] = slot, k
                    count += 1
        if not count:
            continue
        for column in range(count):
            slot, k = work.listed[column, 0], work.listed[column, 1]
            given, cells = window.given[slot, k], shape.cells[window.strips[slot, k, MEASUREMENT]]
            for side in range(2):
                for row in range(states):
                    columns[2 * row + side, column] = window.hull[
                        slot, shape.sensor_states[first + row], side
                    ]
                for row in range(len(given)):
                    columns[2 * (states + row) + side, column] = given[row, side]
                for row in range(len(cells)):
                    columns[2 * (states + len(given) + row) + side, column] = cells[row, side]
        run(machine, shape.sensors[sensor, START], shape.sensors[sensor, STOP], columns, count)
        for column in range(count):
            slot, k = work.listed[column, 0], work.listed[column, 1]
            lower, upper = columns[2 * states, column], columns[2 * states + 1, column]
            usable = 0.0 <= upper - lower < HUGE
            for row in range(states):
                window.normal[slot, k, row] = columns[2 * row, column] if usable else 0.0
            window.band[slot, k, 0] = lower if usable else -1.0
            window.band[slot, k, 1] = upper if usable else 1.0
