"""Strips that may be outliers, and what the walk must pay for them.

If a reading is wrong, c · x still lies in `known`, its range over the hull. The strip's excess is
how much more the walk's term would then be. The window is parted into runs of `in_steps` steps of
the model, and at most `at_most` readings of a run are wrong. So the walk takes every strip as
true, and adds the largest `at_most` excesses of each run. That holds for any multipliers.

A strip that misses `known` is certainly wrong. It is dropped, and its run has one outlier less.
"""

from __future__ import annotations

from ...interval.compiler.jit import inline, kernel
from ...interval.lanes import WIDTH, Lanes, greater, lesser, load, splat, store
from ...interval.rounding import down, up
from .layout import (
    DOUBTED,
    EMPTY,
    END_STATE,
    FIRST_STATE,
    NEWEST,
    OLDEST,
    SENSOR,
    TRUST,
    WRONG,
    Scratch,
    Shape,
    Window,
)
from .strips import refute


@kernel
def judge(shape: Shape, window: Window, scratch: Scratch, slot: int) -> None:
    """Find `known` for each DOUBTED strip of a slot, and cut the band to it."""
    for k in range(window.strip_count[slot]):
        if window.strips[slot, k, TRUST] != DOUBTED:
            continue
        sensor, least, most = shape.sensors[window.strips[slot, k, SENSOR]], 0.0, 0.0
        for at in range(sensor[FIRST_STATE], sensor[END_STATE]):
            c, i = window.normal[slot, k, at - sensor[FIRST_STATE]], shape.sensor_states[at]
            if c != 0.0:
                ends = c * window.hull[slot, i, 0], c * window.hull[slot, i, 1]
                least, most = down(least + down(min(ends))), up(most + up(max(ends)))
        scratch.known[slot, k, 0], scratch.known[slot, k, 1] = least, most
        band = window.band[slot, k]
        if least < most and (least < -1e-100 or most > 1e-100):  # not for a strip without a normal
            band[0], band[1] = max(band[0], least), min(band[1], most)
        if band[0] > band[1]:
            refute(window, slot, k)


@inline
def count_outliers(shape: Shape, window: Window, scratch: Scratch) -> None:
    """Number the runs from the newest step back, and find how many outliers each has left."""
    slots, step = len(window.hull), window.span[NEWEST]
    newest = window.model_step[step % slots]
    while step >= window.span[OLDEST]:
        run, left, first = (
            (newest - window.model_step[step % slots]) // shape.in_steps,
            shape.at_most,
            step,
        )
        while step >= window.span[OLDEST]:
            slot = step % slots
            if (newest - window.model_step[slot]) // shape.in_steps != run:
                break
            for k in range(window.strip_count[slot]):
                left -= window.strips[slot, k, TRUST] == WRONG
            step -= 1
        if left < 0:
            window.span[EMPTY] = 1
        for inner in range(step + 1, first + 1):
            scratch.run[inner % slots, 0], scratch.run[inner % slots, 1] = run, max(left, 0)


@inline
def forget_excesses(scratch: Scratch, left: int) -> None:
    for rank in range(left):
        store(scratch.dearest, rank * WIDTH, splat(0.0))


@inline
def note_excess(scratch: Scratch, left: int, excess: Lanes) -> None:
    """Keep the `left` largest. `excess` is never NaN."""
    for rank in range(left):
        kept = load(scratch.dearest, rank * WIDTH)
        store(scratch.dearest, rank * WIDTH, greater(excess, kept))
        excess = lesser(excess, kept)


@inline
def owed(scratch: Scratch, left: int) -> Lanes:
    """The most that the outliers among the strips noted so far can add."""
    total = splat(0.0)
    for rank in range(left):
        total = up(total + load(scratch.dearest, rank * WIDTH))
    return total
