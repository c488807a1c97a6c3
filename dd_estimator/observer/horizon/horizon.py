"""The horizon as the observer sees it: one window, which can go back to any estimate.

An estimate holds a `Trail`: what was added at each step since the last copy of the window. Going
back restores that copy and adds those steps again, which gives the same numbers to the last bit.
"""

from __future__ import annotations

from dataclasses import dataclass
from threading import Lock

import numpy as np
from numpy.typing import NDArray

from ...interval import numeric
from ...interval.compiler.jit import Floats
from ...model.model import Model
from ...model.moves import Moves
from .parts import parted, parts_wanted
from .piece import Piece
from .solver import Addition as Addition
from .solver import Contents, Solver
from .unbounded import Equations, Unbounded

_COPY_EVERY = 16
_PARTS_EVERY = 8  # steps between two choices of the number of parts


@dataclass(slots=True, eq=False)
class Trail:
    additions: list[Addition]  # one for each part of the step
    parent: Trail | None
    length: int
    copy: Contents | None = None
    parts: int = 1  # for the next step
    equations: Equations | None = None  # on the states that are still unbounded
    wrong: frozenset[int] = frozenset()  # the step's readings that are certainly outliers


class Horizon:
    def __init__(self, model: Model, moves: Moves, steps: int) -> None:
        self._model, self._solver = model, Solver(model, moves, steps)
        self._unbounded = Unbounded(model, steps)
        self._takes_parts = model.is_continuous and any(moves.curved)
        self._angles = np.flatnonzero([state.angle for state in model.states])
        self._anywhere = np.transpose(model.ranges).ravel()
        self._contents = self._solver.start()
        self._at: Trail | None = None  # where the window is, unless `_valid` is false
        self._valid, self._lock = True, Lock()
        self._marked: tuple[Trail, Contents] | None = None  # where it last went back to

    def add(self, trail: Trail | None, entry: Addition) -> tuple[Trail, Floats, Floats]:
        """The trail after this step, and lower and upper bounds on the newest state.

        Those of an angle hold modulo 2π. They are reversed if no state is left.
        """
        entry, equations = self._unbounded.narrowed(entry, trail.equations if trail else None)
        parts, length = (trail.parts, trail.length + 1) if trail else (1, 1)
        after = Trail(self._in_parts(entry, parts), trail, length, None, parts, equations)
        with self._lock:
            self._seek(trail)
            self._valid = False  # until the step is whole, in case of an interrupt
            for addition in after.additions:
                after.wrong = frozenset(self._solver.add(self._contents, addition))
            if self._takes_parts and length % _PARTS_EVERY == 2 and not entry.ahead:
                after.parts = self._parts_after(after)
            if length == _COPY_EVERY:
                after.parent, after.length, after.copy = None, 0, self._contents.copy()
            self._at, self._valid = after, True
            return after, *self._hull()

    def mark(self, trail: Trail | None) -> None:
        """Make the next return to this trail cheap."""
        with self._lock:
            self._seek(trail)
            if trail and not trail.copy and not (self._marked and self._marked[0] is trail):
                self._marked = trail, self._contents.copy()

    def support(self, trail: Trail, directions: Floats) -> Floats:
        """An upper bound for each row of `directions`."""
        bounds = np.full(len(directions), -np.inf)
        with self._lock:
            self._seek(trail)
            for piece in self._contents.pieces:
                turned = self._turned(piece, trail.additions[-1].hull)
                supported = self._solver.support(piece, directions)
                bounds = np.maximum(
                    bounds, np.where(directions[:, turned].any(axis=1), np.inf, supported)
                )
        return bounds

    def _in_parts(self, whole: Addition, parts: int) -> list[Addition]:
        """The boxes and the readings say nothing about the moments between the parts."""
        if whole.drive is None or parts == 1:
            return [whole]
        parts = max(round(parts * float(whole.drive[:, 0].sum()) / self._model.period), 1)
        *first, last = parted(whole.drive, parts, timed=self._model.clock is not None)
        whole = whole._replace(is_part=True)
        silent = whole._replace(
            hull=self._anywhere, which=whole.which[:0], lower=whole.lower[:0], upper=whole.upper[:0]
        )
        additions = [*(silent._replace(drive=part) for part in first), whole._replace(drive=last)]
        return [additions[0], *(part._replace(before=self._anywhere) for part in additions[1:])]

    def _parts_after(self, trail: Trail) -> int:
        drive, compiled = trail.additions[-1].drive, self._solver.compiled
        if drive is None or not self._contents.pieces or not drive[:, 0].sum() > 0.0:
            return trail.parts
        piece, share = self._contents.pieces[0], float(drive[:, 0].sum()) / self._model.period
        if share * trail.parts < 0.25:  # too short a move to judge by
            return trail.parts
        wanted = parts_wanted(
            compiled.shape, piece.window.slopes[piece.newest], share, compiled.slots
        )
        return max(wanted, trail.parts - 1)

    def _hull(self) -> tuple[Floats, Floats]:
        """Over all pieces, each with its angles on the turn that is nearest to the first's."""
        pieces, n = self._contents.pieces, len(self._model.states)
        if not pieces:
            return np.full(n, np.inf), np.full(n, -np.inf)
        first = pieces[0].hull
        lower, upper = first.T.copy()
        for piece in pieces[1:]:
            hull = piece.hull.copy()
            for i in self._angles:
                apart = (first[i].sum() - hull[i].sum()) / (2.0 * numeric.TURN)
                if np.isfinite(apart) and (offset := round(apart) * numeric.TURN):
                    hull[i, 0] = numeric.below(hull[i, 0] + numeric.below(offset))
                    hull[i, 1] = numeric.above(hull[i, 1] + numeric.above(offset))
            lower, upper = np.minimum(lower, hull[:, 0]), np.maximum(upper, hull[:, 1])
        return lower, upper

    def _turned(self, piece: Piece, boxes: Floats) -> NDArray[np.intp]:
        """The angles of which the piece and the boxes' hull may hold different copies."""
        (lower, upper), hull = boxes.reshape(2, -1), piece.hull
        within = (hull[:, 0] >= lower) & (hull[:, 1] <= upper) & (upper - lower < 6.28)
        return self._angles[~within[self._angles]]

    def _seek(self, trail: Trail | None) -> None:
        if trail is self._at and self._valid:
            return
        marked, copy = self._marked or (None, None)
        self._valid, additions, start = False, list[Addition](), trail
        while start and start is not marked and not start.copy:
            additions += reversed(start.additions)
            start = start.parent
        saved = (start.copy or copy) if start else None
        self._contents = saved.copy() if saved else self._solver.start()
        for addition in reversed(additions):
            self._solver.add(self._contents, addition)
        if trail and additions:
            self._marked = trail, self._contents.copy()
        self._at, self._valid = trail, True
