"""The arrays of the horizon. Step number k of the window is in slot k % slots.

For the state x at each step, which lies in that step's `hull`, and the one before it:

    x = A x_before + E ξ + r     with |ξ| ≤ 1 and r in `rest`
    c · x in `band`              for each strip, where c is its `normal`

A strip is a reading, or a bound of the hull, in that linear form. One that is DOUBTED may be false.
An angle counts as the copy of it that lies in the hull.
"""

from __future__ import annotations

from typing import NamedTuple

from ...interval.compiler.jit import Floats, Ints

# The columns of `Shape.sensors`. Sensor i < n is the hull of state i, which needs no tape.
FIRST_STATE, END_STATE, START, STOP, CURVED = range(5)
# The columns of `Window.strips`.
# READING counts within the strip's `Addition`, and PENDING says that it must be relaxed again.
SENSOR, MEASUREMENT, PENDING, TRUST, READING = range(5)
STRIP_COLUMNS = 5
# The values of TRUST: the strip holds, may be an outlier, or certainly is one.
CERTAIN, DOUBTED, WRONG = range(3)
# The entries of `Window.span`. EMPTY is 1 once no trajectory can agree with the window.
OLDEST, NEWEST, EMPTY = range(3)
# The values of `Window.relaxed`: whether a step's move is as tight as the hulls allow.
CURRENT, LOOSE, MISSING = range(3)
NO_STRIP = -1


class Shape(NamedTuple):
    """What a model compiles to. The kernels only read it."""

    rows: Ints  # (n + 1): where each row of [A E] starts among the entries
    columns: Ints  # per entry; those of E come from n on
    pairs: Ints  # (pairs, 4): two entries in one column of E, and their rows
    angles: Ints  # (n)
    curved: Ints  # (n): whether a state's width bears on the remainders of a move
    sensors: Ints
    sensor_states: Ints
    sensor_of: Ints  # per measurement, or NO_STRIP
    noise: Floats  # (measurements, 2)
    cells: Floats  # (measurements, table columns, 2)
    trust: Ints  # per measurement: CERTAIN or DOUBTED
    at_most: int  # this many readings may be outliers, or 0,
    in_steps: int  # within this many steps of the model


class Window(NamedTuple):
    """Everything that carries over from step to step."""

    span: Ints
    hull: Floats  # (slots, n, 2), narrowed by later steps too
    widths: Floats  # (slots, n): of the hull when it was last relaxed over
    relaxed: Ints  # (slots)
    slopes: Floats  # (slots, entries): of the move into the step
    rest: Floats  # (slots, n, 2)
    change: Floats  # (slots, n, 2): x - x_before, modulo 2π for an angle
    strip_count: Ints  # (slots)
    strips: Ints  # (slots, strips, STRIP_COLUMNS)
    given: Floats  # (slots, strips, 1 + drivers, 2): the reading less its noise, and the inputs
    normal: Floats  # (slots, strips, states of a sensor)
    band: Floats  # (slots, strips, 2)
    model_step: Ints  # (slots): several moves may make up one step of the model


class Weights(NamedTuple):
    """A block is WIDTH directions, one in each lane. Any values at all are sound."""

    strips: Floats  # (blocks, slots, strips, WIDTH)
    moves: Floats  # (blocks, slots, n + columns of E, WIDTH)
    oldest: Floats  # (blocks, n, WIDTH)
    doubts: Floats  # as `strips`, under `outliers`: the variance that doubt adds to each


class Scratch(NamedTuple):
    """Working space for one block. Nothing in it carries over."""

    columns: Floats  # a matrix of boxes, for relaxing strips
    listed: Ints  # (columns, 2): the slot and strip of each
    covariance: Floats  # (2 n + 2, n, WIDTH)
    gains: Floats  # (slots, strips, n + 2, WIDTH)
    multipliers: Floats  # (slots, strips, WIDTH)
    p: Floats  # (2, n + columns of E, WIDTH)
    known: Floats  # (slots, strips, 2): c · x over the hull, for a DOUBTED strip
    run: Ints  # (slots, 2): the run of steps that each belongs to, and its outliers left
    dearest: Floats  # (at_most, WIDTH): the largest excesses of a run, in falling order
