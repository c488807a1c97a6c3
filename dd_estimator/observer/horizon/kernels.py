"""The horizon's compiled calls. Between the two, the model relaxes the moves that are listed."""

from __future__ import annotations

from ...interval.compiler.jit import Floats, Ints, kernel
from ...interval.compiler.references import reference
from ...interval.lanes import WIDTH, store
from ...interval.machine import Machine
from .layout import LOOSE, MISSING, NEWEST, OLDEST, Scratch, Shape, Weights, Window
from .multipliers import choose
from .outliers import count_outliers, judge
from .relax import add_step, intersect_hull, narrow, smooth, take_moves
from .strips import add_hull_strip, add_reading, relax_strips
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
    model_step: int | None = None,
) -> int:
    """Add a step, or more readings of the newest; list the slots whose moves need relaxing.

    `before` is the newest hull as the boxes have it, and `hull` the new one: (2 n), lower bounds
    first. `bounds` are the last that `solve` wrote. Reading k is of the measurement `which[k]`.
    Without `model_step`, each move is a step of the model.
    Returns how many slots it wrote to `listed`.
    """
    readings = which, lower, upper, inputs
    return _extend(
        reference(shape),
        reference(window),
        before,
        hull,
        bounds,
        moved,
        readings,
        listed,
        int(window.span[NEWEST]) + moved if model_step is None else model_step,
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
    model_step: int,
) -> int:
    which, lower, upper, inputs = readings
    (slots, n), span = window.widths.shape, window.span
    if span[NEWEST] < span[OLDEST]:
        add_step(window, before, model_step)
    else:
        for i in range(n):
            narrow(shape, window, span[NEWEST], i, before[i], before[n + i])
            # What the boxes know better, from curvature, ranges or outliers, is kept as a strip.
            if moved and before[n + i] - before[i] < _BETTER * (bounds[i] + bounds[n + i]):
                add_hull_strip(window, i)
    if moved:
        add_step(window, hull, model_step)
    for i in range(0 if moved else n):
        narrow(shape, window, span[NEWEST], i, hull[i], hull[n + i])
    for reading in range(len(which)):
        at_reading = inputs[reading if len(inputs) > 1 else 0]
        add_reading(
            shape, window, reading, which[reading], lower[reading], upper[reading], at_reading
        )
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
    work: Scratch,
    listed: Ints,
    moves: Floats,
    directions: Floats,
    passes: int,
    bounds: Floats,
    along_axes: bool = False,
) -> None:
    """Write an upper bound for each of `directions`, which is (blocks, n, WIDTH).

    If they are each axis and then each reversed, the bounds also narrow the newest hull.
    `moves` is the relaxation of the `listed` slots.
    """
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
    if along_axes:
        _narrow_newest(reference(shape), reference(window), reference(work), bounds)


@kernel
def _relax(
    machine: Machine, shape: Shape, window: Window, scratch: Scratch, listed: Ints, moves: Floats
) -> None:
    take_moves(shape, window, listed, moves)
    relax_strips(machine, shape, window, scratch)
    if shape.at_most:
        for step in range(window.span[OLDEST], window.span[NEWEST] + 1):
            judge(shape, window, scratch, step % len(window.hull))
        count_outliers(shape, window, scratch)


@kernel
def _narrow_newest(shape: Shape, window: Window, scratch: Scratch, bounds: Floats) -> None:
    n, slot = len(shape.angles), window.span[NEWEST] % len(window.hull)
    for i in range(n):
        intersect_hull(window, slot, i, -bounds[n + i], bounds[i])
    if shape.at_most:
        judge(shape, window, scratch, slot)


@kernel
def _bound(
    shape: Shape,
    window: Window,
    weights: Weights,
    scratch: Scratch,
    directions: Floats,
    passes: int,
    bounds: Floats,
) -> None:
    for block in range(len(directions)):
        choose(shape, window, weights, scratch, directions, block, passes)
        store(bounds, block * WIDTH, walk(shape, window, scratch, directions, block))
