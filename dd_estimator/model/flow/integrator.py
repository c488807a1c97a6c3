"""Following single states along a differential equation, accurately but without a guarantee."""

from __future__ import annotations

import numpy as np

from ...interval.compiler.jit import Floats
from ..evaluator import Evaluator
from ..model import Model
from ..symbolic.derivative import derivative

_STAGES = np.arange(1, 7)
_TOLERANCE = 1e-11
_SHORTEST = 2.0**-12  # of the period; a substep across a jump is taken at this length
_MOST_TRIES = 150


class Integrator:
    """Linearly implicit Euler steps, extrapolated to order 6, so that stiffness costs nothing.

    Inputs and disturbances are constant over a step.
    """

    def __init__(self, model: Model) -> None:
        self._model, graph = model, model.graph
        rates = [state.rate or graph.zero for state in model.states]
        self._entries = [(i, j) for i, rate in enumerate(rates) for j in model.states_in(rate)]
        slopes = [derivative(graph, rates[i], model.states[j].symbol) for i, j in self._entries]
        self._rates, self._slopes = (Evaluator(graph, model.symbols, f) for f in (rates, slopes))
        self._clock = model.symbols.index(model.clock) if model.clock else None

    def at(self, points: Floats) -> Floats:
        """The states a period later, from a row per symbol of the model and a column per start."""
        points, n, period = points.copy(), len(self._model.states), self._model.period
        left, share, tries = 1.0, 1.0, 0
        while left > 0:
            tries += 1
            shortest = _SHORTEST if tries < _MOST_TRIES else 2.0**-6
            share = min(max(share, shortest), left)
            with np.errstate(all="ignore"):
                best, rough = self._substep(points, share * period)
                error = np.abs(best - rough) / (_TOLERANCE * (1e-3 + np.abs(best)))
            worst = float(
                np.nan_to_num(error, nan=1e9)[:, np.isfinite(points).all(0)].max(initial=0)
            )
            if worst <= 1 or share <= shortest:
                points[:n], left = (
                    best if worst < 1e3 else self._euler(points, share * period),
                    left - share,
                )
                if self._clock is not None:
                    points[self._clock] += share * period
            share *= min(max(0.8 * max(worst, 1e-9) ** (-1 / 6), 0.2), 4.0)
        return points[:n]

    def _euler(self, points: Floats, length: float) -> Floats:
        """Across a jump, where extrapolating can give anything."""
        return self._substep(points, length, finest=True)[0]

    def _substep(
        self, points: Floats, length: float, *, finest: bool = False
    ) -> tuple[Floats, Floats]:
        n, count = len(self._model.states), points.shape[1]
        jacobian = np.zeros((count, n, n))
        rows, columns = np.reshape(self._entries, (-1, 2)).astype(int).T
        jacobian[:, rows, columns] = np.nan_to_num(self._slopes.at(points)).T
        lengths = length / _STAGES
        inverses = np.linalg.pinv(np.eye(n) - lengths[:, None, None, None] * jacobian)
        trials = np.repeat(points[:, np.newaxis], len(_STAGES), axis=1)
        for stage in range(len(_STAGES)):
            going = trials[:, stage:]
            rates = self._rates.at(going.reshape(len(points), -1)).reshape(n, -1, count)
            going[:n] += np.einsum("scij,jsc->isc", inverses[stage:], rates) * lengths[stage:, None]
            if self._clock is not None:
                going[self._clock] += lengths[stage:, None]
        table = trials[:n]
        if finest:
            return table[:, -1], table[:, -1]
        for order in range(1, len(_STAGES)):
            rough, ratios = table[:, -1], (_STAGES[order:] / _STAGES[:-order])[:, np.newaxis]
            table = table[:, 1:] + (table[:, 1:] - table[:, :-1]) / (ratios - 1)
        return table[:, -1], rough
