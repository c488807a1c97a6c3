"""Adding a step to every piece of the window, and bounding the newest state over them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...interval.compiler.jit import Floats, Ints, entry_point
from ...interval.lanes import WIDTH
from ...model.model import Model
from ...model.moves import Moves
from .choice import affordable_windows
from .compile import Compiled
from .division import Division, Schedule
from .kernels import extend, solve
from .layout import MISSING, NEWEST
from .piece import Piece

_PASSES, _MOST_PASSES, _FRESH_PASSES = 3, 10, 20
_MOST_PIECES = 8
_WINDOWS_PER_PASS = 20  # a further pass needs the time for this many windows to spare
_NO_SLOTS: Ints = np.zeros(0, np.int64)
_NO_MOVES: Floats = np.zeros((0, 0))


class Addition(NamedTuple):
    """What a step adds. A hull is its lower bounds, then its upper ones."""

    before: Floats  # the hull of the estimate that it starts from
    hull: Floats  # as the boxes alone leave it
    drive: Floats | None  # None for more readings of the same step
    which: Ints
    lower: Floats
    upper: Floats
    inputs: Floats  # (readings or 1, drivers, 2)
    ahead: bool = False  # a forecast has no news for the multipliers, and gets a pass less
    step: int = 0  # of the model, by which outliers are counted
    is_part: bool = False  # of a step that is taken as several moves


@dataclass
class Contents:
    """Everything that carries over from step to step. Without pieces, nothing agrees with it."""

    pieces: list[Piece]
    drives: list[Floats]  # of the move into each slot
    schedule: Schedule = field(default_factory=Schedule)

    def copy(self) -> Contents:
        return replace(
            self, pieces=[piece.copy() for piece in self.pieces], drives=self.drives.copy()
        )


class Solver:
    def __init__(self, model: Model, moves: Moves, steps: int) -> None:
        self.compiled = compiled = Compiled(model, moves, steps)
        self._moves, n = moves, len(model.states)
        self._windows = affordable_windows(model, steps)
        self._division = Division(model, moves, int(min(self._windows, _MOST_PIECES)))
        self._invariants = len(model.measurements) + np.arange(len(model.invariants))
        self._axes = _in_blocks(np.vstack([np.eye(n), -np.eye(n)]))
        self._at_once = min(compiled.slots, moves.at_once)
        window, weights, vector = self.start().pieces[0]
        self._extend = entry_point(
            extend,
            *(compiled.shape, window, vector, vector, vector, True),
            *(_NO_SLOTS, vector, vector, self._axes, _NO_SLOTS, 0),
        )
        self._solve = entry_point(
            solve,
            *(compiled.machine, compiled.shape, window, weights, compiled.scratch),
            *(_NO_SLOTS, _NO_MOVES, self._axes, 0, vector, True),
        )

    def start(self) -> Contents:
        compiled, blocks = self.compiled, len(self._axes)
        piece = Piece(compiled.window(), compiled.weights(blocks), np.zeros(blocks * WIDTH))
        return Contents([piece], [_NO_MOVES] * compiled.slots)

    def add(self, contents: Contents, addition: Addition) -> set[int]:
        """Returns the numbers of the addition's readings that are certainly outliers."""
        if not contents.pieces:
            return set()
        drive, given = addition.drive, len(addition.which)
        if drive is not None and not addition.ahead and self._division.is_possible:
            contents.pieces, contents.schedule = self._division.review(
                contents.pieces, contents.schedule, drive
            )
        pieces = contents.pieces
        if len(self._invariants) and (drive is not None or pieces[0].window.span[NEWEST] < 0):
            addition = self._with_invariants(addition)
        earlier = [
            0 if drive is not None else part.window.strip_count[part.newest] for part in pieces
        ]
        lists = [self._extended(piece, addition, len(pieces)) for piece in pieces]
        if drive is not None:
            contents.drives[pieces[0].newest] = drive
        passes, first = self._passes(addition, len(pieces)), 0
        moves = self._relaxed(contents, lists)
        for piece, listed in zip(pieces, lists, strict=True):
            renewed = np.ascontiguousarray(moves[:, first:])
            self.solve(piece, listed, renewed, self._axes, passes, along_axes=True)
            first += len(listed)
        contents.pieces = [piece for piece in pieces if not piece.is_empty]
        if not self.compiled.shape.at_most or not contents.pieces:
            return set()
        pairs = zip(pieces, earlier, strict=True)
        wrong = set.intersection(
            *(part.wrong_readings(k) for part, k in pairs if not part.is_empty)
        )
        return {reading - (len(addition.which) - given) for reading in wrong}

    def support(self, piece: Piece, directions: Floats) -> Floats:
        """An upper bound over one piece for each row of `directions`."""
        result = []
        for block in _in_blocks(directions):
            fresh = Piece(piece.window, self.compiled.weights(1), np.zeros(WIDTH))
            self.solve(fresh, _NO_SLOTS, _NO_MOVES, block[np.newaxis], _FRESH_PASSES)
            result += fresh.bounds.tolist()
        return np.array(result[: len(directions)])

    def solve(
        self,
        piece: Piece,
        listed: Ints,
        moves: Floats,
        directions: Floats,
        passes: int,
        *,
        along_axes: bool = False,
    ) -> None:
        compiled = self.compiled
        self._solve(
            compiled.machine,
            compiled.shape,
            piece.window,
            piece.weights,
            compiled.scratch,
            listed,
            moves,
            directions,
            passes,
            piece.bounds,
            along_axes,
        )

    def _passes(self, addition: Addition, pieces: int) -> int:
        """With outliers, parts or pieces, the best multipliers change much from step to step."""
        if addition.ahead:
            return _PASSES - 1
        if not (self.compiled.shape.at_most or addition.is_part or pieces > 1):
            return _PASSES
        return min(_PASSES + int(self._windows / (pieces * _WINDOWS_PER_PASS)), _MOST_PASSES)

    def _extended(self, piece: Piece, addition: Addition, pieces: int) -> Ints:
        """Returns the slots whose moves to relax. The pieces share the work for one call."""
        window, moved = piece.window, addition.drive is not None
        room = max(self._at_once // pieces, 2)
        if window.relaxed[piece.newest] == MISSING:  # as all are after a merge
            room = len(window.relaxed)
        listed = np.empty(room, np.int64)
        count = self._extend(
            self.compiled.shape,
            window,
            addition.before,
            addition.hull,
            piece.bounds,
            moved,
            addition.which,
            addition.lower,
            addition.upper,
            addition.inputs,
            listed,
            addition.step,
        )
        if moved:
            weights, slot = piece.weights, piece.newest
            weights.strips[:, slot] = weights.moves[:, slot] = weights.doubts[:, slot] = 0.0
        return listed[:count]

    def _relaxed(self, contents: Contents, lists: Sequence[Ints]) -> Floats:
        """The listed moves of all pieces, side by side."""
        drives = [contents.drives[slot] for listed in lists for slot in listed.tolist()]
        if not drives:
            return _NO_MOVES
        pairs = zip(contents.pieces, lists, strict=True)
        hulls = [piece.window.hull[listed - 1] for piece, listed in pairs]
        return self._moves.relax(np.concatenate(hulls), drives)

    def _with_invariants(self, addition: Addition) -> Addition:
        """Each is a reading of 0. They come first, so that they find room."""
        zeros, inputs = np.zeros(len(self._invariants)), addition.inputs
        if len(inputs) > 1:
            inputs = np.concatenate([np.repeat(inputs[:1], len(zeros), axis=0), inputs])
        which = np.append(self._invariants, addition.which)
        lower, upper = np.append(zeros, addition.lower), np.append(zeros, addition.upper)
        return addition._replace(which=which, lower=lower, upper=upper, inputs=inputs)


def _in_blocks(directions: Floats) -> Floats:
    """From a row per direction to (blocks, n, WIDTH). Spare lanes repeat the first directions."""
    blocks = -(-len(directions) // WIDTH)
    filled = np.resize(directions, (blocks, WIDTH, directions.shape[1]))
    return np.ascontiguousarray(filled.transpose(0, 2, 1))
