"""Adding readings to the window, and relaxing each to a strip: c · x in `band`."""

from __future__ import annotations

import math

from ...interval.compiler.jit import Floats, inline
from ...interval.compiler.runner import run
from ...interval.machine import Machine
from ...interval.rounding import HUGE, down, up
from .layout import (
    CERTAIN,
    EMPTY,
    END_STATE,
    FIRST_STATE,
    MEASUREMENT,
    NEWEST,
    NO_STRIP,
    OLDEST,
    PENDING,
    READING,
    SENSOR,
    START,
    STOP,
    TRUST,
    WRONG,
    Scratch,
    Shape,
    Window,
)


@inline
def add_reading(
    shape: Shape,
    window: Window,
    reading: int,
    measurement: int,
    lower: float,
    upper: float,
    inputs: Floats,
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
    strip[TRUST], strip[READING] = shape.trust[measurement], reading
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
        strip[TRUST] = CERTAIN
        window.normal[slot, k, 0] = 1.0
        window.band[slot, k, 0], window.band[slot, k, 1] = (
            window.hull[slot, i, 0],
            window.hull[slot, i, 1],
        )


@inline
def relax_strips(machine: Machine, shape: Shape, window: Window, scratch: Scratch) -> None:
    """Run each sensor's tape on its pending strips, one in each column.

    A tape reads the sensor's states, the reading, the inputs and a table row. It writes the
    normal over the states, and the band over the reading.
    """
    slots, columns = len(window.hull), scratch.columns
    for sensor in range(len(shape.angles), len(shape.sensors)):
        first, count = shape.sensors[sensor, FIRST_STATE], 0
        states = shape.sensors[sensor, END_STATE] - first
        for step in range(window.span[OLDEST], window.span[NEWEST] + 1):
            slot = step % slots
            for k in range(window.strip_count[slot]):
                if window.strips[slot, k, PENDING] and window.strips[slot, k, SENSOR] == sensor:
                    window.strips[slot, k, PENDING] = 0
                    scratch.listed[count, 0], scratch.listed[count, 1] = slot, k
                    machine.alive[count] = 1.0
                    count += window.strips[slot, k, TRUST] != WRONG
        if not count:
            continue
        for column in range(count):
            slot, k = scratch.listed[column, 0], scratch.listed[column, 1]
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
            slot, k = scratch.listed[column, 0], scratch.listed[column, 1]
            lower, upper = columns[2 * states, column], columns[2 * states + 1, column]
            for row in range(states):
                window.normal[slot, k, row] = columns[2 * row, column]
            window.band[slot, k, 0], window.band[slot, k, 1] = lower, upper
            if machine.alive[column] <= 0.0:
                refute(window, slot, k)
            elif not 0.0 <= upper - lower < HUGE:
                _clear(window, slot, k)


@inline
def _clear(window: Window, slot: int, k: int) -> None:
    """Make it 0 · x in [-1, 1], which says nothing."""
    for row in range(window.normal.shape[2]):
        window.normal[slot, k, row] = 0.0
    window.band[slot, k, 0], window.band[slot, k, 1] = -1.0, 1.0


@inline
def refute(window: Window, slot: int, k: int) -> None:
    """No state in the hull fits this strip. So it is an outlier, or the window is empty."""
    if window.strips[slot, k, TRUST] == CERTAIN:
        window.span[EMPTY] = 1
    window.strips[slot, k, TRUST] = WRONG
    _clear(window, slot, k)
