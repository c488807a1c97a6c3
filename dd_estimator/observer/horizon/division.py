"""When to divide the window into pieces, and when to merge them. Any choice is sound.

A wide state that multiplies others, such as an unknown mass or heading, leaves remainders so large
that the readings cannot narrow it. Over a part of its range they are small, and the parts that the
readings contradict become empty.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...interval.compiler.jit import Floats
from ...model.model import Model
from ...model.moves import Moves
from .layout import NEWEST
from .piece import Piece, merged

# Shares of some bound that one state's width causes: to start dividing, to start if the readings
# have hardly narrowed that state, and to go on.
_WORTH_STARTING, _WORTH_IF_STUCK, _WORTH_KEEPING = 0.6, 0.5, 0.125
_SLOW = 8  # a state is divided only if it takes this many steps to drift by its width
_SOON, _OFTEN, _SELDOM = 2, 8, 32  # steps between two reviews
_PATIENCE, _LONGEST_REST = 64, 1024  # steps
_OVERLAP = 0.9  # pieces are merged once one has drifted over this share of all
_PROGRESS = 0.8  # the pieces must narrow their state to this share within the patience


class Schedule(NamedTuple):
    """What the reviews remember. Times count the window's moves."""

    review: int = _SOON  # when the next is due
    rest: int = _PATIENCE  # after the next division that comes to nothing
    state: int = 0  # that was divided last
    width: float = 0.0  # its width over all pieces before that
    deadline: float = 0.0  # by which the pieces must have narrowed it, unless they have


class Division:
    def __init__(self, model: Model, moves: Moves, most: int) -> None:
        self._moves, self._most, self._curved = moves, most, np.flatnonzero(moves.curved)
        self._initial = np.array([state.initial[1] - state.initial[0] for state in model.states])
        self.is_possible = most > 1 and len(self._curved) > 0

    def review(
        self, pieces: list[Piece], schedule: Schedule, drive: Floats
    ) -> tuple[list[Piece], Schedule]:
        """The pieces to go on with, before a move by `drive`."""
        now = int(pieces[0].window.span[NEWEST]) + 1
        if now < schedule.review:
            return pieces, schedule
        if len(pieces) == 1:
            return self._review_whole(pieces[0], schedule, drive, now)
        hulls = np.array([piece.hull for piece in pieces])
        whole = np.column_stack([hulls[..., 0].min(axis=0), hulls[..., 1].max(axis=0)])
        widths, spans = hulls[..., 1] - hulls[..., 0], whole[:, 1] - whole[:, 0]
        if spans[schedule.state] < _PROGRESS * schedule.width:
            schedule = schedule._replace(deadline=math.inf)
        if now >= schedule.deadline:
            rest = min(2 * schedule.rest, _LONGEST_REST)
            return [merged(pieces)], Schedule(now + schedule.rest, rest)
        if widths[:, schedule.state].max() > _OVERLAP * spans[schedule.state]:
            return [merged(pieces)], Schedule(now + _SELDOM, schedule.rest)
        widest = pieces[int(np.argmax(widths[:, schedule.state]))]
        shares, together = self._shares(widest, [widest.hull, whole], drive)
        if shares[state := int(np.argmax(shares))] > _WORTH_KEEPING and len(pieces) < self._most:
            if state != schedule.state:
                schedule = schedule._replace(state=state, width=spans[state])
            return self._divided(pieces, widths[:, state], state), schedule._replace(review=now + 1)
        if together.max() < _WORTH_KEEPING:
            return [merged(pieces)], Schedule(now + _SELDOM)
        return pieces, schedule._replace(review=now + _OFTEN)

    def _review_whole(
        self, piece: Piece, schedule: Schedule, drive: Floats, now: int
    ) -> tuple[list[Piece], Schedule]:
        """Pieces cost several times as much, so it takes more to start dividing than to go on."""
        [shares], widths = self._shares(piece, [piece.hull], drive), np.diff(piece.hull)[:, 0]
        stuck = (widths > 0.5 * self._initial) & (now >= _OFTEN)
        shares[shares <= np.where(stuck, _WORTH_IF_STUCK, _WORTH_STARTING)] = 0.0
        if not shares.any():
            return [piece], schedule._replace(review=now + min(now, _SELDOM))
        state = int(np.argmax(shares))
        started = Schedule(now + 1, schedule.rest, state, widths[state], now + _PATIENCE)
        return piece.halves(state), started

    def _divided(self, pieces: list[Piece], widths: Floats, state: int) -> list[Piece]:
        """Halve the widest pieces, as far as there is room."""
        order = np.argsort(-widths, kind="stable")[: self._most - len(pieces)]
        chosen = {at for at in order.tolist() if widths[at] > 0.6 * widths.max()}
        parts = (
            piece.halves(state) if at in chosen else [piece] for at, piece in enumerate(pieces)
        )
        return [piece for part in parts for piece in part]

    def _shares(self, piece: Piece, hulls: list[Floats], drive: Floats) -> Floats:
        """(hulls, n): the share of some bound that would go if a state were an eighth as wide.

        The piece's weights are the terms of its bounds, so they say what each remainder costs.
        """
        hull, change = piece.hull, piece.window.change[piece.newest]
        n, widths, drift = len(hull), hull[:, 1] - hull[:, 0], change[:, 1] - change[:, 0]
        shares = np.zeros((len(hulls), n))
        slow = [i for i in self._curved if _SLOW * drift[i] < widths[i] < 1e100]
        if not slow:
            return shares
        trials = np.repeat(np.array(hulls)[:, np.newaxis], 1 + len(slow), axis=1)
        with np.errstate(all="ignore"):
            for number, i in enumerate(slow, start=1):
                narrowed = trials[:, 0, i] @ np.array([[9, 7], [7, 9]]) / 16
                trials[:, number, i] = np.where(
                    np.isfinite(narrowed), np.sort(narrowed), trials[:, 0, i]
                )
            count = len(hulls) * (1 + len(slow))
            moves = self._moves.relax(trials.reshape(count, n, 2), [drive] * count)
            rests = moves[2 * len(self._moves.entries) :, :count].reshape(n, 6, len(hulls), -1)
            rests = rests[:, 1] - rests[:, 0]
            weights = piece.weights
            terms = weights.moves.sum(axis=1)
            totals = (
                terms.sum(axis=1) + weights.strips.sum(axis=(1, 2)) + weights.oldest.sum(axis=1)
            )
            costs = (terms[:, :n] / totals[:, np.newaxis]).transpose(0, 2, 1).reshape(-1, n)
            for at in range(len(hulls)):
                # Over a wider hull than the piece's own, each remainder costs that much more.
                grown = np.nan_to_num(
                    costs * np.nan_to_num(rests[:, at, 0] / rests[:, 0, 0], nan=1.0)
                )
                total = 1.0 + (grown - costs).sum(axis=1, keepdims=True)
                saved = np.nan_to_num(1.0 - rests[:, at, 1:] / rests[:, at, :1], neginf=0.0)
                shares[at, slow] = np.nan_to_num(grown @ saved / total).max(axis=0)
        return shares
