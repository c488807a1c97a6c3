"""The flow of z' = A z + b + r(t) with |r| ≤ ρ, for as long as |z| ≤ 1.

It is z(h) = P z(0) + g ± N, with P = exp(A h) and N the integral of |exp(A s)| ρ. That holds
however r changes, and for a fast stable mode N stays near ρ/|A|. Taylor's series gives it over
h/2ᵏ, short enough for the norm θ of A h/2ᵏ to be at most 1/4, and k doublings do the rest.

P and g are plain floats. Whatever they are off by, from the series or from rounding, is added to
N, which is possible because |z| ≤ 1. So are the entries of P outside its band, in a large system.
`step` holds [P g N], a row of width + 2 for each state, and room for a second copy.
"""

from __future__ import annotations

from ...interval.compiler.jit import Floats, Ints, inline, kernel
from ...interval.lanes import Lanes, greater, greatest, lesser, multiply_add, splat, where
from ...interval.rounding import RELATIVE, TINY
from .layout import (
    HIGH,
    IN_CENTRE,
    IN_RADIUS,
    LOW,
    NOISE,
    OFFSET,
    OUT_CENTRE,
    OUT_RADIUS,
    SCALE,
    band_overlap,
    band_start,
    get,
    put,
)

_TERMS = 9
# The series' tail is below 2**-39 of a row's size, and its rounding below 2**-40 for rows of 48.
# A duration that is off by 2**-50 of itself adds less than that.
_SERIES = 2.0**-36
_MOST_DOUBLINGS = 60
_LOST = 1e12


@kernel
def image(step: Floats, v: Floats, n: int, width: int) -> None:
    """P z + g ± N over the box in IN_CENTRE and IN_RADIUS, to OUT_CENTRE and OUT_RADIUS."""
    slack = RELATIVE * (width + 8)
    for i in range(n):
        at, first = i * (width + 2), band_start(i, n, width)
        centre, radius = get(step, at + width), get(step, at + width + 1)
        size = abs(centre)
        for j in range(width):
            p, centred = get(step, at + j), get(v, IN_CENTRE * n + first + j)
            centre, size = (
                multiply_add(p, centred, centre),
                multiply_add(abs(p), abs(centred), size),
            )
            radius = multiply_add(abs(p), get(v, IN_RADIUS * n + first + j), radius)
        put(v, OUT_CENTRE * n + i, centre)
        put(v, OUT_RADIUS * n + i, radius + slack * (size + radius) + TINY)


@inline
def _row_size(rows: Ints, slopes: Floats, i: int) -> Lanes:
    size = splat(0.0)
    for entry in range(rows[i], rows[i + 1]):
        size = size + abs(get(slopes, entry))
    return size


@inline
def _add_row(
    step: Floats, target: int, source: int, factor: Lanes, shift: int, width: int
) -> tuple[Lanes, Lanes]:
    """Add a multiple of one row of [P g] to another.

    Returns the size of what is out of band, and that of the whole source.
    """
    outside, size = splat(0.0), splat(0.0)
    if not shift:  # as in every small system, for which this loop is much of the time
        for j in range(width + 1):
            value = get(step, source + j)
            put(step, target + j, multiply_add(factor, value, get(step, target + j)))
            size = size + abs(value)
        return outside, size
    first, end = band_overlap(shift, width)
    for j in range(first, end):
        at, value = target + shift + j, get(step, source + j)
        put(step, at, multiply_add(factor, value, get(step, at)))
        size = size + abs(value)
    at, value = target + width, get(step, source + width)
    put(step, at, multiply_add(factor, value, get(step, at)))
    for j in range(end if shift > 0 else 0, width if shift > 0 else first):
        outside = outside + abs(get(step, source + j))
    return abs(factor) * outside, size + outside + abs(value)


@inline
def _series(
    rows: Ints, columns: Ints, slopes: Floats, v: Floats, step: Floats, width: int, span: Lanes
) -> None:
    """Horner's scheme for [P g N]. N takes the sizes of A's entries, but for the diagonal."""
    n, line = len(rows) - 1, width + 2
    for row in range(n * line):
        put(step, row, splat(0.0))
    missed = splat(0.0)  # the most that the band has cost any row so far
    for term in range(_TERMS + 1, 0, -1):
        source, target = (0, n * line) if term % 2 == 0 else (n * line, 0)
        factor, missed_before, missed = span * (1.0 / term), missed, splat(0.0)
        for i in range(n):
            at, per_scale = target + i * line, factor / get(v, SCALE * n + i)
            first, outside = band_start(i, n, width), splat(0.0)
            for j in range(width):
                put(step, at + j, splat(1.0 if first + j == i else 0.0))
            put(step, at + width, per_scale * get(v, OFFSET * n + i))
            put(step, at + width + 1, per_scale * get(v, NOISE * n + i))
            for entry in range(rows[i], rows[i + 1]):
                a, other = factor * get(slopes, entry), source + columns[entry] * line
                shift = band_start(columns[entry], n, width) - first
                left_out = _add_row(step, at, other, a, shift, width)[0]
                if width < n:
                    outside = multiply_add(abs(a), missed_before, outside + left_out)
                size = a if columns[entry] == i else abs(a)
                put(
                    step,
                    at + width + 1,
                    multiply_add(size, get(step, other + width + 1), get(step, at + width + 1)),
                )
            missed = greater(outside, missed)
            if term == 1:
                put(step, at + width + 1, abs(get(step, at + width + 1)) + outside)


@inline
def _double(step: Floats, n: int, width: int) -> None:
    """P (P z + g ± N) + g ± N."""
    line, slack = width + 2, RELATIVE * (width + 8)
    for i in range(n):
        at, target, first = i * line, (n + i) * line, band_start(i, n, width)
        for j in range(width):
            put(step, target + j, splat(0.0))
        put(step, target + width, get(step, at + width))
        noise, size = get(step, at + width + 1), abs(get(step, at + width))
        for k in range(width):
            p, other = get(step, at + k), (first + k) * line
            shift = band_start(first + k, n, width) - first
            outside, added = _add_row(step, target, other, p, shift, width)
            noise = multiply_add(abs(p), get(step, other + width + 1), noise + outside)
            size = multiply_add(abs(p), added, size)
        useful = size + noise < _LOST  # otherwise |z| ≤ 1 says more, and cannot overflow
        put(step, target + width + 1, where(useful, noise + slack * (size + noise) + TINY, _LOST))
        for j in range(width + 1):
            put(step, target + j, where(useful, get(step, target + j), 0.0))
    for row in range(n * line):
        value = get(step, n * line + row)
        put(step, row, where(abs(value) < TINY, 0.0, value))  # N has paid for that


@kernel
def solve(
    rows: Ints, columns: Ints, slopes: Floats, v: Floats, step: Floats, width: int, duration: Lanes
) -> None:
    """From the box in IN_CENTRE and IN_RADIUS: the flow to `step`, and its tube to LOW and HIGH."""
    n, line = len(rows) - 1, width + 2
    norm, push = splat(0.0), splat(0.0)
    for i in range(n):
        norm = greater(_row_size(rows, slopes, i), norm)
        push = greater(
            (abs(get(v, OFFSET * n + i)) + get(v, NOISE * n + i)) / get(v, SCALE * n + i), push
        )
    doublings, span = 0, duration
    while greatest(norm * span) > 0.25 and doublings < _MOST_DOUBLINGS:
        doublings, span = doublings + 1, span * 0.5
    _series(rows, columns, slopes, v, step, width, span)
    reach = where(norm * span <= 0.25, 1.0 + push * span, 1e200)
    for i in range(n):
        forcing = (abs(get(v, OFFSET * n + i)) + get(v, NOISE * n + i)) / get(v, SCALE * n + i)
        error = reach * (_SERIES * span * (_row_size(rows, slopes, i) + forcing) + 4.0 * RELATIVE)
        put(step, i * line + width + 1, abs(get(step, i * line + width + 1)) + error)

    # Without its noise, z keeps within h²/8 max|z''| of its chord, and z'' = A z'.
    image(step, v, n, width)
    for i in range(n):
        centre, radius = get(v, IN_CENTRE * n + i), get(v, IN_RADIUS * n + i)
        end, spread = get(v, OUT_CENTRE * n + i), get(v, OUT_RADIUS * n + i)
        bend = _row_size(rows, slopes, i) * span * (norm + push) * span * (1.0 / 6.0)
        radius = radius + get(step, i * line + width + 1)
        put(v, LOW * n + i, lesser(centre - radius, end - spread) - bend - _SERIES * reach)
        put(v, HIGH * n + i, greater(centre + radius, end + spread) + bend + _SERIES * reach)
    for _ in range(doublings):
        for i in range(n):
            low, high = get(v, LOW * n + i), get(v, HIGH * n + i)
            put(v, IN_CENTRE * n + i, 0.5 * (low + high))
            put(v, IN_RADIUS * n + i, 0.5 * (high - low) + RELATIVE * (abs(low) + abs(high)))
        image(step, v, n, width)
        for i in range(n):
            end, spread = get(v, OUT_CENTRE * n + i), get(v, OUT_RADIUS * n + i)
            spread = where(spread + abs(end) < 1e100, spread * (1.0 + _SERIES), 1e100)
            end = where(spread < 1e100, end, 0.0)
            put(v, LOW * n + i, lesser(end - spread, get(v, LOW * n + i)))
            put(v, HIGH * n + i, greater(end + spread, get(v, HIGH * n + i)))
        _double(step, n, width)
