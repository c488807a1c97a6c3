"""One substep for a block of boxes: trying a guessed box, and taking the step once it is proven.

Until it first leaves the guess, a solution obeys the relaxation over it, and so stays in the tube.
If the tube lies strictly inside the guess, it therefore never leaves. States stay in their ranges
by assumption, so a side of the guess that has reached its range needs no proof.
"""

from __future__ import annotations

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.lanes import WIDTH, Lanes, count_true, greater, lesser, load, splat, store, where
from ...interval.operations.arithmetic import add, multiply
from ...interval.operations.centres import midpoint
from ...interval.operations.inverse import intersect
from ...interval.rounding import INF, RELATIVE, TINY, Interval, down, up
from .layout import (
    BOUNDED,
    CENTRE,
    CHANGE,
    FIRST_RADIUS,
    HIGH,
    IN_CENTRE,
    IN_RADIUS,
    LOW,
    LOWER,
    MIDDLE,
    NEXT_LOWER,
    NEXT_UPPER,
    NOISE,
    OFFSET,
    OUT_CENTRE,
    OUT_RADIUS,
    REST,
    RESULTS,
    SCALE,
    TUBE,
    TUBE_LOWER,
    TUBE_UPPER,
    UPPER,
    Scratch,
    System,
    band_overlap,
    band_start,
    get,
    put,
)
from .linear import image, solve

FAR = 1e90  # anything wider counts as unbounded


@inline
def interval(boxes: Floats, row: int, column: int) -> Interval:
    at = 2 * row * boxes.shape[1] + column
    return load(boxes, at), load(boxes, at + boxes.shape[1])


@inline
def set_interval(boxes: Floats, row: int, column: int, value: Interval) -> None:
    store(boxes, 2 * row * boxes.shape[1] + column, value[0])
    store(boxes, (2 * row + 1) * boxes.shape[1] + column, value[1])


@inline
def centred(a: Interval) -> tuple[Lanes, Lanes]:
    centre = midpoint(a)[0]
    return centre, up(greater(a[1] - centre, centre - a[0]))


@inline
def _lasting(duration: Lanes) -> Interval:
    """The true length of a substep, which `duration` gives to within 2**-50 of itself.

    That allows for the rounding of the period, of a stretch's length and of its share.
    """
    return down(down(duration)), up(up(duration))


@inline
def _rate_row(system: System, i: int) -> int:
    """Where the tape writes the range of a state's rate. Its rest is the row before."""
    return len(system.ranges) + system.parameters + len(system.columns) + 2 * i + 1


@kernel
def relax(system: System, boxes: Floats, v: Floats, slopes: Floats, column: int) -> None:
    """Take the tape's lines about the guess's centre. A useless one gives way to a range."""
    n = len(system.ranges)
    for i in range(n):
        centre, radius = centred(interval(boxes, i, column))
        rate = interval(boxes, _rate_row(system, i), column)
        bounded = abs(centre) + radius + abs(rate[0]) + abs(rate[1]) < FAR
        put(v, BOUNDED * n + i, where(bounded, 1.0, 0.0))
        put(v, CENTRE * n + i, where(bounded, centre, 0.0))
        put(v, SCALE * n + i, where(bounded, radius + 1e-13 * abs(centre) + 1e-60, 1.0))
    for i in range(n):
        offset, noise = centred(interval(boxes, _rate_row(system, i) - 1, column))
        plain, plain_noise = centred(interval(boxes, _rate_row(system, i), column))
        size, bounded = abs(offset), get(v, BOUNDED * n + i) > 0.0
        usable = bounded
        for entry in range(system.rows[i], system.rows[i + 1]):
            j, a = system.columns[entry], interval(boxes, n + system.parameters + entry, column)[0]
            usable = usable & ((get(v, BOUNDED * n + j) > 0.0) | (abs(a) <= 0.0)) & (abs(a) < FAR)
            if j == i:  # faster than this, it would spoil the other states' accuracy
                usable = usable & (a * system.period < 1e3) & (a * system.period > -1e11)
            offset, size = (
                offset + a * get(v, CENTRE * n + j),
                size + abs(a * get(v, CENTRE * n + j)),
            )
        noise = up(noise + size * (RELATIVE * (n + 2)))
        usable = usable & (noise < plain_noise)
        put(v, OFFSET * n + i, where(usable, offset, where(bounded, plain, 0.0)))
        put(v, NOISE * n + i, where(usable, noise, where(bounded, plain_noise, 0.0)))
        for entry in range(system.rows[i], system.rows[i + 1]):
            put(
                slopes,
                entry,
                where(usable, interval(boxes, n + system.parameters + entry, column)[0], 0.0),
            )


@inline
def _balance(system: System, v: Floats, slopes: Floats, duration: Lanes) -> None:
    """Raise each scale to about what its state moves, so that the scaled A has a fair norm."""
    n = len(system.ranges)
    for _ in range(n):
        raised = 0
        for i in range(n):
            push, damping = abs(get(v, OFFSET * n + i)) + get(v, NOISE * n + i), splat(1.0)
            for entry in range(system.rows[i], system.rows[i + 1]):
                if system.columns[entry] == i:
                    damping = 1.0 + abs(get(slopes, entry)) * duration
                else:
                    push = push + abs(get(slopes, entry)) * get(
                        v, SCALE * n + system.columns[entry]
                    )
            wanted, scale = lesser(0.5 * push * duration / damping, FAR), get(v, SCALE * n + i)
            raised += count_true(wanted > 2.0 * scale)
            put(v, SCALE * n + i, greater(wanted, scale))
        if not raised:
            break
    for i in range(n):
        for entry in range(system.rows[i], system.rows[i + 1]):
            ratio = get(v, SCALE * n + system.columns[entry]) / get(v, SCALE * n + i)
            put(slopes, entry, get(slopes, entry) * ratio)


@inline
def _scale_in(v: Floats, n: int, i: int, centre: Lanes, radius: Lanes) -> None:
    bounded, scale = get(v, BOUNDED * n + i) > 0.0, get(v, SCALE * n + i)
    z, spread = (centre - get(v, CENTRE * n + i)) / scale, radius / scale
    put(v, IN_CENTRE * n + i, where(bounded, z, 0.0))
    put(v, IN_RADIUS * n + i, where(bounded, spread + RELATIVE * (spread + abs(z)), 0.0))


@inline
def _scale_out(v: Floats, n: int, i: int, low: Lanes, high: Lanes) -> Interval:
    centre, scale = get(v, CENTRE * n + i), get(v, SCALE * n + i)
    lower, upper = down(centre + down(scale * low)), up(centre + up(scale * high))
    return where(get(v, BOUNDED * n + i) > 0.0, lower, -INF), where(
        get(v, BOUNDED * n + i) > 0.0, upper, INF
    )


@inline
def _out_box(v: Floats, n: int, i: int) -> Interval:
    centre, radius = get(v, OUT_CENTRE * n + i), get(v, OUT_RADIUS * n + i)
    return _scale_out(v, n, i, centre - radius, centre + radius)


@kernel
def scale_box(v: Floats, n: int) -> None:
    for i in range(n):
        centre, radius = centred((get(v, LOWER * n + i), get(v, UPPER * n + i)))
        _scale_in(v, n, i, centre, radius)


@inline
def _by_slabs(
    system: System, boxes: Floats, i: int, column: int, side: int, box: Interval, duration: Lanes
) -> tuple[Lanes, Lanes]:
    """Upper bounds on x, or on -x for side 0: at the end of the substep, and during it.

    If the rate is at most m above some level, x either keeps above that level and gains at most
    m h, or last passed it on the way. That lets friction hold a state, where no line can.
    """
    first, count = system.slabs[i], system.slabs[i + 1] - system.slabs[i]
    start, rate, end, most = box[1] if side else -box[0], splat(-INF), splat(INF), splat(INF)
    for k in range(count):
        row = (
            _rate_row(system, len(system.ranges) - 1)
            + 1
            + 2 * (first + (count - 1 - k if side else k))
        )
        slab, slab_rate = interval(boxes, row, column), interval(boxes, row + 1, column)
        level, rate = (
            slab[0] if side else -slab[1],
            greater(slab_rate[1] if side else -slab_rate[0], rate),
        )
        gain = up(up(up(rate * duration)))  # as wide as `_lasting`
        again = up(level + greater(gain, 0.0))
        end = lesser(greater(up(start + gain), again), end)
        most = lesser(greater(up(start + greater(gain, 0.0)), again), most)
    return end, most


@kernel
def attempt(system: System, scratch: Scratch, block: int, duration: Lanes, growth: float) -> int:
    """Solve the relaxation; count the sides of the guess that fail, and move them out.

    The next guess is left in LOW and HIGH. Those sides are beyond the tube by about `growth`
    times its lead over the box.
    """
    n, boxes, column = len(system.ranges), scratch.boxes, block * WIDTH
    v, slopes, step = scratch.vectors[block], scratch.slopes[block], scratch.substep[block]
    _balance(system, v, slopes, duration)
    scale_box(v, n)
    solve(system.rows, system.columns, slopes, v, step, system.width, duration)
    scale_box(v, n)
    image(step, v, n, system.width)
    failures = 0
    for i in range(n):
        box, guess = (get(v, LOWER * n + i), get(v, UPPER * n + i)), interval(boxes, i, column)
        rate = interval(boxes, _rate_row(system, i), column)
        change = multiply(rate, _lasting(duration))
        tube = add(box, (lesser(change[0], 0.0), greater(change[1], 0.0)))
        tube = intersect(tube, _scale_out(v, n, i, get(v, LOW * n + i), get(v, HIGH * n + i)))
        after = intersect(intersect(add(box, change), tube), _out_box(v, n, i))
        for side in range(2 if system.slabs[i] < system.slabs[i + 1] else 0):
            end, peak = _by_slabs(system, boxes, i, column, side, box, duration)
            after = intersect(after, (splat(-INF), end) if side else (-end, splat(INF)))
            tube = intersect(tube, (splat(-INF), peak) if side else (-peak, splat(INF)))
        put(v, NEXT_LOWER * n + i, after[0])
        put(v, NEXT_UPPER * n + i, after[1])
        put(v, TUBE_LOWER * n + i, tube[0])
        put(v, TUBE_UPPER * n + i, tube[1])
        least, most = system.ranges[i, 0], system.ranges[i, 1]
        below = ~((tube[0] > guess[0]) | (guess[0] <= least))
        above = ~((tube[1] < guess[1]) | (guess[1] >= most))
        failures += count_true(below | above)
        lead = greater(box[0] - tube[0], greater(tube[1] - box[1], 0.0))
        for_lower = _margin(box[0] - tube[0], lead, tube, growth)
        for_upper = _margin(tube[1] - box[1], lead, tube, growth)
        lower = where(below, greater(down(tube[0] - for_lower), least), guess[0])
        upper = where(above, lesser(up(tube[1] + for_upper), most), guess[1])
        put(v, LOW * n + i, lower)
        put(v, HIGH * n + i, upper)
    return failures


@inline
def _margin(beyond: Lanes, lead: Lanes, tube: Interval, growth: float) -> Lanes:
    width, size = tube[1] - tube[0], abs(tube[0]) + abs(tube[1])
    least = where(size < FAR, 0.03 * lead + 0.002 * width + 1e-11 * size, 0.0)
    return growth * (greater(beyond, 0.0) + 8.0 * least) + 1e-50


@kernel
def take(
    system: System, scratch: Scratch, block: int, duration: Lanes, result: Floats, at: int
) -> None:
    """Compose the proven substep with those before it, and move the box on.

    With x = middle + Φ (x_first - its centre) ± rest before it, that is Φ ← P Φ,
    middle ← P middle + g and rest ← |P| rest + N, in the units of x.
    """
    n, width, column = len(system.ranges), system.width, block * WIDTH
    v, step, whole = scratch.vectors[block], scratch.substep[block], scratch.whole[block]
    slack = RELATIVE * (width + 8)
    for j in range(n):
        extent, first = splat(0.0), band_start(j, n, width)
        for k in range(width):
            extent = extent + abs(get(whole, j * width + k)) * get(v, FIRST_RADIUS * n + first + k)
        _scale_in(
            v, n, j, get(v, MIDDLE * n + j), lesser(get(v, REST * n + j) + slack * extent, 1e150)
        )
    image(step, v, n, width)
    for i in range(n):
        first, outside = band_start(i, n, width), splat(0.0)
        for k in range(width):
            put(whole, (n + i) * width + k, splat(0.0))
        for j in range(width):
            p = get(step, i * (width + 2) + j) * (
                get(v, SCALE * n + i) / get(v, SCALE * n + first + j)
            )
            start, source = band_start(first + j, n, width), (first + j) * width
            shift = start - first
            begin, end = band_overlap(shift, width)
            for k in range(begin, end):
                target = (n + i) * width + shift + k
                put(whole, target, get(whole, target) + p * get(whole, source + k))
            for k in range(end if shift > 0 else 0, width if shift > 0 else begin):
                radius = get(v, FIRST_RADIUS * n + start + k)
                outside = outside + abs(p * get(whole, source + k)) * radius
        if width < n:  # what the band leaves out of Φ joins the rest
            outside = outside * (1.0 + slack * width) / get(v, SCALE * n + i)
            put(v, OUT_RADIUS * n + i, up(get(v, OUT_RADIUS * n + i) + outside))
    for i in range(n):
        extent, first = splat(0.0), band_start(i, n, width)
        for k in range(width):
            extent = extent + abs(get(whole, (n + i) * width + k)) * get(
                v, FIRST_RADIUS * n + first + k
            )
        middle, rest = centred(_out_box(v, n, i))
        reach = up(rest + extent * (1.0 + slack) + TINY)
        tube = get(v, TUBE_LOWER * n + i), get(v, TUBE_UPPER * n + i)
        box = intersect(
            (get(v, NEXT_LOWER * n + i), get(v, NEXT_UPPER * n + i)),
            (down(middle - reach), up(middle + reach)),
        )
        limits = splat(system.ranges[i, 0]), splat(system.ranges[i, 1])
        box = intersect(box, limits)
        # No solution from such a box stays in the ranges. It goes on as a point, to be discarded.
        empty, flags = box[0] > box[1], 2 * RESULTS * n * result.shape[1] + at
        store(result, flags, where(empty, 1.0, load(result, flags)))
        point = lesser(greater(midpoint(tube)[0], limits[0]), limits[1])
        box = where(empty, point, box[0]), where(empty, point, box[1])
        put(v, LOWER * n + i, box[0])
        put(v, UPPER * n + i, box[1])
        centre, radius = centred(box)
        keeps = (rest <= radius) & (reach < FAR)
        put(v, MIDDLE * n + i, where(keeps, middle, centre))
        put(v, REST * n + i, where(keeps, rest, radius))
        for k in range(width):
            put(whole, i * width + k, where(keeps, get(whole, (n + i) * width + k), 0.0))
        so_far, tube = interval(result, TUBE * n + i, at), intersect(tube, limits)
        set_interval(
            result, TUBE * n + i, at, (lesser(tube[0], so_far[0]), greater(tube[1], so_far[1]))
        )
        change = multiply(interval(scratch.boxes, _rate_row(system, i), column), _lasting(duration))
        set_interval(result, CHANGE * n + i, at, add(interval(result, CHANGE * n + i, at), change))
