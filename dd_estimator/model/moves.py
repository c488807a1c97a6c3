"""A step of the model as a linear relaxation over a hull, for many steps at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..interval.compiler.jit import Floats
from ..interval.lanes import padded
from .evaluator import tape_runner
from .model import Model
from .symbolic.affine import Relaxation
from .symbolic.derivative import derivative
from .symbolic.enclosure import Enclosures
from .symbolic.expression import Expr
from .symbolic.tape import Assembly, Tape


class Moves(Protocol):
    """x_next = A x + E ξ + rest with |ξ| ≤ 1, for every x in a hull.

    A drive says what moves a step: a row for each stretch of time in it, with that stretch's
    length in seconds and then the lower and upper bound of each of the model's drivers.
    """

    entries: list[tuple[int, int]]  # row and column in [A E], by row; each row starts with (i, i)
    disturbances: int  # the columns of E
    curved: list[bool]  # whether each state's width bears on the remainders
    at_once: int  # the most steps that are worth relaxing in one call

    def relax(self, hulls: Floats, drives: Sequence[Floats]) -> Floats:
        """From (steps, n, 2) to a matrix of boxes with a column per step.

        It has an interval for each entry, and then each state's rest, image and change.
        """
        ...


def curved_states(model: Model, functions: Sequence[Expr]) -> list[bool]:
    """The states that occur in a slope, or whose own slope is uncertain."""
    mask = 0
    known = sum(driver.symbol.variables for driver in model.drivers)
    for function in functions:
        for variable in model.graph.members(function.variables & ~known):
            mask |= derivative(model.graph, function, variable).variables
    return [bool(state.symbol.variables & mask) for state in model.states]


class DiscreteMoves:
    """A disturbance gets a column only if it drives several states. Others join the rest."""

    at_once = 2**30

    def __init__(self, model: Model) -> None:
        n, nexts, assembly = len(model.states), [state.next for state in model.states], Assembly()
        tape, given = Tape(assembly), model.symbols[: n + len(model.drivers)]
        shared = {
            signal.symbol: signal.range
            for signal in model.disturbances
            if sum(bool(signal.symbol.variables & function.variables) for function in nexts) > 1
            and signal.range[1] - signal.range[0] < 1e290
        }
        box = {symbol: tape.load(row) for row, symbol in enumerate(given)}
        box |= {signal.symbol: tape.constant(signal.range) for signal in model.disturbances}
        relaxation = Relaxation(model.graph, tape, box, given[:n], shared)
        forms = Enclosures(model.graph, tape, box)
        column_of = {symbol: column for column, symbol in enumerate((*given[:n], *shared))}
        self.entries, slopes, rests = list[tuple[int, int]](), [], []
        for row, state in enumerate(model.states):
            line = relaxation.line(state.next)
            for symbol, slope in ({state.symbol: tape.constant((0.0, 0.0))} | line.slopes).items():
                self.entries.append((row, column_of[symbol]))
                slopes.append(slope)
            change = forms.natural(model.graph.subtract(state.next, state.symbol))
            rests += [line.rest, line.range, change]
        for row, value in enumerate([*slopes, *rests], start=len(given)):
            tape.store(row, value)
        tape.finish()
        self.disturbances, self.curved = len(shared), curved_states(model, nexts)
        self._machine, self._given = assembly.machine(columns=0), 2 * len(given)
        self._rows, self._run = self._given + 2 * (len(slopes) + len(rests)), tape_runner()

    def relax(self, hulls: Floats, drives: Sequence[Floats]) -> Floats:
        count, rows = len(hulls), hulls[0].size
        boxes = np.zeros((self._rows, padded(count)))
        boxes[:rows, :count] = hulls.reshape(count, rows).T
        boxes[rows : self._given, :count] = np.concatenate(drives)[:, 1:].T
        self._run(self._machine, boxes, count)
        return boxes[self._given :]
