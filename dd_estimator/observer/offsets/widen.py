"""The kernel that widens readings by how far the state can move between them and their step.

`timeline/offsets.py` gives the argument, and `drift.py` builds the tables.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...interval import numeric
from ...interval.compiler.jit import Floats, Ints, inline, kernel
from ...interval.compiler.references import reference
from ...interval.compiler.runner import run
from ...interval.machine import Machine
from ...interval.rounding import INF, RELATIVE, TINY

# The rows of a table of readings. One that is EARLY or LATE, by that share of a step, is a point.
INDEX, LOWER, UPPER, EARLY, LATE = range(5)
# What is known of the motion: no move has led here, the inputs that have, or all of it already.
AT_START, BY_INPUTS, GIVEN = range(3)
_MOST_STEPS = 1000  # that a reading's delay may span

_above = inline(numeric.above)


class Tables(NamedTuple):
    machine: Machine
    moves_end: int  # the tape of f(x, u, w) - x comes first
    sensors: Ints  # per measurement: where its tape, its `states` and its `cells` start and stop
    states: Ints
    cells: Floats
    signals: Floats  # the ranges of the drivers and the disturbances
    disturbances: int
    results: int  # the first row of `boxes` that the tapes write; they read the others
    boxes: Floats
    motion: Floats  # per state: the region's bounds, and its move before and after the step


@inline
def _put(boxes: Floats, row: int, lower: float, upper: float) -> None:
    for lane in range(2):
        boxes[2 * row, lane], boxes[2 * row + 1, lane] = lower, upper


@kernel
def _evaluate(tables: Tables, start: int, stop: int) -> None:
    """Run a tape with the region as the states."""
    motion = tables.motion
    for state in range(motion.shape[1]):
        _put(tables.boxes, state, motion[0, state], motion[1, state])
    run(reference(tables.machine), start, stop, tables.boxes, 2)


@kernel
def _grow(tables: Tables) -> None:
    boxes, motion = tables.boxes, tables.motion
    for state in range(motion.shape[1]):
        row = 2 * (tables.results + state)
        motion[0, state] = -_above(-(motion[0, state] + min(boxes[row, 0], 0.0)))
        motion[1, state] = _above(motion[1, state] + max(boxes[row + 1, 0], 0.0))


@kernel
def _find_motion(
    tables: Tables, known: int, hull: Floats, lower: Floats, upper: Floats, steps: int
) -> None:
    """A box around the step into this one and `steps` after it, and the moves per step."""
    boxes, motion, signals = tables.boxes, tables.motion, tables.signals
    states = motion.shape[1]
    for state in range(states):
        motion[0, state], motion[1, state] = hull[state], hull[states + state]
        motion[2, state] = motion[3, state] = INF if steps > _MOST_STEPS else 0.0
    if steps > _MOST_STEPS:
        return
    for at in range(len(signals)):
        row, first, last = states + at, signals[at, 0], signals[at, 1]
        if known == BY_INPUTS and at < len(lower):
            first, last = lower[at], upper[at]
        _put(boxes, row, first, last)
        if at >= len(signals) - tables.disturbances:  # the second lane has the least of them
            boxes[2 * row, 1] = boxes[2 * row + 1, 1] = min(max(0.0, first), last)
    _evaluate(tables, 0, tables.moves_end)
    for state in range(states):
        for row in range(2 * (tables.results + state), 2 * (tables.results + state + 1)):
            whole = boxes[row, 0]
            twice = 2.0 * whole - boxes[row, 1] if math.isfinite(whole) else whole
            motion[2, state] = max(motion[2, state], abs(whole), abs(twice))
        motion[2, state] = _above(motion[2, state])
    if known == BY_INPUTS:
        _grow(tables)
    for at in range(len(signals)):
        _put(boxes, states + at, signals[at, 0], signals[at, 1])
    for _ in range(steps):
        _evaluate(tables, 0, tables.moves_end)
        _grow(tables)
        for state in range(states):
            row = 2 * (tables.results + state)
            motion[3, state] = max(motion[3, state], abs(boxes[row, 0]), abs(boxes[row + 1, 0]))


@kernel
def _change(tables: Tables, index: int, early: float, late: float) -> float:
    """The most that a measured quantity changes, by its slopes over the region."""
    boxes, motion, sensor = tables.boxes, tables.motion, tables.sensors[index]
    for at in range(sensor[4], sensor[5]):
        row = motion.shape[1] + len(tables.signals) + at - sensor[4]
        _put(boxes, row, tables.cells[at, 0], tables.cells[at, 1])
    _evaluate(tables, sensor[0], sensor[1])
    total, terms = 0.0, sensor[3] - sensor[2]
    for at in range(terms):
        state, row = tables.states[sensor[2] + at], 2 * (tables.results + at)
        before = _above(_above(early) * motion[2, state]) if early else 0.0
        after = _above(_above(late) * motion[3, state]) if late else 0.0
        total += max(-boxes[row, 0], boxes[row + 1, 0]) * max(before, after)
    total = total + total * terms * RELATIVE + TINY
    return total if math.isfinite(total) else INF


@kernel
def widen_span(
    tables: Tables,
    known: int,
    hull: Floats,
    inputs: tuple[Floats, Floats],
    drivers: Floats,
    readings: Floats,
    span: tuple[int, int],
) -> None:
    """Widen the readings in these columns in place, and mark them as being at their step."""
    moved, latest = False, 0.0
    for at in range(span[0], span[1]):
        moved |= readings[EARLY, at] > 0.0 or readings[LATE, at] > 0.0
        latest = max(latest, readings[LATE, at])
    if moved and known != GIVEN:
        _find_motion(tables, known, hull, inputs[0], inputs[1], max(math.ceil(latest), 1))
    for at in range(span[0], span[1]):
        if readings[EARLY, at] > 0.0 or readings[LATE, at] > 0.0:
            for number in range(drivers.shape[1]):
                row = tables.motion.shape[1] + number
                _put(tables.boxes, row, drivers[at, number, 0], drivers[at, number, 1])
            index, value = int(readings[INDEX, at]), readings[LOWER, at]
            change = _change(tables, index, readings[EARLY, at], readings[LATE, at])
            readings[LOWER, at] = -_above(-(value - change))
            readings[UPPER, at] = _above(value + change)
            readings[EARLY, at] = readings[LATE, at] = 0.0


def widen(
    tables: Tables,
    known: int,
    hull: Floats,
    lower: Floats,
    upper: Floats,
    drivers: Floats,
    readings: Floats,
) -> None:
    """The entry point for one step. `drivers` is (readings, drivers that any reading uses, 2)."""
    span = 0, readings.shape[1]
    widen_span(reference(tables), known, hull, (lower, upper), drivers, readings, span)
