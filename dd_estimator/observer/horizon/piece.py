"""One window with its weights. The trajectories that remain are shared out among a few pieces."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...interval.compiler.jit import Floats, Ints
from .layout import (
    CERTAIN,
    DOUBTED,
    EMPTY,
    MEASUREMENT,
    MISSING,
    NEWEST,
    NO_STRIP,
    OLDEST,
    PENDING,
    READING,
    SENSOR,
    TRUST,
    WRONG,
    Weights,
    Window,
)


class Piece(NamedTuple):
    window: Window
    weights: Weights
    bounds: Floats  # the walk's last bounds on each state, and then on each negated one

    @property
    def newest(self) -> int:
        """The slot of the newest step."""
        return int(self.window.span[NEWEST]) % len(self.window.hull)

    @property
    def hull(self) -> Floats:
        """(n, 2), at the newest step."""
        hull: Floats = self.window.hull[self.newest]
        return hull

    @property
    def is_empty(self) -> bool:
        return bool(self.window.span[EMPTY])

    def slots(self) -> Ints:
        """Those in use, oldest first."""
        span = self.window.span
        return np.arange(span[OLDEST], span[NEWEST] + 1) % len(self.window.hull)

    def copy(self) -> Piece:
        window = Window._make(array.copy() for array in self.window)
        weights = Weights._make(array.copy() for array in self.weights)
        return Piece(window, weights, self.bounds.copy())

    def halves(self, state: int) -> list[Piece]:
        """Two pieces that part the newest hull along this state. This one becomes the first."""
        halves, middle = (
            [self, self.copy()],
            float(np.clip(self.hull[state].mean(), *self.hull[state])),
        )
        for side, half in enumerate(halves):
            half.hull[state, 1 - side] = middle
        return halves

    def wrong_readings(self, first: int) -> set[int]:
        """The certain outliers among the newest step's strips from `first` on."""
        strips = self.window.strips[self.newest, first : self.window.strip_count[self.newest]]
        return set(strips[strips[:, TRUST] == WRONG, READING].tolist())


def merged(pieces: Sequence[Piece]) -> Piece:
    """The first piece, widened to hold the others too. All its moves must be relaxed again."""
    window = pieces[0].window
    for other in pieces[1:]:
        for ours, theirs in (
            (window.hull, other.window.hull),
            (window.change, other.window.change),
        ):
            np.minimum(ours[..., 0], theirs[..., 0], out=ours[..., 0])
            np.maximum(ours[..., 1], theirs[..., 1], out=ours[..., 1])
        np.maximum(pieces[0].bounds, other.bounds, out=pieces[0].bounds)
    window.widths[:] = window.hull[..., 1] - window.hull[..., 0]
    window.relaxed[:] = MISSING
    strips = window.strips
    of_hull = strips[..., MEASUREMENT] == NO_STRIP
    window.band[of_hull] = window.hull[np.nonzero(of_hull)[0], strips[..., SENSOR][of_hull]]
    strips[..., PENDING] = ~of_hull
    strips[..., TRUST] = np.where(strips[..., TRUST] == CERTAIN, CERTAIN, DOUBTED)
    return pieces[0]
