"""A union of boxes, as users and messages see it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..interval.compiler.jit import Floats


@dataclass(frozen=True, eq=False)
class BoxGroup:
    """A union of boxes over some of the states: a row per box, a column per state."""

    states: tuple[str, ...]
    lower: Floats
    upper: Floats

    def __len__(self) -> int:
        return len(self.lower)

    def merged(self, max_boxes: int) -> BoxGroup:
        """At most `max_boxes` boxes that cover these, each the hull of some neighbours."""
        if len(self) <= max_boxes:
            return self
        lower, upper = np.clip(self.lower, -1e300, 1e300), np.clip(self.upper, -1e300, 1e300)
        centres = (lower + upper) / np.maximum(upper.max(axis=0) - lower.min(axis=0), 1e-200)
        # Sort every run of boxes along the state it spreads most in, and halve it.
        order, starts = np.arange(len(self)), np.zeros(1, np.int64)
        while len(starts) < max_boxes:
            sizes, placed = np.diff(starts, append=len(self)), centres[order]
            spread = np.maximum.reduceat(placed, starts) - np.minimum.reduceat(placed, starts)
            run = np.repeat(np.arange(len(starts)), sizes)
            along = placed[np.arange(len(self)), spread.argmax(axis=1)[run]]
            order = order[np.lexsort((along, run))]
            halves = (starts + sizes // 2)[sizes > 1][: max_boxes - len(starts)]
            starts = np.sort(np.concatenate([starts, halves]))
        return BoxGroup(
            self.states,
            np.minimum.reduceat(self.lower[order], starts),
            np.maximum.reduceat(self.upper[order], starts),
        )
