"""Dividing boxes of poses. Two halves share their cut, so no pose is lost."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from ..interval.compiler.jit import Floats, entry_point

_NEARLY_WIDEST = 0.6


def halves(boxes: Floats, lever: float) -> Floats:
    """Each box halved along its widest sides. A radian counts as `lever` metres."""
    parts = np.empty((8 * len(boxes), boxes.shape[1]))
    return parts[: _kernel()(np.ascontiguousarray(boxes), float(lever), parts)]


@cache
def _kernel() -> Any:
    return entry_point(_halve, np.zeros((1, 1)), 1.0, np.zeros((1, 1)))


def _halve(boxes: Floats, lever: float, parts: Floats) -> int:
    count = 0
    for box in boxes:
        widths = box[1] - box[0], box[3] - box[2], (box[5] - box[4]) * lever
        first, wide = count, _NEARLY_WIDEST * max(widths[0], widths[1], widths[2])
        for column in range(len(box)):
            parts[count, column] = box[column]
        count += 1
        for side in range(3):
            if widths[side] >= wide:
                middle, so_far = 0.5 * (box[2 * side] + box[2 * side + 1]), count - first
                for part in range(first, count):
                    for column in range(len(box)):
                        parts[part + so_far, column] = parts[part, column]
                    parts[part, 2 * side + 1] = parts[part + so_far, 2 * side] = middle
                count += so_far
    return count
