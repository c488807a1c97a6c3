"""Choosing which states share a collection of boxes. Any choice is sound.

A reading can only narrow an unmeasured state through boxes that hold both, but every further
state in a group thins out its boxes. So states are joined in order of need, up to a size.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from ..errors import InputError
from ..model.derivative import derivative
from ..model.evaluator import Evaluator
from ..model.model import Model
from ..text import suggestion

SMALL_MODEL = 3  # up to this many states are always one group
LARGEST_GROUP = 6

Groups = tuple[tuple[int, ...], ...]


def named_groups(model: Model, groups: Iterable[Sequence[str]]) -> Groups:
    """The groups as given. A state that none lists is a group of its own."""
    free = {name: index for index, name in enumerate(model.state_names)}
    result = []
    for group in groups:
        if isinstance(group, str):
            raise InputError(f"groups: expected lists of states, not the text '{group}'")
        for name in group:
            if name not in model.state_names:
                hint = suggestion(str(name), model.state_names)
                raise InputError(f"groups: '{name}' is not a state{hint}")
            if name not in free or group.count(name) > 1:
                raise InputError(f"groups: '{name}' is listed twice")
        result.append(tuple(sorted(free.pop(name) for name in group)))
    return tuple(sorted([*filter(None, result), *((index,) for index in free.values())]))


def automatic_groups(model: Model) -> Groups:
    count = len(model.states)
    if count <= SMALL_MODEL:
        return (tuple(range(count)),)
    group_of = {state: (state,) for state in range(count)}
    for a, b in _wishes(model):
        if a not in group_of[b] and len(group_of[a]) + len(group_of[b]) <= LARGEST_GROUP:
            joined = tuple(sorted(group_of[a] + group_of[b]))
            group_of.update(dict.fromkeys(joined, joined))
    return tuple(sorted(set(group_of.values())))


def _wishes(model: Model) -> list[tuple[int, int]]:
    """Pairs of states that should share a group, the most important first."""
    seen_together = [model.states_in(sensor.function) for sensor in model.sensors]
    wishes = [(states[0], other) for states in seen_together for other in states[1:]]
    strength = _couplings(model)
    sources: dict[int, list[int]] = {}
    targets: dict[int, list[int]] = {}
    for source, target in sorted(strength, key=lambda edge: -strength[edge]):
        sources.setdefault(target, []).append(source)
        targets.setdefault(source, []).append(target)

    # Each unmeasured state joins the state through which it reaches a sensor most directly.
    distance = {state: 0 for states in seen_together for state in states}
    pending = deque(distance)
    while pending:
        state = pending.popleft()
        if distance[state]:
            nearer = (t for t in targets[state] if distance.get(t) == distance[state] - 1)
            wishes.append((state, next(nearer)))
        for source in sources.get(state, ()):
            if source not in distance:
                distance[source] = distance[state] + 1
                pending.append(source)

    # A state that is measured on its own is narrow, and its hull says nearly all about it.
    pinned = {states[0] for states in seen_together if len(states) == 1}
    loose = [edge for edge in strength if edge[0] not in pinned]
    return wishes + sorted(loose, key=lambda edge: -strength[edge])


def _couplings(model: Model) -> dict[tuple[int, int], float]:
    """How far one state's initial width moves another in a step, in units of the latter's."""
    edges = [
        (source, target)
        for target, state in enumerate(model.states)
        for source in model.states_in(state.next)
        if source != target
    ]
    states, signals = model.states, (*model.inputs, *model.disturbances)
    slopes = [derivative(model.graph, states[t].next, states[s].symbol) for s, t in edges]
    box = np.array([state.initial for state in states] + [signal.range for signal in signals])
    lower, upper = Evaluator(model.graph, model.symbols, slopes)(box[:, 0], box[:, 1])
    widths = [(state.initial[1] - state.initial[0]) or state.scale for state in states]
    sizes = np.maximum(-lower, upper).tolist()
    return {
        (source, target): size * widths[source] / widths[target]
        for (source, target), size in zip(edges, sizes, strict=True)
    }
