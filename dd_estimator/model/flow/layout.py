"""The arrays of the validated flow. Each has a block for every WIDTH boxes of a chunk."""

from __future__ import annotations

from typing import NamedTuple

from ...interval.compiler.jit import Floats, Ints, inline
from ...interval.lanes import WIDTH, Lanes, load, store

CHUNK = 64  # boxes that take their substeps together

# The vectors of a block, each with a row per state. A pair is a lower and an upper bound.
LOWER, UPPER = 0, 1  # the box at the start of the substep
NEXT_LOWER, NEXT_UPPER = 2, 3  # and at its end
TUBE_LOWER, TUBE_UPPER = 4, 5  # during it
CENTRE, SCALE = 6, 7  # x = centre + scale z, with |z| ≤ 1 in the guessed box
BOUNDED, OFFSET, NOISE = 8, 9, 10  # x' = A (x - centre) + offset ± noise, if bounded
CALM_NOISE = 11  # the noise over the box alone, without its motion
IN_CENTRE, IN_RADIUS, OUT_CENTRE, OUT_RADIUS = 12, 13, 14, 15  # of `image`
FIRST_CENTRE, FIRST_RADIUS = 16, 17  # the box at the start of the step
MIDDLE, REST = 18, 19  # x = middle + Φ (x_first - first centre) ± rest
LOW, HIGH = 20, 21  # the tube in z
VECTORS = 22

# The result has a row for each state's bounds on these, a row of flags, and then Φ.
IMAGE, TUBE, CHANGE, REMAINDER = range(4)
RESULTS = 4


class System(NamedTuple):
    """x' lies in A x + rest over a box. The tape reads that box and then the parameters.

    It writes each entry of A, and then each state's rest and the range of its rate. Last come
    the slabs, which cover a state's side of the box in rising order, each with the rate in it.
    """

    rows: Ints  # (n + 1): where each row of A starts among the entries
    columns: Ints
    slabs: Ints  # (n + 1): where each state's slabs start
    ranges: Floats  # (n, 2)
    parameters: int  # how many: first those that stay the same, then the inputs
    width: int  # of a row of Φ: n, or less if only a band about the diagonal is kept
    period: float


class Scratch(NamedTuple):
    boxes: Floats  # the tape's matrix
    vectors: Floats  # (blocks, VECTORS * n, WIDTH)
    slopes: Floats  # (blocks, entries, WIDTH): A, scaled
    substep: Floats  # (blocks, 2 * n * (width + 2), WIDTH): [P g noise], twice
    whole: Floats  # (blocks, 2 * n * width, WIDTH): Φ, twice


@inline
def band_start(i: int, n: int, width: int) -> int:
    """The first column that row i of P and Φ keeps. Every entry of A lies within the band."""
    return min(max(i - width // 2, 0), n - width) if width < n else 0


@inline
def band_overlap(shift: int, width: int) -> tuple[int, int]:
    """The places of a row that another row keeps too, whose band starts `shift` columns earlier."""
    return max(-shift, 0), min(width - shift, width)


@inline
def get(array: Floats, row: int) -> Lanes:
    return load(array, row * WIDTH)


@inline
def put(array: Floats, row: int, value: Lanes) -> None:
    store(array, row * WIDTH, value)
