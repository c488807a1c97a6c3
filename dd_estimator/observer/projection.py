"""The boxes of a set as seen on some of its states, whichever groups those are in."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..interval.compiler.jit import Floats
from .box_group import BoxGroup

_MOST_COMBINATIONS = 256


def project(groups: Iterable[BoxGroup], states: Sequence[str], max_boxes: int) -> BoxGroup:
    """Every combination of a box from each group that matters, merged if there are too many."""
    parts = []
    for group in groups:
        if used := [at for at, name in enumerate(group.states) if name in states]:
            names = tuple(group.states[at] for at in used)
            parts.append(BoxGroup(names, group.lower[:, used], group.upper[:, used]))
    if sorted(name for part in parts for name in part.states) != sorted(states):
        raise InputError(f"the set does not bound each of {', '.join(states)} once")
    for part in parts:
        proper = (part.lower <= part.upper) & (part.lower < math.inf) & (part.upper > -math.inf)
        if not len(part) or not proper.all():
            raise InputError("the set has no box, or one whose bounds are no interval")
    if math.prod(map(len, parts)) > max_boxes:
        parts = [part.merged(int(max_boxes ** (1 / len(parts)))) for part in parts]
    total, stride = math.prod(map(len, parts)), 1
    lower, upper = np.empty((2, total, len(states)))
    for part in parts:
        columns = [states.index(name) for name in part.states]
        choice = np.arange(total) // stride % len(part)
        lower[:, columns], upper[:, columns] = part.lower[choice], part.upper[choice]
        stride *= len(part)
    return BoxGroup(tuple(states), lower, upper)


def stacked(
    sets: Sequence[Sequence[BoxGroup]], states: Sequence[str]
) -> tuple[Floats, Floats, NDArray[np.intp]]:
    """The boxes of an observer's sets side by side, with a row per state; and each one's set."""
    home = next((at for at, group in enumerate(sets[0]) if set(states) <= set(group.states)), None)
    parts = [
        project(groups, states, _MOST_COMBINATIONS) if home is None else groups[home]
        for groups in sets
    ]
    rows = [parts[0].states.index(name) for name in states]
    lower = np.concatenate([part.lower for part in parts]).T[rows]
    upper = np.concatenate([part.upper for part in parts]).T[rows]
    return lower, upper, np.repeat(np.arange(len(sets)), list(map(len, parts)))
