"""How a loop of speeds dies away under the stop. Time is counted in steps.

If the size r of the speeds obeys r' <= -d r + p with d > 0, where p is what pushes them, then

    r never exceeds max(r(0), max p / d),  and  the sum of r is at most (r(0) + the sum of p) / d.

For one speed that cannot swing past 0, r is its part on either side of 0. Otherwise r is a norm
of the loop's speeds, chosen so that it shrinks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..interval.compiler.jit import Floats
from .motion import NOTHING, Dynamics, is_nothing

_ROUNDING = 1e-11  # as a share; far more than the errors of the arithmetic here
_SIDES = np.array([-1.0, 1.0])[:, np.newaxis, np.newaxis]


class Settling(NamedTuple):
    """Bounds on the speeds at any later time, and on their sums over any later steps."""

    reach: Floats
    sums: Floats


def products(a: Floats, b: Floats) -> Floats:
    """Of two arrays of intervals, (2 sides, ...), without rounding outward."""
    corners = a[:, np.newaxis] * b
    return np.stack([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])


def widened(bounds: Floats) -> Floats:
    """With room for the rounding of a few sums and products."""
    room = _ROUNDING * np.abs(bounds).max(axis=0)
    return np.stack([bounds[0] - room, bounds[1] + room])


class Decay:
    """For the speeds `rows`, which feed back on each other.

    `drifts` says that they may leave 0 under the stop, and `latches` that they may once started.
    """

    def __init__(self, motion: Dynamics, rows: list[int]) -> None:
        self._motion, self.rows, self._is_continuous = motion, rows, motion.model.is_continuous
        others = [speed for speed in motion.speeds if speed not in rows]
        self._pushers = [k for k in others if any(motion.uses(row, k) for row in rows)]
        slopes = [motion.slope(row, k) for row in rows for k in (*rows, *self._pushers)]
        self._slopes = motion.evaluator(slopes)
        self._changes = motion.evaluator([motion.changes[row] for row in rows])
        # A rate may jump at 0, as with dry friction. Just beside 0 is where it counts.
        self._beside = NOTHING**2 if self._is_continuous and len(rows) == 1 else 0.0
        self.drifts = not is_nothing(self._drift(motion.anywhere))
        # Drift that sets in only beside 0, as with a throttle that sticks, is started by a command.
        at_rest = motion.anywhere.copy()
        at_rest[:, motion.speeds] = 0.0
        feedback = np.reshape(self._slopes(*motion.given(at_rest)), (2, len(rows), -1))
        self.latches = self.drifts and not np.isfinite(feedback[:, :, : len(rows)]).all()
        self._basis = self._shrinking_basis()

    def settling(self, end: Floats, region: Floats, sums: Floats) -> Settling | None:
        """From the boxes `end`, while all stays in `region`. `sums` has those of the pushers."""
        rows, count = self.rows, end.shape[2]
        halves = np.concatenate([region, region], axis=2)  # below 0, then above
        if len(rows) == 1:
            halves[1, rows, :count], halves[0, rows, count:] = -self._beside, self._beside
        slopes = np.array(self._slopes(*self._motion.given(halves)))
        slopes = slopes.reshape(2, len(rows), -1, 2, count)
        push = self._drift(end) if self.drifts else np.zeros((2, len(rows), count))
        start = np.maximum(end[:, rows] * _SIDES, 0.0)  # how far they are from 0, on either side
        total = start * _SIDES
        if self._pushers:
            gains = slopes[:, :, len(rows) :]
            gains = np.stack([gains[0].min(axis=2), gains[1].max(axis=2)])
            push = push + products(gains, region[:, np.newaxis, self._pushers]).sum(axis=2)
            total = total + products(gains, sums[:, np.newaxis, self._pushers]).sum(axis=2)
        feedback = slopes[:, :, : len(rows)]
        if len(rows) == 1 and (self._is_continuous or (feedback[0] >= -1 - _ROUNDING / 10).all()):
            rates = -feedback[1, 0, 0, :, np.newaxis]
            if self._is_continuous and not (rates > NOTHING).all():
                rates = np.fmax(rates, self._friction(halves))
            if not (rates > NOTHING).all():
                return None
            reach = np.maximum(start, push * _SIDES / rates * (1 + _ROUNDING))
            return Settling(reach * _SIDES, widened(total / rates))
        return self._by_norm(feedback, end[:, rows], push, total)

    def _drift(self, boxes: Floats) -> Floats:
        """How fast the speeds may leave 0, downwards and upwards."""
        boxes, sides = boxes.copy(), []
        boxes[:, self._motion.speeds] = 0.0
        for side, sign in enumerate((-1.0, 1.0)):
            boxes[:, self.rows] = sign * self._beside
            change = self._changes(*self._motion.given(boxes))[side]
            sides.append(sign * np.maximum(sign * change, 0.0))
        return np.stack(sides)

    def _friction(self, halves: Floats) -> Floats:
        """A brake of at least b, at any speed up to z, is a decay at a rate of at least b / z."""
        halves = halves.copy()
        halves[:, self._pushers] = 0.0
        lower, upper = self._changes(*self._motion.given(halves))
        count, speeds = halves.shape[2] // 2, np.abs(halves[:, self.rows]).max(axis=0)
        brakes = np.stack([lower[:, :count], -upper[:, count:]])
        rates = brakes / np.stack([speeds[:, :count], speeds[:, count:]])
        return np.where(brakes > NOTHING, rates, 0.0)

    def _by_norm(
        self, feedback: Floats, end: Floats, push: Floats, total: Floats
    ) -> Settling | None:
        """With r = |B z|, for the basis B."""
        lower, upper = feedback[0].min(axis=(2, 3)), feedback[1].max(axis=(2, 3))
        if self._basis is None or not np.isfinite(upper - lower).all():
            return None
        basis, inverse = self._basis, np.linalg.inv(self._basis)
        middle = basis @ (lower + upper) @ inverse / 2
        spread = (upper - lower) / 2 + _ROUNDING * np.maximum(-lower, upper)
        doubt = np.linalg.norm(abs(basis) @ spread @ abs(inverse), 2)
        if self._is_continuous:
            rate = -np.linalg.eigvalsh(middle + middle.T).max() / 2 - doubt
        else:
            rate = 1 - _ROUNDING - np.linalg.norm(np.eye(len(middle)) + middle, 2) - doubt
        if not rate > NOTHING:
            return None

        def size(bounds: Floats) -> Floats:
            return np.asarray(np.linalg.norm(abs(basis) @ abs(bounds).max(axis=0), axis=0))

        unit = _SIDES * np.linalg.norm(inverse, axis=1)[:, np.newaxis] * (1 + 1e-6)
        return Settling(unit * np.maximum(size(end), size(push) / rate), unit * size(total) / rate)

    def _shrinking_basis(self) -> Floats | None:
        """From Lyapunov's equation for the slopes at rest. It is a guess: `_by_norm` checks it."""
        count = len(self.rows)
        if count == 1:
            return np.eye(1)
        given = self._motion.given(np.zeros_like(self._motion.anywhere))
        with np.errstate(all="ignore"):
            slopes = np.mean(self._slopes(*given), axis=0).reshape(count, -1)[:, :count]
        one = np.eye(count)
        try:
            if self._is_continuous:
                shifted = slopes.T - np.linalg.eigvals(slopes).real.max() / 2 * one
                equation = -np.kron(shifted, one) - np.kron(one, shifted)
            else:
                step = one + slopes.T
                step /= (1 + abs(np.linalg.eigvals(step)).max()) / 2
                equation = np.eye(count**2) - np.kron(step, step)
            basis = np.linalg.cholesky(np.linalg.solve(equation, one.ravel()).reshape(count, -1)).T
        except np.linalg.LinAlgError:
            return None
        return np.asarray(basis, float) if np.linalg.cond(basis) < 1e4 else None
