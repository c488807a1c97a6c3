"""Taking a long step of a differential equation as several moves of the window.

Within one move, the remainder of each substep is boxed and carried to the move's end, and the
equation is relaxed over boxes that only grow. Between two moves the horizon narrows both.
"""

from __future__ import annotations

import math

import numpy as np

from ...interval import numeric
from ...interval.compiler.jit import Floats
from .layout import Shape

# Logarithms of how much a box grows: within a step that is worth parting, and then within a part.
_LONG, _SHORT = 0.5, 0.08
_FADED = 0.3  # a mode that shrinks to less than this within a move does not count
_MOST_PARTS = 8
_LEAST_STEPS = 24  # that the window must still span
_GRID = 64  # a stretch is cut at multiples of 1/64 of it, which add up exactly


def parts_wanted(shape: Shape, slopes: Floats, share: float, slots: int) -> int:
    """From the slopes A of a move over this share of a step.

    A box grows by the spectral radius of |A|. One that A turns by an angle would grow by about that
    angle if it were turned in small parts, which |A| does not show past an eighth of a turn.
    """
    n = len(shape.angles)
    matrix = np.zeros((n, n))
    matrix[np.repeat(np.arange(n), np.diff(shape.rows)), shape.columns] = slopes
    if not np.isfinite(matrix).all():
        return 1
    modes, of_sizes = np.linalg.eigvals([matrix, np.abs(matrix)])
    turn = np.abs(np.angle(modes[np.abs(modes) > _FADED])).max(initial=0.0)
    growth = max(math.log(max(np.abs(of_sizes).max(), 1.0)), turn) / share
    wanted = math.ceil(growth / _SHORT) if growth > _LONG else 1
    return max(min(wanted, _MOST_PARTS, slots // _LEAST_STEPS), 1)


def parted(drive: Floats, parts: int, *, timed: bool) -> list[Floats]:
    """Drives of about equal length that make up this one. With `timed`, rows end in their start."""
    total = float(drive[:, 0].sum())
    if not total > 0.0:
        return [drive]
    rows: list[list[Floats]] = [[] for _ in range(parts)]
    start = 0.0
    for stretch in drive:
        length, done = float(stretch[0]), 0
        part = min(int(start / total * parts), parts - 1)
        while done < _GRID:
            until = _GRID
            if part < parts - 1 and length > 0.0:
                until = round(min(_GRID * ((part + 1) * total / parts - start) / length, _GRID))
            if until > done:
                row = stretch.copy()
                row[0] = length * ((until - done) / _GRID)
                if timed:
                    passed = length * (done / _GRID)
                    row[-2] = numeric.below(row[-2] + numeric.below(numeric.below(passed)))
                    row[-1] = numeric.above(row[-1] + numeric.above(numeric.above(passed)))
                rows[part].append(row)
                done = until
            part += 1
        start += length
    return [np.array(stretches) for stretches in rows if stretches]
