"""Evaluating expressions over boxes from Python."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..interval.jit import Floats, entry_point
from ..interval.lanes import padded
from ..interval.machine import run_once
from .enclosure import Enclosures
from .expression import Expr, Graph
from .tape import Assembly, Tape


class Evaluator:
    """Encloses `functions` over boxes of `variables`, by the natural form or the tight one."""

    def __init__(
        self,
        graph: Graph,
        variables: Sequence[Expr],
        functions: Sequence[Expr],
        *,
        tight: bool = False,
    ) -> None:
        assembly = Assembly()
        tape = Tape(assembly)
        forms = Enclosures(graph, tape, {v: tape.load(row) for row, v in enumerate(variables)})
        for row, function in enumerate(functions, start=len(variables)):
            tape.store(row, forms.tight(function) if tight else forms.natural(function))
        tape.finish()
        self._machine = assembly.machine(columns=0)
        self._inputs, self._rows = len(variables), len(variables) + len(functions)
        self._run = entry_point(run_once, self._machine, np.zeros((2, 2)), 0)

    def __call__(self, lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
        """Takes a row per variable and gives a row per function: a value, or a column per box."""
        shape = np.shape(lower)[1:]
        count = shape[0] if shape else 1
        boxes = np.zeros((2 * self._rows, padded(count)))
        boxes[0 : 2 * self._inputs : 2, :count] = np.reshape(lower, (self._inputs, count))
        boxes[1 : 2 * self._inputs : 2, :count] = np.reshape(upper, (self._inputs, count))
        self._run(self._machine, boxes, count)
        results = boxes[2 * self._inputs :, slice(count) if shape else 0]
        return results[0::2], results[1::2]

    def at(self, points: ArrayLike) -> Floats:
        """Values at points, good to about 1e-13 but not guaranteed; NaN where undefined."""
        lower, upper = self(points, points)
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(upper - lower), 0.5 * lower + 0.5 * upper, np.nan)
