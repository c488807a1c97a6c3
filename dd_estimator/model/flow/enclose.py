"""Choosing substeps and guesses for the validated flow. The work for a step is bounded."""

from __future__ import annotations

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.compiler.references import reference
from ...interval.compiler.runner import run
from ...interval.lanes import (
    WIDTH,
    Lanes,
    greater,
    greatest,
    lesser,
    load,
    splat,
    store,
    total,
    where,
)
from ...interval.machine import Machine
from ...interval.rounding import INF, RELATIVE, TINY, down, up
from .layout import (
    CALM_NOISE,
    CHANGE,
    CHUNK,
    FIRST_CENTRE,
    FIRST_RADIUS,
    IMAGE,
    LOW,
    LOWER,
    MIDDLE,
    NEXT_LOWER,
    NEXT_UPPER,
    NOISE,
    REMAINDER,
    REST,
    RESULTS,
    TUBE,
    UPPER,
    Scratch,
    System,
    band_start,
    get,
    put,
)
from .substep import FAR, attempt, centred, interval, relax, set_interval, take

_GUESSES = 5  # for one length of substep
_PATIENT_GUESSES = 24  # once it has been halved `_STUCK` times in a row, as at the root of 0
_STUCK = 8
_MOST_TRIES = 400  # lengths for one stretch; after that, what fails is widened to its range
_FINEST = 1 / 24  # of the period: no shorter substep is taken just for accuracy
# The motion within a substep may add these shares of the noise, and of the width per step.
_OF_NOISE, _OF_WIDTH = 0.1, 0.002


def enclose(
    machine: Machine,
    system: System,
    room: Scratch,
    given: Floats,
    drive: Floats,
    result: Floats,
    count: int,
) -> int:
    """Follow `count` boxes, and return how often no enclosure was found.

    `given` has the boxes and then the parameters that stay the same. `drive` is (stretches,
    1 + 2 inputs, columns), and has WIDTH columns if all boxes share them. All are padded with
    copies to whole lanes.
    """
    return _enclose(
        reference(machine), reference(system), reference(room), given, drive, result, count
    )


@kernel
def _enclose(
    machine: Machine,
    system: System,
    scratch: Scratch,
    given: Floats,
    drive: Floats,
    result: Floats,
    count: int,
) -> int:
    n, failures = len(system.ranges), 0
    for first in range(0, count, CHUNK):
        blocks = (min(count - first, CHUNK) + WIDTH - 1) // WIDTH
        for block in range(blocks):
            _start(system, scratch, block, given, result, first + block * WIDTH)
        for stretch in range(len(drive)):
            held, stride = drive[stretch], WIDTH if drive.shape[2] > WIDTH else 0
            start = first if stride else 0
            for block in range(blocks):
                for row in range(len(held) - 1):
                    target = (
                        2 * (n + system.parameters) - len(held) + 1 + row
                    ) * scratch.boxes.shape[1]
                    value = load(held, (1 + row) * held.shape[1] + start + block * stride)
                    store(scratch.boxes, target + block * WIDTH, value)
            failures += _stretch(
                machine, system, scratch, blocks, held[0, start:], stride, result, first
            )
        for block in range(blocks):
            _finish(system, scratch, block, result, first + block * WIDTH)
    return failures


@inline
def _stretch(
    machine: Machine,
    system: System,
    scratch: Scratch,
    blocks: int,
    durations: Floats,
    stride: int,
    result: Floats,
    first: int,
) -> int:
    """Follow one stretch. Its shares are multiples of 2**-42, so they add up to 1 exactly."""
    n, longest = len(system.ranges), 0.0
    for block in range(blocks):
        longest = max(longest, greatest(load(durations, block * stride)))
    left, share, tries, failed, halved = 1.0, 1.0, 0, 0, 0
    while left > 0.0:
        tries += 1
        desperate = tries > _MOST_TRIES or share < 2.0**-40
        share = left if desperate else min(share, left)
        proven, looseness = False, 0.0
        guesses = _PATIENT_GUESSES if halved == _STUCK else _GUESSES
        for guess in range(guesses + (2 * n + 2 if desperate else 0)):
            for block in range(blocks):
                v, side = scratch.vectors[block], LOW if guess else LOWER
                for i in range(n):
                    set_interval(
                        scratch.boxes,
                        i,
                        block * WIDTH,
                        (get(v, side * n + i), get(v, (side + 1) * n + i)),
                    )
            run(machine, 0, len(machine.code), scratch.boxes, blocks * WIDTH)
            growth, sides = 0.12 * 2.0 ** min(guess, _GUESSES - 1) if guess < guesses else INF, 0
            for block in range(blocks):
                v = scratch.vectors[block]
                relax(system, scratch.boxes, v, scratch.slopes[block], block * WIDTH)
                for i in range(0 if guess else n):
                    put(v, CALM_NOISE * n + i, get(v, NOISE * n + i))
                sides += attempt(
                    system, scratch, block, load(durations, block * stride) * share, growth
                )
            proven = sides == 0
            if guess and not desperate and share * longest > 2.0 * _FINEST * system.period:
                looseness = _looseness(system, scratch, blocks)
            if proven or looseness > 1.0:
                break
        if not desperate and (looseness > 1.0 or not proven):
            share *= (
                0.25 if looseness > 8.0 and share * longest > 4.0 * _FINEST * system.period else 0.5
            )
            halved += 1
            continue
        for block in range(blocks):
            take(
                system,
                scratch,
                block,
                load(durations, block * stride) * share,
                result,
                first + block * WIDTH,
            )
        left, failed, halved = left - share, failed + desperate, 0
        if guess < 3 and _looseness(system, scratch, blocks) < 0.3:
            share *= 2.0
    return failed


@kernel
def _looseness(system: System, scratch: Scratch, blocks: int) -> float:
    """What the motion within the substep adds to a state's noise, over what it may add."""
    n, worst = len(system.ranges), 0.0
    for i in range(n):
        added, allowed = splat(0.0), splat(TINY)
        for block in range(blocks):
            v = scratch.vectors[block]
            width = get(v, NEXT_UPPER * n + i) - get(v, NEXT_LOWER * n + i)
            width = lesser(width, get(v, UPPER * n + i) - get(v, LOWER * n + i))
            calm = get(v, CALM_NOISE * n + i)
            added = added + where(width < FAR, greater(get(v, NOISE * n + i) - calm, 0.0), 0.0)
            allowed = (
                allowed
                + _OF_NOISE * calm
                + where(width < FAR, width, 0.0) * (_OF_WIDTH / system.period)
            )
        worst = max(worst, total(added) / total(allowed))
    return worst


@inline
def _start(
    system: System, scratch: Scratch, block: int, given: Floats, result: Floats, at: int
) -> None:
    n, width, v = len(system.ranges), system.width, scratch.vectors[block]
    store(result, 2 * RESULTS * n * result.shape[1] + at, splat(0.0))
    for row in range(n, len(given) // 2):
        set_interval(scratch.boxes, row, block * WIDTH, interval(given, row, at))
    for i in range(n):
        box = interval(given, i, at)
        centre, radius = centred(box)
        bounded = abs(centre) + radius < FAR
        put(v, LOWER * n + i, box[0])
        put(v, UPPER * n + i, box[1])
        put(v, FIRST_CENTRE * n + i, centre)
        put(v, FIRST_RADIUS * n + i, where(bounded, radius, 0.0))
        put(v, MIDDLE * n + i, centre)
        put(v, REST * n + i, where(bounded, 0.0, radius))
        for k in range(width):
            put(
                scratch.whole[block],
                i * width + k,
                where(bounded, 1.0 if band_start(i, n, width) + k == i else 0.0, 0.0),
            )
        set_interval(result, TUBE * n + i, at, box)
        set_interval(result, CHANGE * n + i, at, (splat(0.0), splat(0.0)))


@inline
def _finish(system: System, scratch: Scratch, block: int, result: Floats, at: int) -> None:
    """Φ is written only if the result has rows for it."""
    n, width, v = len(system.ranges), system.width, scratch.vectors[block]
    for i in range(n):
        set_interval(result, IMAGE * n + i, at, (get(v, LOWER * n + i), get(v, UPPER * n + i)))
        offset: Lanes = get(v, MIDDLE * n + i)
        size = abs(offset)
        for k in range(width if len(result) > 2 * RESULTS * n + 1 else 0):
            slope = get(scratch.whole[block], i * width + k)
            term = slope * get(v, FIRST_CENTRE * n + band_start(i, n, width) + k)
            offset, size = offset - term, size + abs(term)
            store(result, (2 * RESULTS * n + 1 + i * width + k) * result.shape[1] + at, slope)
        rest = up(get(v, REST * n + i) + size * (RELATIVE * (width + 2)))
        set_interval(result, REMAINDER * n + i, at, (down(offset - rest), up(offset + rest)))
