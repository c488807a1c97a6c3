"""The horizon's compiled calls. Between the two, the model relaxes the moves that are listed."""

from __future__ import annotations

from ...interval.compiler.jit import Floats, Ints, kernel
from ...interval.compiler.references import reference
from ...interval.lanes import WIDTH, store
from ...interval.machine import Machine
from .layout import LOOSE, MISSING, NEWEST, OLDEST, Shape, Weights, Window, Work
from .multipliers import choose
from .relax import add_hull_strip, add_reading, add_step, narrow, relax_strips, smooth, take_moves
from .walk import walk

_BETTER = 0.9  # a hull this much narrower than the horizon's own bounds has something to add


def extend(
    shape: Shape,
    window: Window,
    before: Floats,
    hull: Floats,
    bounds: Floats,
    moved: bool,
    which: Ints,
    lower: Floats,
    upper: Floats,
    inputs: Floats,
    listed: Ints,
) -> int:
    """Add a step, or more readings of the newest; list the slots whose moves need relaxing.

    `before` is the newest hull as its cut left it, and `bounds` are what it was cut by.
    """
    readings = which, lower, upper, inputs
    return _extend(
        reference(shape), reference(window), before, hull, bounds, moved, readings, listed
    )


@kernel
def _extend(
    shape: Shape,
    window: Window,
    before: Floats,
    hull: Floats,
    bounds: Floats,
    moved: bool,
    readings: tuple[Ints, Floats, Floats, Floats],
    listed: Ints,
) -> int:
    which, lower, upper, inputs = readings
    (slots, n), span = window.widths.shape, window.span
    if span[NEWEST] < span[OLDEST]:
        add_step(window, before)
    else:
        for i in range(n):
            narrow(shape, window, span[NEWEST], i, before[i], before[n + i])
            # What the boxes know better, from curvature, ranges or outliers, is kept as a strip.
            if moved and before[n + i] - before[i] < _BETTER * (bounds[i] + bounds[n + i]):
                add_hull_strip(window, i)
    if moved:
        add_step(window, hull)
    for i in range(0 if moved else n):
        narrow(shape, window, span[NEWEST], i, hull[i], hull[n + i])
    for reading in range(len(which)):
        own = inputs[reading if len(inputs) > 1 else 0]
        add_reading(shape, window, which[reading], lower[reading], upper[reading], own)
    smooth(shape, window)
    count = 0
    for need in (MISSING, LOOSE):
        for step in range(span[NEWEST], span[OLDEST], -1):
            if window.relaxed[step % slots] == need and count < len(listed):
                listed[count], count = step % slots, count + 1
    return count


def solve(
    machine: Machine,
    shape: Shape,
    window: Window,
    weights: Weights,
    work: Work,
    listed: Ints,
    moves: Floats,
    directions: Floats,
    passes: int,
    bounds: Floats,
) -> None:
    """Write an upper bound for each of `directions`, which is (blocks, n, WIDTH)."""
    _relax(reference(machine), reference(shape), reference(window), reference(work), listed, moves)
    _bound(
        reference(shape),
        reference(window),
        reference(weights),
        reference(work),
        directions,
        passes,
        bounds,
    )


@kernel
def _relax(
    machine: Machine, shape: Shape, window: Window, work: Work, listed: Ints, moves: Floats
) -> None:
    take_moves(shape, window, listed, moves)
    relax_strips(machine, shape, window, work)


@kernel
def _bound(
    shape: Shape,
    window: Window,
    weights: Weights,
    work: Work,
    directions: Floats,
    passes: int,
    bounds: Floats,
) -> None:
    for block in range(len(directions)):
        choose(shape, window, weights, work, directions, block, passes)
        store(bounds, block * WIDTH, walk(shape, window, work, directions, block))
