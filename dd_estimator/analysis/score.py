"""Holding the sets of a run against its truth."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ..logs.replay import Row
from ..model.evaluator import wrapped
from ..model.model import Model
from ..observer.estimate import BoxGroup, Status


class Score:
    """A step misses if its set holds no state within the truth's error and doubt of the truth.

    Only `ok` steps are scored, since no other claims to hold the state.
    """

    def __init__(self, model: Model, error: Mapping[str, float] | None = None) -> None:
        self.error, self._model = dict(error or {}), model
        self.steps = self.interpolated = 0
        self.beyond: dict[str, float] = {}  # the furthest that a state's truth was from the hull
        self._angles = {state.name for state in model.states if state.angle}
        self._whole, self._partial = 0, Counter[str]()
        self._doubts: dict[str, float] = {}  # their sums

    def misses(self, row: Row) -> bool:
        """Count the row, and say whether its set misses the truth."""
        estimate = row.result.estimate
        if not row.truth or estimate.status is not Status.OK:
            return False
        self.steps += 1
        if len(row.truth) == len(self._model.states):
            self._whole += 1
        else:
            self._partial.update(row.truth.keys())
        if row.doubt:
            self.interpolated += 1
            for name, doubt in row.doubt.items():
                self._doubts[name] = self._doubts.get(name, 0.0) + doubt
        if estimate.contains(row.truth):
            return False
        return sum(not self._touches(group, row) for group in estimate.groups) > 0

    def counts(self) -> dict[str, int]:
        """On how many steps each state was scored."""
        return {name: self._whole + self._partial[name] for name in self._model.state_names}

    def mean_doubts(self) -> dict[str, float]:
        return {name: total / self.interpolated for name, total in self._doubts.items()}

    def _touches(self, group: BoxGroup, row: Row) -> bool:
        near = np.ones(len(group), bool)
        for name, lower, upper in zip(group.states, group.lower.T, group.upper.T, strict=True):
            if name not in row.truth:
                continue
            value = np.full(len(group), row.truth[name])
            if name in self._angles:  # the turn that is nearest to each box
                middle = 0.5 * (lower.clip(-1e9, 1e9) + upper.clip(-1e9, 1e9))
                value = middle + wrapped(value - middle, True)
            distances = np.maximum(lower - value, value - upper)
            within = distances <= self.error.get(name, 0.0) + row.doubt.get(name, 0.0)
            if not within.any():
                self.beyond[name] = max(self.beyond.get(name, 0.0), float(distances.min()))
            near &= within
        return bool(near.any())
