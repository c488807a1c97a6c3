"""Bounds on all that follows a forecast under the stop. Step 3 of the proof in docs/safety.md."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..interval.compiler.jit import Floats
from ..interval.numeric import above, below
from .decay import Decay, Settling, products, widened
from .motion import FAR, NOTHING, Dynamics, is_nothing

_TRIES = 3  # of a region that a loop of speeds cannot leave


class Remainder(NamedTuple):
    """`boxes` hold every later state. `sums` bound each speed's sum over any later steps."""

    boxes: Floats
    sums: Floats


class Rest:
    """Proves that the speeds die away, and bounds the way that is left.

    By the mean-value theorem, a state's change is its change at rest, the *drift*, plus its slope
    in each speed times that speed. Each slope is bounded for every disturbance. So a position
    moves on by at most its slopes times the speeds' sums, which `Decay` bounds. What drift adds
    to that is left out: no command can stop it.

    `restless` names the states that a command can set going for good, so that nothing is proved.
    `drifting` names those that drift.
    """

    def __init__(self, motion: Dynamics) -> None:
        self._motion = motion
        self._decays = [Decay(motion, loop) for loop in motion.loops()]
        self._slopes = {
            row: (speeds, motion.evaluator([motion.slope(row, speed) for speed in speeds]))
            for row in motion.positions
            if (speeds := [speed for speed in motion.speeds if motion.uses(row, speed)])
        }
        at_rest = motion.anywhere.copy()
        at_rest[:, motion.speeds] = 0.0
        changes, given = motion.evaluator(motion.changes), motion.given(at_rest)
        drift = np.array(changes(*given))
        undriven = [row for row in range(len(motion.names)) if row not in motion.driven]
        given[:, undriven] = given[:, len(motion.names) :] = 0.0
        undisturbed = np.array(changes(*given))
        held = [row for decay in self._decays if not decay.drifts for row in decay.rows]
        moving = [k for k in range(len(motion.names)) if not (k in held or is_nothing(drift[:, k]))]
        self._wandering = [row for row in moving if row in undriven]
        self.drifting = [motion.names[row] for row in moving]
        # Drift must not be of the commands' making. A heading may only turn a disturbance.
        self.restless = [
            motion.names[row]
            for row in moving
            if any(
                motion.acts_on(position, [row], motion.speeds)
                and not (motion.states[position].angle and is_nothing(undisturbed[:, row]))
                for position in motion.positions
            )
        ]
        self.restless += [motion.names[d.rows[0]] for d in self._decays if d.latches]

    def afterwards(self, end: Floats) -> Remainder | None:
        """What follows the boxes `end` under the stop. None if rest is not proved."""
        motion = self._motion
        if self.restless:
            return None
        result, region, sums = end.copy(), end.copy(), np.zeros_like(end)
        unknown = [*motion.positions, *self._wandering]
        region[:, unknown] = motion.anywhere[:, unknown]
        region[:, motion.speeds] = _with_zero(end[:, motion.speeds])
        with np.errstate(all="ignore"):
            for decay in self._decays:
                if not (settling := self._settle(decay, end, region, sums)):
                    return None
                region[:, decay.rows], sums[:, decay.rows] = settling
                result[:, decay.rows] = settling.reach
            for row in motion.positions:
                if row in self._slopes:
                    speeds, slopes = self._slopes[row]
                    terms = products(np.array(slopes(*motion.given(region))), sums[:, speeds])
                    way = widened(terms.sum(axis=1))
                    result[:, row] = below(end[0, row] + way[0]), above(end[1, row] + way[1])
                region[:, row] = result[:, row]
        is_bounded = (abs(result[:, motion.speeds]) < FAR).all() and not np.isnan(result).any()
        return Remainder(result, sums) if is_bounded else None

    def _settle(self, decay: Decay, end: Floats, region: Floats, sums: Floats) -> Settling | None:
        """The slopes hold within a region, so the speeds must be shown to stay in it."""
        for _ in range(_TRIES):
            if not (found := decay.settling(end, region, sums)):
                return None
            lower, upper = region[:, decay.rows]
            if ((lower <= found.reach[0]) & (found.reach[1] <= upper)).all():
                return found
            region[:, decay.rows] = 2 * found.reach
        return None


def _with_zero(bounds: Floats) -> Floats:
    return np.stack([np.minimum(bounds[0], -NOTHING), np.maximum(bounds[1], NOTHING)])
