"""The rounded walk from the newest step back, which bounds d · x from above for any multipliers.

At every point of it, d · x_newest ≤ total + p · x, where x is the state at the step in hand:

    a strip:  p · x = (p + λ c) · x - λ (c · x),  and c · x lies in its band
    a move:   p · x = (Aᵀ p) · x_before + (Eᵀ p) · ξ + p · r

A DOUBTED strip may cost more than its band says; `outliers.py` adds that.

Each step's hull closes the sum, and the least of those bounds counts. The new p is rounded. Its
error is below a few ulp of the sizes of its terms, and is paid for against the hull.
"""

from __future__ import annotations

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.lanes import WIDTH, Lanes, greater, lesser, load, splat, store, where
from ...interval.rounding import INF, RELATIVE, TINY, up
from .layout import (
    DOUBTED,
    END_STATE,
    FIRST_STATE,
    NEWEST,
    OLDEST,
    SENSOR,
    TRUST,
    Scratch,
    Shape,
    Window,
)
from .outliers import forget_excesses, note_excess, owed


@inline
def _most(p: Lanes, lower: float, upper: float) -> Lanes:
    """The largest p x over an interval, to one rounding; 0 for p = 0, even if that is unbounded."""
    return where(abs(p) <= 0.0, 0.0, p * where(p > 0.0, upper, lower))


@inline
def _reach(size: Lanes, hull: Floats, slot: int, i: int) -> Lanes:
    far = greater(abs(hull[slot, i, 0]), abs(hull[slot, i, 1]))
    return where(size <= 0.0, 0.0, (size + TINY) * far)


@kernel
def walk(shape: Shape, window: Window, scratch: Scratch, directions: Floats, block: int) -> Lanes:
    """An upper bound on d · x for each d of one block of `directions`, which is (blocks, n, WIDTH).

    `scratch.multipliers` holds λ. If any is not finite, the walk ends there.
    """
    (slots, n), hull, p = window.widths.shape, window.hull, scratch.p
    width, strips = p.shape[1], window.band.shape[1]
    # No sum below has more terms than this, and each term is off by two roundings at most.
    slack = RELATIVE * (2 * width + strips + 4)
    for i in range(n):
        store(p, i * WIDTH, load(directions, (block * n + i) * WIDTH))
    total, best, now, before = splat(0.0), splat(INF), 0, width * WIDTH
    run, left = -1, 0
    for step in range(window.span[NEWEST], window.span[OLDEST] - 1, -1):
        slot = step % slots
        if shape.at_most and scratch.run[slot, 0] != run:
            total = up(total + owed(scratch, left))
            run, left = scratch.run[slot, 0], scratch.run[slot, 1]
            forget_excesses(scratch, left)
        gain, size = splat(0.0), splat(0.0)
        for k in range(window.strip_count[slot]):
            multiplier = load(scratch.multipliers, (slot * strips + k) * WIDTH)
            term = _most(-multiplier, window.band[slot, k, 0], window.band[slot, k, 1])
            gain, size = gain + term, size + abs(term)
            if window.strips[slot, k, TRUST] == DOUBTED:
                if_wrong = _most(-multiplier, scratch.known[slot, k, 0], scratch.known[slot, k, 1])
                note_excess(scratch, left, up(up(if_wrong) - term))
            sensor = shape.sensors[window.strips[slot, k, SENSOR]]
            for at in range(sensor[FIRST_STATE], sensor[END_STATE]):
                i, part = (
                    shape.sensor_states[at],
                    multiplier * window.normal[slot, k, at - sensor[FIRST_STATE]],
                )
                old = load(p, now + i * WIDTH)
                store(p, now + i * WIDTH, old + part)
                size = size + _reach(
                    abs(old)
                    + abs(multiplier) * abs(window.normal[slot, k, at - sensor[FIRST_STATE]]),
                    hull,
                    slot,
                    i,
                )
        total = up(total + up(gain + slack * size))

        gain, size = splat(0.0), splat(0.0)
        for i in range(n):
            term = _most(load(p, now + i * WIDTH), hull[slot, i, 0], hull[slot, i, 1])
            gain, size = gain + term, size + abs(term)
        closed = up(total + up(gain + slack * size))
        best = lesser(up(closed + owed(scratch, left)) if left else closed, best)
        if step == window.span[OLDEST]:
            break

        gain, size, earlier = splat(0.0), splat(0.0), (step - 1) % slots
        for j in range(width):
            store(p, before + j * WIDTH, splat(0.0))
        for i in range(n):
            factor = load(p, now + i * WIDTH)
            term = _most(factor, window.rest[slot, i, 0], window.rest[slot, i, 1])
            gain, size, reach = gain + term, size + abs(term), 0.0
            for entry in range(shape.rows[i], shape.rows[i + 1]):
                j, slope = shape.columns[entry], window.slopes[slot, entry]
                store(p, before + j * WIDTH, load(p, before + j * WIDTH) + factor * slope)
                if slope != 0.0:
                    far = max(abs(hull[earlier, j, 0]), abs(hull[earlier, j, 1])) if j < n else 1.0
                    reach += (abs(slope) + TINY) * far
            size = size + where(abs(factor) <= 0.0, 0.0, (abs(factor) + TINY) * reach)
        for j in range(n, width):
            term = abs(load(p, before + j * WIDTH))
            gain, size = gain + term, size + term
        total, now, before = up(total + up(gain + slack * size)), before, now
    return best
