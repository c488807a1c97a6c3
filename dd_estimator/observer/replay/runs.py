"""A whole log at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...interval.compiler.jit import Floats
from ..arguments import as_array
from ..estimate import Estimate, Status


@dataclass(frozen=True, eq=False)
class Run:
    """The hull and the status at each step, with a row per step."""

    hulls: Floats
    status: np.ndarray[tuple[int, ...], np.dtype[np.object_]]

    @staticmethod
    def empty(steps: int, states: int) -> Run:
        return Run(np.empty((steps, 2 * states)), np.empty(steps, object))

    @property
    def lower(self) -> Floats:
        return self.hulls[:, : self.hulls.shape[1] // 2]

    @property
    def upper(self) -> Floats:
        return self.hulls[:, self.hulls.shape[1] // 2 :]

    def record(self, step: int, estimate: Estimate) -> None:
        self.hulls[step] = estimate._data[: self.hulls.shape[1]]
        self.mark(slice(step, step + 1), estimate.status)

    def mark(self, steps: slice, status: Status) -> None:
        self.status[steps].fill(status)


def tables(
    inputs: ArrayLike | None, readings: ArrayLike | None, widths: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Both with a row per step. Inputs may lack the last row, which drives no step."""
    if readings is None and inputs is None:
        raise InputError("give inputs or readings, with a row per step")
    u, y = (
        None
        if rows is None or not (width or np.size(rows) or np.ndim(rows) == 2)
        else _table(rows, width, kind)
        for rows, width, kind in zip(
            (inputs, readings), widths, ("input", "measurement"), strict=True
        )
    )
    steps = len(y) if y is not None else len(u) if u is not None else 0
    if u is not None and len(u) not in (steps, steps - 1):
        raise InputError(f"{len(u)} rows of inputs for {steps} rows of readings")
    padded = np.full((steps, widths[0]), np.nan)
    if u is not None:
        padded[: len(u)] = u
    return padded, np.full((steps, widths[1]), np.nan) if y is None else y


def _table(rows: Any, width: int, kind: str) -> Floats:
    shape = (len(rows),) if width == 1 and np.ndim(rows) == 1 else (len(rows), width)
    return as_array(rows, shape, kind).reshape(len(rows), width)
