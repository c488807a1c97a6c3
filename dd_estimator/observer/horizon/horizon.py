"""The horizon as the observer sees it: one window, which can go back to any estimate.

An estimate holds a `Trail`: what was added at each step since the last copy of the window. Going
back restores that copy and adds those steps again, which gives the same numbers to the last bit.
"""

from __future__ import annotations

from dataclasses import dataclass
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...interval.compiler.jit import Floats, Ints, entry_point
from ...interval.lanes import WIDTH
from ...model.model import Model
from ...model.moves import Moves
from .compile import Compiled
from .kernels import extend, solve
from .layout import NEWEST

_COPY_EVERY = 16
_PASSES, _FRESH_PASSES = 3, 20
_NO_MOVES: Floats = np.zeros((0, 0))


class Entry(NamedTuple):
    """What a step adds. A hull is its lower bounds, then its upper ones."""

    before: Floats  # the hull of the estimate that it starts from
    hull: Floats  # as the boxes alone leave it
    drive: Floats | None  # None for more readings of the same step
    which: Ints
    lower: Floats
    upper: Floats
    inputs: Floats  # (readings or 1, drivers, 2)
    ahead: bool = False  # a forecast has no news for the multipliers, and gets a pass less


@dataclass(slots=True, eq=False)
class Trail:
    entry: Entry
    parent: Trail | None
    length: int
    copy: list[Any] | None = None


class Horizon:
    def __init__(self, model: Model, moves: Moves, steps: int) -> None:
        self._compiled = compiled = Compiled(model, moves, steps)
        self._moves, self._states, n = moves, len(model.states), len(model.states)
        self._invariants = len(model.measurements) + np.arange(len(model.invariants))
        self._axes = _in_blocks(np.vstack([np.eye(n), -np.eye(n)]))
        self._window, self._weights = compiled.window(), compiled.weights(len(self._axes))
        self._bounds = np.zeros(len(self._axes) * WIDTH)
        self._drives: list[Floats] = [_NO_MOVES] * compiled.slots
        self._listed = np.zeros(min(compiled.slots, moves.at_once), np.int64)
        self._arrays: tuple[Any, ...] = (*self._window, *self._weights, self._bounds, self._drives)
        self._at: Trail | None = None  # where the window is, unless `_valid` is false
        self._valid, self._lock = True, Lock()
        self._marked: tuple[Trail, list[Any]] | None = None  # where it last went back to
        vector, numbers = self._bounds, self._listed
        self._extend = entry_point(
            extend,
            *(compiled.shape, self._window, vector, vector, vector, True),
            *(numbers, vector, vector, self._axes, numbers),
        )
        self._solve = entry_point(
            solve,
            *(compiled.machine, compiled.shape, self._window, self._weights, compiled.work),
            *(numbers, _NO_MOVES, self._axes, 0, vector),
        )

    def add(self, trail: Trail | None, entry: Entry) -> tuple[Trail, Floats, Floats]:
        """The trail after this entry, and lower and upper bounds on the newest state."""
        n = self._states
        with self._lock:
            self._seek(trail)
            self._valid = False  # until the step is whole, in case of an interrupt
            self._add(entry)
            after = Trail(entry, trail, trail.length + 1 if trail else 1)
            if after.length == _COPY_EVERY:
                after = Trail(entry, None, 0, self._copy())
            self._at, self._valid = after, True
            lower, upper = -self._bounds[n : 2 * n], self._bounds[:n].copy()
            turned = self._turned(entry)
        lower[turned], upper[turned] = -np.inf, np.inf
        return after, lower, upper

    def mark(self, trail: Trail | None) -> None:
        """Make the next return to this trail cheap."""
        with self._lock:
            self._seek(trail)
            if trail and not trail.copy and not (self._marked and self._marked[0] is trail):
                self._marked = trail, self._copy()

    def support(self, trail: Trail, directions: Floats) -> Floats:
        """An upper bound for each row of `directions`."""
        compiled, bounds = self._compiled, np.zeros(WIDTH)
        result = []
        with self._lock:
            self._seek(trail)
            for block in _in_blocks(directions):
                self._solve(
                    *(compiled.machine, compiled.shape, self._window, compiled.weights(1)),
                    *(compiled.work, self._listed[:0], _NO_MOVES, block[np.newaxis]),
                    *(_FRESH_PASSES, bounds),
                )
                result += bounds.tolist()
            turned = self._turned(trail.entry)
        return np.where(directions[:, turned].any(axis=1), np.inf, result[: len(directions)])

    def _turned(self, entry: Entry) -> NDArray[np.bool_]:
        """The angles of which the window and the boxes may hold different copies."""
        lower, upper = entry.hull[: self._states], entry.hull[self._states :]
        hull = self._window.hull[self._window.span[NEWEST] % self._compiled.slots]
        within = (hull[:, 0] >= lower) & (hull[:, 1] <= upper) & (upper - lower < 6.28)
        return np.asarray(~within & (self._compiled.shape.angles > 0))

    def _add(self, entry: Entry) -> None:
        compiled, window, weights = self._compiled, self._window, self._weights
        moved = entry.drive is not None
        if len(self._invariants) and (moved or window.span[NEWEST] < 0):
            entry = self._with_invariants(entry)
        count = self._extend(
            *(compiled.shape, window, entry.before, entry.hull, self._bounds, moved),
            *(entry.which, entry.lower, entry.upper, entry.inputs, self._listed),
        )
        if entry.drive is not None:
            slot = window.span[NEWEST] % compiled.slots
            self._drives[slot] = entry.drive
            weights.strips[:, slot] = weights.moves[:, slot] = 0.0
        listed, moves = self._listed[:count], _NO_MOVES
        if count:
            drives = [self._drives[slot] for slot in listed.tolist()]
            moves = self._moves.relax(window.hull[listed - 1], drives)
        self._solve(
            *(compiled.machine, compiled.shape, window, weights, compiled.work),
            *(listed, moves, self._axes, _PASSES - entry.ahead, self._bounds),
        )

    def _with_invariants(self, entry: Entry) -> Entry:
        """Each is a reading of 0. They come first, so that they find room."""
        zeros, inputs = np.zeros(len(self._invariants)), entry.inputs
        if len(inputs) > 1:
            inputs = np.concatenate([np.repeat(inputs[:1], len(zeros), axis=0), inputs])
        which = np.append(self._invariants, entry.which)
        lower, upper = np.append(zeros, entry.lower), np.append(zeros, entry.upper)
        return entry._replace(which=which, lower=lower, upper=upper, inputs=inputs)

    def _copy(self) -> list[Any]:
        return [array.copy() for array in self._arrays]

    def _seek(self, trail: Trail | None) -> None:
        if trail is self._at and self._valid:
            return
        marked, copy = self._marked or (None, None)
        self._valid, entries, start = False, [], trail
        while start and start is not marked and not start.copy:
            entries.append(start.entry)
            start = start.parent
        if start:
            for array, saved in zip(self._arrays, start.copy or copy or (), strict=True):
                array[:] = saved
        else:
            self._window.span[:] = 0, -1
            for array in self._weights:
                array[:] = 0.0
        for entry in reversed(entries):
            self._add(entry)
        if trail and entries:
            self._marked = trail, self._copy()
        self._at, self._valid = trail, True


def _in_blocks(directions: Floats) -> Floats:
    """From a row per direction to (blocks, n, WIDTH). Spare lanes repeat the first directions."""
    blocks = -(-len(directions) // WIDTH)
    filled = np.resize(directions, (blocks, WIDTH, directions.shape[1]))
    return np.ascontiguousarray(filled.transpose(0, 2, 1))
