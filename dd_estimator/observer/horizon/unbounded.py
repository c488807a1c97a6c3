"""Finding first bounds on states that start without any, such as a velocity from two positions.

The window cannot: its slopes are rounded, and any error in a slope, times an unbounded state, is
unbounded. Here the slopes are intervals. Let z be the state at some earlier step. Each later state
is X [z; 1; W] for an interval matrix X, and whatever is bounded since gives an equation
H z + c = 0. With Y near the inverse of H, z = -Y c + (I - Y H) z, which bounds z once I - Y H is
small. The bounds are rough, and the window then narrows them.

W stands for a number that is larger than any other, so a row that has it says nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...interval import numeric
from ...interval.compiler.jit import Floats
from ...model.evaluator import Evaluator
from ...model.flow.validated import Flow
from ...model.model import Model, Sensor
from ...model.symbolic.derivative import derivative
from ...model.symbolic.expression import Expr
from ..grouping import observed_states
from .matrices import FAR, Matrix
from .solver import Addition

_ONE, _WILD = -2, -1  # the last columns, after those of z
_EQUATIONS_PER_STATE = 8  # the newest are kept


class Equations(NamedTuple):
    states: Matrix  # (n + 2, n + 2): X, with rows that keep 1 and W
    zeros: Matrix  # (equations, n + 2): [H c 0]
    age: int  # moves since z


class _Lines:
    """Functions as interval rows over [x; 1; W], with slopes only along unbounded states."""

    def __init__(self, model: Model, functions: Sequence[Expr], others: Sequence[Expr]) -> None:
        graph, symbols = model.graph, [state.symbol for state in model.states]
        rows, terms = list[int](), list[Expr]()
        for row, function in enumerate(functions):
            parts = [function]
            if function.op == "sum":
                parts = [
                    graph.constant(function.offset),
                    *map(graph.scale, function.weights, function.args),
                ]
            rows, terms = rows + [row] * len(parts), terms + parts
        pairs = [(at, i) for at, term in enumerate(terms) for i in model.states_in(term)]
        slopes = [derivative(graph, terms[at], symbols[i]) for at, i in pairs]
        self._terms, self._states = np.array(pairs, np.intp).reshape(-1, 2).T
        self._sums = Matrix.of(np.equal.outer(np.arange(len(functions)), rows).astype(float))
        self._evaluate = Evaluator(graph, [*symbols, *others], [*terms, *slopes])

    def __call__(self, hull: Floats, others: Floats) -> Matrix:
        """An unbounded term is its value where the unbounded states are 0, plus its slopes."""
        n, count, free = len(hull), self._sums.middle.shape[1], _free(hull)[:, np.newaxis]
        around = np.where(
            free, np.column_stack([hull[:, 0].clip(max=0), hull[:, 1].clip(min=0)]), hull
        )
        boxes = np.stack(
            [np.vstack([box, others]) for box in (hull, np.where(free, 0.0, hull), around)], -1
        )
        whole, at_zero, slopes = np.stack(
            self._evaluate(boxes[:, 0], boxes[:, 1]), axis=-1
        ).swapaxes(0, 1)
        sloped = _free(whole[:count])
        bounds = np.zeros((count, n + 2, 2))
        bounds[:, _ONE] = np.where(sloped[:, np.newaxis], at_zero[:count], whole[:count])
        used = sloped[self._terms] & free[self._states, 0]
        bounds[self._terms[used], self._states[used]] = slopes[count:][used]
        return self._sums @ _tamed(bounds)


class Unbounded:
    def __init__(self, model: Model, steps: int) -> None:
        self._model, self._longest = model, max(steps, 4 * len(model.states))
        n, observed = len(model.states), sorted(observed_states(model))
        self._watched = np.array([*observed, *(n + i for i in observed)], np.intp)
        self._noise = np.reshape([signal.range for signal in model.disturbances], (-1, 2))
        self._plain = np.array([not state.angle for state in model.states])
        self._sensors: dict[Sensor, _Lines] = {}

    def narrowed(
        self, step: Addition, known: Equations | None
    ) -> tuple[Addition, Equations | None]:
        """The step with what the equations add to its hull, and the equations for the next one."""
        if not np.isinf(step.hull[self._watched]).any():
            return step, None
        n, hull = len(self._model.states), step.hull.reshape(2, -1).T.copy()
        if known is None or known.age > self._longest:
            known = Equations(Matrix.of(np.eye(n + 2)), Matrix.of(np.zeros((0, n + 2))), 0)
        with np.errstate(all="ignore"):
            states, before = known.states, step.before.reshape(2, -1).T
            if step.drive is not None:
                states = _finite(self._move(before, step.drive) @ _within(states, before))
            bounded = np.flatnonzero(~_free(hull) & self._plain)
            found = [states[bounded] - _constants(hull[bounded], n)]
            states = _within(states, hull)
            zeros = Matrix.stacked(
                [known.zeros, *found, *(row @ states for row in self._readings(step, hull))]
            )
            zeros = _finite(zeros)
            zeros = zeros[zeros.used[:, :n].any(axis=1) & ~zeros.used[:, _WILD]]
            zeros = zeros[-_EQUATIONS_PER_STATE * n :]
            first, solved = _solution(zeros)
            usable = ~states.used[:n][:, np.append(~solved, [False, True])].any(axis=1)
            lower, upper = (states[:n] @ first).bounds()
        usable &= self._plain
        hull[usable, 0] = np.fmax(hull[usable, 0], lower[usable, 0])
        hull[usable, 1] = np.fmin(hull[usable, 1], upper[usable, 0])
        if (hull[:, 0] > hull[:, 1]).any():  # the window will find that nothing is left
            return step, None
        age = known.age + (step.drive is not None)
        return step._replace(hull=hull.T.ravel()), Equations(states, zeros, age)

    @cached_property
    def _dynamics(self) -> _Lines:
        model = self._model
        functions = [state.rate or state.next for state in model.states]
        return _Lines(model, functions, model.symbols[len(model.states) :])

    @cached_property
    def _flow(self) -> Flow:
        return Flow(self._model, range(len(self._model.states)))

    def _move(self, hull: Floats, drive: Floats) -> Matrix:
        """M, with [x_next; 1; W] = M [x; 1; W]. An angle's row only holds modulo 2π."""
        model, n = self._model, len(hull)
        drivers = np.column_stack([drive[:, 1::2].min(axis=0), drive[:, 2::2].max(axis=0)])
        last = np.eye(n + 2)[n:]
        if not model.is_continuous:
            return Matrix.stacked(
                [self._dynamics(hull, np.vstack([drivers, self._noise])), Matrix.of(last)]
            )
        length = float(drive[:, 0].sum())
        doubt = length * (len(drive) + 4) * 2.0**-50
        if model.clock:
            drivers[-1, 1] = numeric.above(drivers[-1, 1] + length + doubt)
        tube = self._flow(hull.reshape(-1, 1), [drive]).tube[:, :, 0]
        rates = Matrix.stacked(
            [self._dynamics(tube, np.vstack([drivers, self._noise])), Matrix.of(0 * last)]
        )
        return (rates @ Matrix(length * np.eye(n + 2), doubt * np.eye(n + 2))).exponential()

    def _readings(self, step: Addition, hull: Floats) -> list[Matrix]:
        """Rows over [x; 1; W] that are 0, from readings of several unbounded states at once."""
        model, free, rows = self._model, _free(hull), []
        for at, index in enumerate(step.which.tolist()):
            item, reading = model.measurements[index], (step.lower[at], step.upper[at])
            sensor = item.sensor
            if sensor.angle or not model.is_certain(sensor) or not np.isfinite(reading).all():
                continue
            if free[model.states_in(sensor.function)].any():
                if sensor not in self._sensors:
                    others = [*(driver.symbol for driver in model.read_drivers), *sensor.columns]
                    self._sensors[sensor] = _Lines(model, [sensor.function], others)
                given = np.vstack(
                    [step.inputs[at if len(step.inputs) > 1 else 0], np.reshape(item.row, (-1, 2))]
                )
                value = np.array([[numeric.below(reading[0]), numeric.above(reading[1])]])
                value_less_noise = _constants(value, len(hull)) - _constants(
                    np.array([item.noise]), len(hull)
                )
                rows.append(self._sensors[sensor](hull, given) - value_less_noise)
        return rows


def _free(bounds: Floats) -> NDArray[np.bool_]:
    """Which of these intervals, along the last axis, count as unbounded."""
    return np.asarray(~(np.abs(bounds).max(axis=-1) < FAR))


def _tamed(bounds: Floats) -> Matrix:
    """From (rows, n + 2, 2). A row with an unbounded entry becomes ±W."""
    wild = _free(bounds).any(axis=1)
    bounds[wild] = 0.0
    bounds[wild, _WILD] = -1.0, 1.0
    return Matrix.between(bounds[..., 0], bounds[..., 1])


def _finite(rows: Matrix) -> Matrix:
    return _tamed(np.stack(rows.bounds(), axis=-1))


def _constants(intervals: Floats, n: int) -> Matrix:
    bounds = np.zeros((len(intervals), n + 2, 2))
    bounds[:, _ONE] = intervals
    return _tamed(bounds)


def _within(states: Matrix, hull: Floats) -> Matrix:
    """X with each bounded state's row replaced by its bounds."""
    bounded, (middle, radius) = (
        np.flatnonzero(~_free(hull)),
        (states.middle.copy(), states.radius.copy()),
    )
    fixed = _constants(hull[bounded], len(hull))
    middle[bounded], radius[bounded] = fixed.middle, fixed.radius
    return Matrix(middle, radius)


def _solution(zeros: Matrix) -> tuple[Matrix, NDArray[np.bool_]]:
    """[z; 1; 0] as a column, and which of z it bounds. Unconnected states are solved apart."""
    n = zeros.middle.shape[1] - 2
    middle, radius, solved = np.eye(n + 2)[:, [_ONE]], np.zeros((n + 2, 1)), np.zeros(n, bool)
    used = zeros.used[:, :n]
    linked = used.T @ used
    for _ in range(n.bit_length()):
        linked = linked @ linked
    for members in np.unique(linked[linked.any(axis=1)], axis=0):
        rows = zeros[used[:, members].any(axis=1)]
        if solution := rows[:, np.flatnonzero(members)].solution(rows[:, [_ONE]]):
            middle[:n][members], radius[:n][members], solved[members] = (
                solution.middle,
                solution.radius,
                True,
            )
    return Matrix(middle, radius), solved
