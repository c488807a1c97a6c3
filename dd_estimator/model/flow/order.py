"""Ordering the states of a large system so that those that act on each other are close."""

from __future__ import annotations

from collections.abc import Sequence

from ..model import Model

_MOST_LINKS = 24


def banded_order(model: Model, states: Sequence[int]) -> list[int]:
    """Cuthill and McKee's order: breadth first, from a state at the rim. Any order is sound.

    A state that is linked to very many, such as an unknown conductivity, is near to all and so
    says nothing about the order. Those come last.
    """
    linked: dict[int, set[int]] = {state: set() for state in states}
    for state in states:
        for source in model.states_in(model.states[state].next):
            if source != state and source in linked:
                linked[state].add(source)
                linked[source].add(state)
    hubs = [state for state in states if len(linked[state]) > _MOST_LINKS]
    order, placed = list[int](), set(hubs)

    def reached_from(start: int) -> list[int]:
        found, seen = [start], {start}
        for state in found:
            new = sorted(
                linked[state] - seen - placed, key=lambda other: (len(linked[other]), other)
            )
            found += new
            seen.update(new)
        return found

    for state in states:
        if state not in placed:
            part = reached_from(reached_from(state)[-1])
            order += reversed(part)
            placed.update(part)
    return order + hubs
