"""Partitioned discrete-time differential inequalities, rebuilt from a description of the method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats

from .protocol import Rival
from .system import Box, Strips, system_of


class Pdtdi(Rival):
    """One box, cut into a grid along its two widest states for the length of a step.

    Each part is cut by the last readings, predicted from its faces, and cut by the next readings.
    The hull of the parts that remain is the next box. Parts are the columns of a `Box`.
    """

    def __init__(self, model: Model, splits: int) -> None:
        self._system, self._splits = system_of(model), splits
        self._box = self._system.initial
        self._parts = Box(*(bound[:, np.newaxis] for bound in self._box))
        self._unread = self._strips = self._system.strips(np.full(len(model.measurements), np.nan))

    def predict(self, u: Floats) -> None:
        parts = _within(_grid(self._box, self._splits), self._strips)
        self._parts, self._strips = self._from_faces(parts, u), self._unread
        self._box = _hull(self._parts)

    def correct(self, y: Floats) -> Box:
        self._strips = self._system.strips(y)
        self._box = _hull(_within(self._parts, self._strips))
        return self._box

    def _from_faces(self, parts: Box, u: Floats) -> Box:
        """State i's next lower end from the lower i-th face, and its upper end from the upper.

        That holds where df_i/dx_i >= 0 over the part; elsewhere the whole part stands for the face.
        Readings cut a face only where df_i/dx_i >= sum over j of |df_i/dx_j| k_ij, with k_ij from
        `_couplings`. A state at a depth d behind the face has its x_j within k_ij d of the cut
        face, so f_i is then still no less than somewhere on it.
        """
        states, slopes = np.arange(self._system.states), self._system.jacobian(parts, u)
        rise = slopes.lower[states, states]
        pull = np.einsum("ijp,ij->ip", np.abs(slopes).max(axis=0), _couplings(self._strips))
        shape = (len(states), *parts.lower.shape)  # by state, by the state of the face, and by part
        ends = []
        for side, bound in enumerate(parts):
            faces = np.broadcast_to(np.array(parts)[:, :, np.newaxis], (2, *shape)).copy()
            faces[:, states, states] = np.where(rise >= 0, bound, parts)
            faces = faces.reshape(2, len(states), -1)
            may_cut = ((rise >= pull) & (pull > 0)).ravel()
            faces[..., may_cut] = _cut_faces(Box(*faces[..., may_cut]), self._strips)
            ends.append(self._system.image(Box(*faces), u)[side].reshape(shape)[states, states])
        return Box(*ends)


def _grid(box: Box, splits: int) -> Box:
    widest = np.argsort(box.radius)[-2:]
    places = np.indices([splits] * len(widest)).reshape(len(widest), -1)
    lower, upper = (np.tile(bound[:, np.newaxis], places.shape[1]) for bound in box)
    for state, place in zip(widest, places, strict=True):
        edges = np.linspace(box.lower[state], box.upper[state], splits + 1)
        lower[state], upper[state] = edges[place], edges[place + 1]
    return Box(lower, upper)


def _hull(parts: Box) -> Box:
    return Box(parts.lower.min(axis=1), parts.upper.max(axis=1))


def _solved(boxes: Box, strips: Strips) -> Iterator[tuple[int, Floats, Floats]]:
    """Each state of each strip, with the bounds that the strip and the other states leave it."""
    for normal, centre, radius in zip(*strips, strict=True):
        for state in np.flatnonzero(normal).tolist():
            others = np.flatnonzero((normal != 0) & (np.arange(len(normal)) != state))
            rest = Box(boxes.lower[others], boxes.upper[others])
            middle = (centre - normal[others] @ rest.centre) / normal[state]
            reach = (radius + np.abs(normal[others]) @ rest.radius) / abs(normal[state])
            yield state, middle - reach, middle + reach


def _within(parts: Box, strips: Strips) -> Box:
    """The parts that meet the strips, cut by them."""
    lower, upper = np.array(parts)
    for state, least, most in _solved(Box(lower, upper), strips):
        lower[state], upper[state] = np.maximum(lower[state], least), np.minimum(upper[state], most)
    left = (lower <= upper).all(axis=0)
    return Box(lower[:, left], upper[:, left])


def _cut_faces(faces: Box, strips: Strips) -> Floats:
    """A face that misses a strip keeps its nearest edge, since the states behind it may not."""
    lower, upper = np.array(faces)
    for state, *ends in _solved(faces, strips) if faces.lower.size else ():
        least, most = np.clip(ends, faces.lower[state], faces.upper[state])
        lower[state], upper[state] = np.maximum(lower[state], least), np.minimum(upper[state], most)
    return np.sort([lower, upper], axis=0)


def _couplings(strips: Strips) -> Floats:
    """k_ij: the most that a strip's bounds on x_j move, for a unit of another state x_i."""
    sizes = np.abs(strips.normals)
    inverses = np.divide(1.0, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    couplings: Floats = np.max(sizes[:, :, None] * inverses[:, None, :], axis=0, initial=0.0)
    np.fill_diagonal(couplings, 0.0)
    return couplings
