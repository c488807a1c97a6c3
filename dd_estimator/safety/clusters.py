"""Fewer boxes for a set, without joining parts of it that lie far apart."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from ..errors import InputError
from ..observer.estimate import BoxGroup
from ..observer.projection import project

_MOST_COMBINATIONS = 2**14


def clusters(group: BoxGroup, states: Collection[str], most: int) -> list[BoxGroup]:
    """At most `most` parts, between which one of `states` has a gap wider than any box."""
    pending, found = [group], list[BoxGroup]()
    columns = [column for column, name in enumerate(group.states) if name in states]
    while pending:
        part = pending.pop(0)
        halves = _at_widest_gap(part, columns) if len(found) + len(pending) + 1 < most else []
        pending += halves
        found += [] if halves else [part]
    return found


def _at_widest_gap(group: BoxGroup, columns: list[int]) -> list[BoxGroup]:
    if len(group) < 2 or not columns:
        return []
    lower, upper = group.lower[:, columns], group.upper[:, columns]
    order = np.argsort(lower, axis=0)
    reached = np.maximum.accumulate(np.take_along_axis(upper, order, axis=0))
    gaps = np.take_along_axis(lower, order, axis=0)[1:] - reached[:-1]
    gaps = np.where(gaps > (upper - lower).max(axis=0), gaps, 0.0)
    if not gaps.any():
        return []
    row, column = np.unravel_index(gaps.argmax(), gaps.shape)
    sides = np.split(order[:, column], [row + 1])
    return [BoxGroup(group.states, group.lower[side], group.upper[side]) for side in sides]


def condensed(
    groups: Sequence[BoxGroup], states: Sequence[str], detailed: Collection[str], most: int
) -> BoxGroup:
    """At most `most` boxes over `states` that cover the set.

    They are spent on the groups that hold the `detailed` states. Each other group gives its hull.
    """
    if not all(map(len, groups)):
        raise InputError("the set has no box, or one whose bounds are no interval")
    parts = [group if set(group.states) & set(detailed) else group.merged(1) for group in groups]
    largest = max(map(len, parts), default=1)
    whole = project(parts, states, max(_MOST_COMBINATIONS, largest))
    if len(whole) <= most:
        return whole
    apart = clusters(whole, states, most)
    merged = [part.merged(most // len(apart)) for part in apart]
    lower, upper = np.vstack([m.lower for m in merged]), np.vstack([m.upper for m in merged])
    return BoxGroup(whole.states, lower, upper)
