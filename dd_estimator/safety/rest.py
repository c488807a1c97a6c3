"""Whether a forecast ends at rest, and how far the robot may still creep after it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..interval.compiler.jit import Floats
from ..interval.numeric import above, below
from ..model.model import Bound
from ..model.symbolic.derivative import derivative
from .motion import NOTHING, Motion, nearest_zero


class Rest:
    """A speed such as v' = -8 v never reaches 0, so the way that is left must be bounded.

    If the change of a speed z has a slope of at most -d between z and 0, the speed decays, and its
    sum over all later steps lies between 0 and z / d. Each other state then moves by at most its
    own slope in z times that sum. A base that still brakes at its limit has no such d.

    Where that cannot be shown, states that change by less than `rest_speed` count as at rest.
    What moves a robot whose speeds are 0, such as a current, is no part of either rule.
    """

    def __init__(
        self, motion: Motion, stop: Sequence[Bound], rest_speed: float, seconds: float
    ) -> None:
        model, states, speeds = motion.model, motion.states, motion.speeds
        self._motion, self._stop = motion, stop
        self._calm_stop = [nearest_zero(bound) for bound in stop]
        self._slow, self._steps = rest_speed * model.period, seconds / model.period
        driven = sum(states[row].symbol.variables for row in motion.driven)
        self._moving = [row for row in motion.driven if motion.changes[row].variables & driven]
        self._carried = [row for row in self._moving if row not in speeds]
        self._ranges = np.transpose([model.ranges[model.state_index[s.symbol]] for s in states])
        self._ranges[:, motion.driven] = [[-np.inf], [np.inf]]
        self._changes = motion.evaluator(motion.changes)
        self._slopes = motion.evaluator(
            [
                derivative(model.graph, own, states[z].symbol)
                for own in motion.changes
                for z in speeds
            ]
        )
        self._steepest = -np.inf if model.is_continuous else -1 - 1e-12  # a step must not pass 0
        self._coupled = any(
            motion.changes[a].variables & states[b].symbol.variables
            for a in speeds
            for b in speeds
            if a != b
        )
        anywhere = self._ranges[:, :, np.newaxis].copy()
        anywhere[:, speeds] = 0.0
        at_rest = self._changes(*motion.given(anywhere, self._calm_stop, calm=True))
        self._always_stands = self._stands(np.array(at_rest))

    def afterwards(self, end: Floats) -> Floats | None:
        """Boxes that hold all that follows `end` under the stop. None if it is not at rest."""
        if self._always_stands and not self._motion.speeds:
            return end
        with np.errstate(invalid="ignore", over="ignore"):
            decayed = self._decayed(end)
            return self._crept(end) if decayed is None else decayed

    def _stands(self, changes: Floats) -> bool:
        return bool((abs(changes[:, self._moving]) < NOTHING).all())

    def _calm_changes(self, boxes: Floats) -> Floats:
        """With all that the commands do not drive at its value nearest to 0."""
        calm = np.repeat(np.clip(0.0, boxes[0], boxes[1])[np.newaxis], 2, axis=0)
        calm[:, self._motion.driven] = boxes[:, self._motion.driven]
        return np.array(self._changes(*self._motion.given(calm, self._calm_stop, calm=True)))

    def _decayed(self, end: Floats) -> Floats | None:
        speeds, carried, result = self._motion.speeds, self._carried, end.copy()
        result[:, speeds] = 0.0
        if self._coupled or not (self._always_stands or self._stands(self._calm_changes(result))):
            return None
        result[:, speeds] = np.minimum(end[0, speeds], 0.0), np.maximum(end[1, speeds], 0.0)
        region = np.repeat(self._ranges[:, :, np.newaxis], end.shape[2], axis=2)
        # First with slopes that hold anywhere, and then with those over the region that gives.
        for _ in range(2 if speeds else 0):
            region[:, speeds] = result[:, speeds]
            slopes = np.array(self._slopes(*self._motion.given(region, self._stop)))
            slopes = slopes.reshape(2, len(self._motion.names), len(speeds), -1)
            own = slopes[:, speeds, np.arange(len(speeds))]
            if not ((own[1] < -NOTHING) & (own[0] >= self._steepest)).all():
                return None
            sums = result[:, speeds] / -own[1] * (1 + 1e-9)  # which covers this block's rounding
            products = slopes[:, np.newaxis, carried] * sums[np.newaxis, :, np.newaxis]
            if not np.isfinite(products).all():
                return None
            result[0, carried] = below(end[0, carried] + products.min(axis=(0, 1)).sum(axis=1))
            result[1, carried] = above(end[1, carried] + products.max(axis=(0, 1)).sum(axis=1))
            region[:, carried] = result[:, carried]
        return result

    def _crept(self, end: Floats) -> Floats | None:
        """What counts as at rest gets room to go on at its rate for as long again."""
        rows, result = self._carried or self._moving, end.copy()
        changes = self._calm_changes(end)[:, rows]
        if not (abs(changes) <= self._slow + NOTHING).all():
            return None
        result[0, rows] = below(end[0, rows] + self._steps * np.minimum(changes[0], 0.0))
        result[1, rows] = above(end[1, rows] + self._steps * np.maximum(changes[1], 0.0))
        return result
