"""Making the multipliers spread their weight over readings that may be outliers.

Nothing here bears on soundness. The walk pays the q largest excesses t = e |λ| of a run, where e
is how far `known` reaches past the band. That is Σ z t for shares z of at most 1 that add up to q
and go to the largest t. Here they follow t², which changes smoothly. The Kalman passes
then see the cost z e |λ| as a further variance z e / |λ| = z e² / t of the strip: its doubt.
"""

from __future__ import annotations

from ...interval.compiler.jit import inline, kernel
from ...interval.lanes import WIDTH, Lanes, greater, lesser, load, splat, sqrt, store, where
from .layout import DOUBTED, NEWEST, OLDEST, TRUST, Scratch, Weights, Window

_OTHER_SIDE = 0.1
_FAR = 1e60  # stands for an unbounded reach


@inline
def _reaches(window: Window, scratch: Scratch, slot: int, k: int) -> tuple[float, float]:
    """How far `known` reaches below the band, and above it."""
    below = window.band[slot, k, 0] - scratch.known[slot, k, 0]
    above = scratch.known[slot, k, 1] - window.band[slot, k, 1]
    return min(max(below, 0.0), _FAR), min(max(above, 0.0), _FAR)


@inline
def _excess(
    window: Window, scratch: Scratch, slot: int, k: int, floor: Lanes
) -> tuple[Lanes, Lanes]:
    """e and t. The other side counts a little too, since λ may change its sign."""
    below, above = _reaches(window, scratch, slot, k)
    multiplier = load(scratch.multipliers, (slot * window.band.shape[1] + k) * WIDTH)
    reach = where(multiplier > 0.0, splat(below), splat(above))
    reach = greater(reach, _OTHER_SIDE * (below + above))
    return reach, reach * abs(multiplier) + floor


@kernel
def start_doubts(
    window: Window, weights: Weights, scratch: Scratch, block: int, usual: Lanes
) -> None:
    """A doubt of 0 is not set yet. It starts as if z were 1 and t were `usual`."""
    slots, strips = len(window.hull), window.band.shape[1]
    for step in range(window.span[OLDEST], window.span[NEWEST] + 1):
        slot = step % slots
        for k in range(window.strip_count[slot]):
            if window.strips[slot, k, TRUST] == DOUBTED:
                at, reach = (
                    ((block * slots + slot) * strips + k) * WIDTH,
                    max(_reaches(window, scratch, slot, k)),
                )
                doubt = load(weights.doubts, at)
                store(weights.doubts, at, where(doubt > 0.0, doubt, reach * reach / usual))


@kernel
def revise_doubts(
    window: Window, weights: Weights, scratch: Scratch, block: int, floor: Lanes
) -> None:
    """Move each doubt towards what the multipliers in `scratch` call for."""
    slots, end = len(window.hull), window.span[NEWEST] + 1
    while end > window.span[OLDEST]:
        first, run = end - 1, scratch.run[(end - 1) % slots, 0]
        while first > window.span[OLDEST] and scratch.run[(first - 1) % slots, 0] == run:
            first -= 1
        _revise_run(window, weights, scratch, block, floor, first, end)
        end = first


@inline
def _revise_run(
    window: Window,
    weights: Weights,
    scratch: Scratch,
    block: int,
    floor: Lanes,
    first: int,
    end: int,
) -> None:
    slots, strips = len(window.hull), window.band.shape[1]
    total = splat(1e-200)
    for step in range(first, end):
        for k in range(window.strip_count[step % slots]):
            if window.strips[step % slots, k, TRUST] == DOUBTED:
                excess = _excess(window, scratch, step % slots, k, floor)[1]
                total = total + excess * excess
    scale = float(scratch.run[first % slots, 1]) / total
    for step in range(first, end):
        slot = step % slots
        for k in range(window.strip_count[slot]):
            if window.strips[slot, k, TRUST] == DOUBTED:
                at = ((block * slots + slot) * strips + k) * WIDTH
                reach, excess = _excess(window, scratch, slot, k, floor)
                wanted = lesser(scale * excess * excess, 1.0) * reach * reach / excess
                doubt = sqrt(load(weights.doubts, at) * wanted)  # the whole way would oscillate
                store(weights.doubts, at, where(doubt < 1e200, greater(doubt, 1e-100), 0.0))
