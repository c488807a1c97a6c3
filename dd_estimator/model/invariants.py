"""Whether single states keep a model's invariants, and moving one until it does."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..interval.compiler.jit import Floats
from .evaluator import Evaluator
from .model import Model
from .symbolic.derivative import derivative

_DRIFT = 1e-7  # allowed for the rounding of a long simulation
_NEWTON_STEPS = 30


class Invariants:
    def __init__(self, model: Model) -> None:
        symbols = [state.symbol for state in model.states]
        functions = [item.sensor.function for item in model.invariants]
        slopes = [derivative(model.graph, f, symbol) for f in functions for symbol in symbols]
        self._most = np.reshape([-item.noise[0] for item in model.invariants], (-1, 1))
        self._values, self._slopes = (
            Evaluator(model.graph, symbols, f) for f in (functions, slopes)
        )

    def breaches(self, states: Floats, room: float = 0.0) -> Floats:
        """By how much each is off for each column, if inequalities must hold with some room."""
        values = self._values.at(states) if len(self._most) else np.zeros((0, states.shape[1]))
        return np.asarray(values - np.clip(values, np.minimum(room, self._most), self._most))

    def hold(self, states: Floats) -> NDArray[np.bool_]:
        return np.asarray((np.abs(self.breaches(states)) <= _DRIFT).all(axis=0))

    def project(self, state: Floats, box: Floats) -> Floats | None:
        """A state near this one and within the box that keeps them, by Newton's method."""
        widths = np.ptp(box, axis=1)
        for _ in range(_NEWTON_STEPS):
            errors = np.nan_to_num(self.breaches(state[:, np.newaxis], _DRIFT)[:, 0], nan=1.0)
            if not (broken := np.abs(errors) > 1e-14).any():
                return state
            slopes = np.nan_to_num(self._slopes.at(state)).reshape(len(errors), -1)[broken] * widths
            state = np.clip(state - widths * (np.linalg.pinv(slopes) @ errors[broken]), *box.T)
        return state if self.hold(state[:, np.newaxis])[0] else None
