"""Numbers over a run of any length, in a fixed amount of memory."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..interval.compiler.jit import Floats

_BATCH = 256  # steps


class Envelope:
    """The least and the most of some numbers in each column, which is a run of `stride` steps.

    Steps come in order. NaN stands for no value. `derive` may add numbers to a batch of steps.
    """

    def __init__(
        self,
        steps: int,
        columns: int,
        numbers: int,
        derive: Callable[[Floats], Floats] = np.asarray,
    ) -> None:
        self.stride = -(-steps // columns)
        self.columns = -(-steps // self.stride)
        self._least, self._most = np.full((2, self.columns, numbers), math.nan)
        self._derive, self._steps, self._rows = derive, list[int](), list[Sequence[float]]()

    def add(self, step: int, values: Sequence[float]) -> None:
        self._steps.append(step)
        self._rows.append(values)
        if len(self._steps) == _BATCH:
            self._flush()

    def bounds(self) -> tuple[Floats, Floats]:
        """Each has a row per column."""
        self._flush()
        return self._least, self._most

    def _flush(self) -> None:
        if self._steps:
            at, starts = np.unique(np.array(self._steps) // self.stride, return_index=True)
            rows = self._derive(np.array(self._rows, float))
            self._least[at] = np.fmin(self._least[at], np.fmin.reduceat(rows, starts))
            self._most[at] = np.fmax(self._most[at], np.fmax.reduceat(rows, starts))
            self._steps, self._rows = [], []
