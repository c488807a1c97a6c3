"""Choosing the multipliers by reweighted Kalman passes. Nothing here bears on soundness.

The walk's bound is a sum of absolute values |t|. With a weight w for each, t²/2w + w/2 lies above
it and touches at w = |t|. For given weights the best multipliers are those of a Kalman smoother
whose variances are radius²/w; the new weights are then the terms that those multipliers give.
"""

from __future__ import annotations

import numpy as np

from ...interval.compiler.jit import Floats, inline, kernel
from ...interval.lanes import WIDTH, Lanes, greater, lesser, load, multiply_add, splat, store, where
from .doubts import revise_doubts, start_doubts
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
    Weights,
    Window,
)

_FAR = 1e60  # stands for an unbounded radius
_FLOOR = 0.02  # all weights at their floor add this share of the hull's radius, per kind of term
_NEW = 0.05  # the share of it that a new weight starts at
_U = np.uint64


@inline
def _centre_and_radius(lower: float, upper: float) -> tuple[float, float]:
    if upper - lower < _FAR:
        return 0.5 * (lower + upper), 0.5 * (upper - lower)
    return 0.0, _FAR


@inline
def _row(array: Floats, target: int, source: int, factor: Lanes, length: int, add: bool) -> None:
    """One row of lanes as a multiple of another, or with that added to it."""
    for k in range(length):
        old = load(array, target + k * WIDTH) if add else splat(0.0)
        store(array, target + k * WIDTH, multiply_add(factor, load(array, source + k * WIDTH), old))


@inline
def _condition_on(
    shape: Shape, window: Window, scratch: Scratch, slot: int, k: int, weight: Lanes, doubt: Lanes
) -> None:
    """h = P c,  S = c · h + σ²/w + doubt,  ν = y - c · m;  m += h ν / S,  P -= h hᵀ / S."""
    n, cov, gains = len(shape.angles), scratch.covariance, scratch.gains
    line, at = n * WIDTH, (slot * window.band.shape[1] + k) * (n + 2) * WIDTH
    mean, h = 2 * n * line, (2 * n + 1) * line
    sensor = window.strips[slot, k, SENSOR]
    first, end = shape.sensors[sensor, FIRST_STATE], shape.sensors[sensor, END_STATE]
    y, radius = _centre_and_radius(window.band[slot, k, 0], window.band[slot, k, 1])
    innovation, variance = splat(y), splat(0.0)
    for e in range(first, end):
        c = splat(window.normal[slot, k, e - first])
        _row(cov, h, shape.sensor_states[e] * line, c, n, e > first)
    for e in range(first, end):
        i, c = shape.sensor_states[e] * WIDTH, window.normal[slot, k, e - first]
        innovation, variance = innovation - c * load(cov, mean + i), variance + c * load(cov, h + i)
    inverse = 1.0 / (abs(variance) + (radius * radius + 1e-200) / weight + doubt)
    store(gains, at + line, innovation)
    store(gains, at + line + WIDTH, inverse)
    _row(cov, mean, h, innovation * inverse, n, True)
    for i in range(n):
        covariance = load(cov, h + i * WIDTH)
        store(gains, at + i * WIDTH, covariance)
        _row(cov, i * line, h, -covariance * inverse, n, True)


@inline
def _predict(
    shape: Shape, window: Window, scratch: Scratch, slot: int, weights: Floats, at: int
) -> None:
    """m = A m + r,  P = A P Aᵀ + E Eᵀ/w + radius(r)²/w."""
    n, cov, rows, columns = len(shape.angles), scratch.covariance, shape.rows, shape.columns
    line, slopes = n * WIDTH, window.slopes[slot]
    product, mean, moved = n * line, 2 * n * line, (2 * n + 1) * line
    for i in range(n):
        centre = splat(_centre_and_radius(window.rest[slot, i, 0], window.rest[slot, i, 1])[0])
        for e in range(_U(rows[i]), _U(rows[i + 1])):  # a row's first entry is its own state
            j = columns[e]
            if j < n:
                slope = splat(slopes[e])
                centre = multiply_add(slope, load(cov, mean + j * WIDTH), centre)
                _row(cov, product + i * line, j * line, slope, n, j != i)
        store(cov, moved + i * WIDTH, centre)
    for i in range(n):
        store(cov, mean + i * WIDTH, load(cov, moved + i * WIDTH))
        for e in range(_U(rows[i]), _U(rows[i + 1])):
            j = columns[e]
            if j < n:
                slope = splat(slopes[e])
                for k in range(i + 1):
                    old = load(cov, i * line + k * WIDTH) if j != i else splat(0.0)
                    entry = load(cov, product + k * line + j * WIDTH)
                    store(cov, i * line + k * WIDTH, multiply_add(slope, entry, old))
        radius = _centre_and_radius(window.rest[slot, i, 0], window.rest[slot, i, 1])[1]
        diagonal = i * line + i * WIDTH
        store(
            cov,
            diagonal,
            abs(load(cov, diagonal)) + radius * radius / load(weights, at + i * WIDTH),
        )
    for number in range(len(shape.pairs)):
        pair = shape.pairs[number]
        place, weight = (
            pair[2] * line + pair[3] * WIDTH,
            load(weights, at + columns[pair[0]] * WIDTH),
        )
        store(cov, place, load(cov, place) + slopes[pair[0]] * slopes[pair[1]] / weight)
    for i in range(n):
        for k in range(i):
            store(cov, k * line + i * WIDTH, load(cov, i * line + k * WIDTH))


@inline
def _reweigh(weights: Floats, at: int, term: Lanes, floor: Lanes) -> None:
    store(weights, at, where(term < _FAR, greater(term, floor), floor))


@kernel
def _filter(shape: Shape, window: Window, weights: Weights, scratch: Scratch, block: int) -> None:
    """The Kalman filter, oldest step first. It leaves h, ν and 1/S of each strip in `gains`."""
    (slots, n), cov = window.widths.shape, scratch.covariance
    strips, width, oldest = window.band.shape[1], scratch.p.shape[1], window.span[OLDEST]
    for i in range(n):
        centre, radius = _centre_and_radius(
            window.hull[oldest % slots, i, 0], window.hull[oldest % slots, i, 1]
        )
        for k in range(n):
            store(cov, (i * n + k) * WIDTH, splat(0.0))
        store(
            cov,
            (i * n + i) * WIDTH,
            radius * radius / load(weights.oldest, (block * n + i) * WIDTH),
        )
        store(cov, (2 * n * n + i) * WIDTH, splat(centre))
    for step in range(oldest, window.span[NEWEST] + 1):
        slot = step % slots
        if step > oldest:
            _predict(
                shape, window, scratch, slot, weights.moves, (block * slots + slot) * width * WIDTH
            )
        for k in range(window.strip_count[slot]):
            at = ((block * slots + slot) * strips + k) * WIDTH
            doubted = window.strips[slot, k, TRUST] == DOUBTED
            doubt = load(weights.doubts, at) if doubted else splat(0.0)
            _condition_on(shape, window, scratch, slot, k, load(weights.strips, at), doubt)


@kernel
def _smoother(
    shape: Shape,
    window: Window,
    weights: Weights,
    scratch: Scratch,
    directions: Floats,
    block: int,
    floor: Lanes,
) -> None:
    """λ = (ν - h · p) / S, along the same way as the walk."""
    (slots, n), p, gains = window.widths.shape, scratch.p, scratch.gains
    strips, width = window.band.shape[1], p.shape[1]
    now, before = 0, width * WIDTH
    for i in range(n):
        store(p, i * WIDTH, load(directions, (block * n + i) * WIDTH))
    for step in range(window.span[NEWEST], window.span[OLDEST] - 1, -1):
        slot = step % slots
        for k in range(window.strip_count[slot] - 1, -1, -1):
            at = (slot * strips + k) * (n + 2) * WIDTH
            multiplier = load(gains, at + n * WIDTH)
            for i in range(n):
                multiplier = multiplier - load(gains, at + i * WIDTH) * load(p, now + i * WIDTH)
            multiplier = multiplier * load(gains, at + (n + 1) * WIDTH)
            multiplier = where(abs(multiplier) < _FAR, multiplier, 0.0)
            store(scratch.multipliers, (slot * strips + k) * WIDTH, multiplier)
            sensor = window.strips[slot, k, SENSOR]
            first = shape.sensors[sensor, FIRST_STATE]
            for e in range(first, shape.sensors[sensor, END_STATE]):
                at = now + shape.sensor_states[e] * WIDTH
                store(p, at, load(p, at) + multiplier * window.normal[slot, k, e - first])
            at = ((block * slots + slot) * strips + k) * WIDTH
            term = (
                abs(multiplier)
                * _centre_and_radius(window.band[slot, k, 0], window.band[slot, k, 1])[1]
            )
            # Going twice as far converges faster.
            _reweigh(weights.strips, at, term * lesser(term / load(weights.strips, at), 2.0), floor)
        if step == window.span[OLDEST]:
            for i in range(n):
                radius = _centre_and_radius(window.hull[slot, i, 0], window.hull[slot, i, 1])[1]
                _reweigh(
                    weights.oldest,
                    (block * n + i) * WIDTH,
                    abs(load(p, now + i * WIDTH)) * radius,
                    floor,
                )
            break
        at = (block * slots + slot) * width * WIDTH
        for j in range(width):
            store(p, before + j * WIDTH, splat(0.0))
        for i in range(n):
            factor = load(p, now + i * WIDTH)
            radius = _centre_and_radius(window.rest[slot, i, 0], window.rest[slot, i, 1])[1]
            _reweigh(weights.moves, at + i * WIDTH, abs(factor) * radius, floor)
            for e in range(_U(shape.rows[i]), _U(shape.rows[i + 1])):
                place = before + shape.columns[e] * WIDTH
                store(p, place, multiply_add(factor, window.slopes[slot, e], load(p, place)))
        for j in range(n, width):
            _reweigh(weights.moves, at + j * WIDTH, abs(load(p, before + j * WIDTH)), floor)
        now, before = before, now


@inline
def _weigh_newcomers(window: Window, weights: Weights, block: int, usual: Lanes) -> None:
    """A weight of 0 is not set yet. A move takes those of the one before, and a strip `usual`."""
    slots, strips, width = len(window.hull), window.band.shape[1], weights.moves.shape[2]
    for i in range(block * weights.oldest.shape[1], (block + 1) * weights.oldest.shape[1]):
        weight = load(weights.oldest, i * WIDTH)
        store(weights.oldest, i * WIDTH, where(weight > 0.0, weight, usual))
    for step in range(window.span[OLDEST], window.span[NEWEST] + 1):
        slot, earlier = block * slots + step % slots, block * slots + (step - 1) % slots
        for k in range(window.strip_count[step % slots]):
            weight = load(weights.strips, (slot * strips + k) * WIDTH)
            store(weights.strips, (slot * strips + k) * WIDTH, where(weight > 0.0, weight, usual))
        for j in range(0 if weights.moves[block, step % slots, 0, 0] > 0.0 else width):
            weight = load(weights.moves, (earlier * width + j) * WIDTH)
            store(weights.moves, (slot * width + j) * WIDTH, where(weight > 0.0, weight, usual))


@inline
def choose(
    shape: Shape,
    window: Window,
    weights: Weights,
    scratch: Scratch,
    directions: Floats,
    block: int,
    passes: int,
) -> None:
    """Improve one block's weights, and leave its multipliers in `scratch`."""
    (slots, n), newest = window.widths.shape, window.span[NEWEST]
    radius = splat(1e-100)
    for i in range(n):
        spread = _centre_and_radius(
            window.hull[newest % slots, i, 0], window.hull[newest % slots, i, 1]
        )[1]
        radius = radius + abs(load(directions, (block * n + i) * WIDTH)) * spread
    floor = radius * (_FLOOR / (newest - window.span[OLDEST] + 1))
    _weigh_newcomers(window, weights, block, radius * _NEW)
    if shape.at_most:
        start_doubts(window, weights, scratch, block, radius * _NEW)
    for _ in range(passes):
        _filter(shape, window, weights, scratch, block)
        _smoother(shape, window, weights, scratch, directions, block, floor)
        if shape.at_most:
            revise_doubts(window, weights, scratch, block, floor)
