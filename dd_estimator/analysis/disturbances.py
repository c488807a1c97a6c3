"""The disturbances that take a log's truth from each step to the next."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..interval.compiler.jit import Floats
from ..model.evaluator import Evaluator, wrapped
from ..model.model import Model
from ..model.motion import stepper_of
from ..model.symbolic.derivative import derivative
from ..model.symbolic.expression import Expr
from .spread import Spread

_NEWTON_STEPS, _LAWSON_STEPS = 6, 40
_ROUNDING = 1e-9
_WINDOWS = (2, 4, 8, 16, 32, 64)  # steps
_NOTABLE = 0.02  # of a bound's width: a smaller doubt is not worth averaging away


class _Slopes:
    """Of the next states along some variables: a matrix for each point."""

    def __init__(self, model: Model, variables: Sequence[Expr]) -> None:
        entries = [
            (row, column)
            for row, state in enumerate(model.states)
            for column, variable in enumerate(variables)
            if variable.variables & state.next.variables
        ]
        slopes = [derivative(model.graph, model.states[i].next, variables[j]) for i, j in entries]
        self._evaluator = Evaluator(model.graph, model.symbols, slopes)
        self._rows, self._columns = np.reshape(entries, (-1, 2)).astype(int).T
        self._shape = len(model.states), len(variables)

    def at(self, points: Floats) -> Floats:
        slopes = np.zeros((points.shape[1], *self._shape))
        slopes[:, self._rows, self._columns] = np.nan_to_num(self._evaluator.at(points).T)
        return slopes


class Disturbances:
    """`unexplained` has the largest error in a step that no disturbance can cause, by state."""

    def __init__(self, model: Model) -> None:
        self._model, self.ambiguous = model, False
        self.spreads = {signal.name: Spread(signal.range) for signal in model.disturbances}
        self.unexplained: dict[str, float] = {}
        bounds = np.reshape([w.range for w in model.disturbances], (-1, 2)).clip(-1e6, 1e6)
        widths = np.ptp(bounds, axis=1)
        self._middles, self._units = bounds.mean(axis=1), np.where(widths > 1e-290, widths, 1e-6)
        self._slopes = _Slopes(model, [signal.symbol for signal in model.disturbances])
        self._carried: _Slopes | None = None
        nexts = [state.next for state in model.states]
        self._nexts = Evaluator(model.graph, model.symbols, nexts, tight=True)
        self._next = stepper_of(model)

    def add(
        self,
        steps: NDArray[np.int64],
        known: Floats,
        margins: Floats,
        following: Floats,
        after: Floats,
    ) -> None:
        """A row per step. `known` has the states and the drivers, and `following` the next states.

        `margins` and `after` say how far each of those may be off.
        """
        model = self._model
        points, errors, slopes, inverse = self._solve(known, following)
        margin = np.zeros_like(points)
        margin[: known.shape[1]] = margins.T
        doubt = (self._reach(points, margin) + after)[:, :, np.newaxis]
        with np.errstate(invalid="ignore"):
            solved = np.nan_to_num(np.abs(inverse) @ doubt, nan=math.inf, posinf=math.inf)
            left = (doubt + np.abs(slopes) @ solved)[:, :, 0]
        seen = points[known.shape[1] :].T
        for spread, values, doubts in zip(self.spreads.values(), seen.T, solved.T[0], strict=True):
            spread.add(values, doubt=doubts)
        if (solved[:, :, 0] > _NOTABLE * self._units).any():
            self._average(steps, points, margin, after, inverse)
        if model.is_continuous:  # a disturbance that varies within the step can do more
            return
        errors = np.where(abs(errors) > _ROUNDING * (1 + abs(following)) + left, abs(errors), 0)
        for name, error in zip(model.state_names, errors.max(axis=0).tolist(), strict=True):
            if error:
                self.unexplained[name] = max(self.unexplained.get(name, 0.0), error)

    def _reach(self, points: Floats, margin: Floats) -> Floats:
        """How far the next states may be off, with a row per point."""
        lower, upper = self._nexts(points - margin, points + margin)
        return np.asarray(np.nan_to_num(upper - lower, nan=math.inf, posinf=math.inf).T)

    def _solve(self, known: Floats, following: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Gauss-Newton, with each disturbance measured in units of its bound.

        Where several fit, Lawson's reweighting finds those that use the least of any bound.
        Returns the points, the errors left, the slopes, and the inverses of those.
        """
        model, units, count = self._model, self._units, len(self._units)
        shares, weights = np.zeros((len(known), count)), np.ones((len(known), count))
        for number in range(_LAWSON_STEPS if not model.is_continuous else _NEWTON_STEPS):
            points = np.hstack([known, self._middles + shares * units]).T
            errors = wrapped(following - self._next.at(points).T, [s.angle for s in model.states])
            errors, slopes = np.nan_to_num(errors), self._slopes.at(points)
            if not count:
                return points, errors, slopes, slopes.transpose(0, 2, 1)
            reach = np.abs(slopes * units).sum(axis=2, keepdims=True)
            reach[reach < 1e-100] = math.inf  # no disturbance acts there
            system, freedom = slopes * units / reach, weights[:, np.newaxis] ** -0.5
            if number == _NEWTON_STEPS and not self.ambiguous:
                break
            wanted = errors[:, :, np.newaxis] / reach + system @ shares[:, :, np.newaxis]
            shares = (np.linalg.pinv(system * freedom) @ wanted)[:, :, 0] * freedom[:, 0]
            self.ambiguous |= not number and bool(np.linalg.matrix_rank(system).max() < count)
            if self.ambiguous and number < _LAWSON_STEPS - _NEWTON_STEPS:
                weights *= np.abs(shares) + 1e-290
                weights = np.maximum(weights / weights.max(axis=1, keepdims=True), 1e-6)
        inverse = np.linalg.pinv(system) / reach.transpose(0, 2, 1) * units[:, np.newaxis]
        return points, errors, slopes, inverse

    def _average(
        self,
        steps: NDArray[np.int64],
        points: Floats,
        margin: Floats,
        after: Floats,
        inverse: Floats,
    ) -> None:
        """A mean over many steps lies in the bound too, and is far less disturbed by the truth.

        The truth's error e[k] changes the disturbance of step k by G[k] (e[k+1] - J[k] e[k]), for
        the inverse G and the slopes J along the states. In a sum, those terms nearly cancel.
        """
        model, states = self._model, len(self._model.states)
        self._carried = self._carried or _Slopes(model, [state.symbol for state in model.states])
        carried, rounding = inverse @ self._carried.at(points), margin[:states].T
        of_inputs = np.vstack([np.zeros_like(margin[:states]), margin[states:]])
        with np.errstate(invalid="ignore"):
            first, last = _effect(carried, rounding), _effect(inverse, after)
            inner = _effect(inverse[:-1] - carried[1:], rounding[1:])
            each = _effect(inverse, self._reach(points, of_inputs))
        seen = points[len(points) - len(self._units) :].T
        for length in (length for length in _WINDOWS if length <= len(steps)):
            count = len(steps) - length + 1
            unbroken = steps[length - 1 :] - steps[:count] == length - 1
            doubts = first[:count] + last[length - 1 :] + _sums(inner, length - 1)
            doubts = (doubts + _sums(each, length))[unbroken] / length
            means = _sums(seen, length)[unbroken] / length
            for spread, mean, doubt in zip(self.spreads.values(), means.T, doubts.T, strict=True):
                spread.prove(mean, doubt)


def _effect(matrices: Floats, margins: Floats) -> Floats:
    return np.asarray((np.abs(matrices) @ margins[:, :, np.newaxis])[:, :, 0])


def _sums(rows: Floats, length: int) -> Floats:
    return np.asarray(sliding_window_view(rows, length, axis=0).sum(axis=2))
