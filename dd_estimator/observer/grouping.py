"""Choosing which states share a collection of boxes. Any choice is sound.

A reading can only narrow an unmeasured state through boxes that hold both, but every further
state in a group thins out its boxes. So states are joined in order of need, up to a size.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..errors import InputError
from ..interval.compiler.jit import Floats
from ..model.evaluator import Evaluator
from ..model.model import Model
from ..model.symbolic.derivative import derivative
from ..text import suggestion

SMALL_MODEL = 3  # up to this many states are always one group
LARGEST_GROUP = 6  # unless a measurement or dense coupling holds more together
_SPARSE = 2  # states outside its group that one may depend on
_STRONG, _NEGLIGIBLE = 0.01, 0.001  # couplings, as `_couplings` measures them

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
    group_of = {state: frozenset([state]) for state in range(count)}

    def join(states: Iterable[int], most: int = count) -> None:
        parts = {group_of[state] for state in states}
        if len(parts) > 1 and sum(map(len, parts)) <= most:
            joined = frozenset().union(*parts)
            group_of.update(dict.fromkeys(joined, joined))

    seen_together = [model.states_in(sensor.function) for sensor in model.sensors]
    strength = _couplings(model)
    edges = sorted(strength, key=lambda edge: -strength[edge])
    for states in seen_together:
        join(states)
    for item in model.invariants:
        join(model.states_in(item.sensor.function), LARGEST_GROUP)
    for edge in _ways_to_sensors(edges, {state for states in seen_together for state in states}):
        join(edge, LARGEST_GROUP)

    # A state that is measured on its own is narrow, and its hull says nearly all about it,
    # unless it acts strongly on a group that has boxes to spare.
    pinned = {states[0] for states in seen_together if len(states) == 1}
    for edge in sorted(edges, key=lambda edge: edge[0] in pinned):
        spare = any(group_of[state] <= pinned for state in edge)
        if edge[0] not in pinned or (spare and strength[edge] >= _STRONG):
            join(edge, LARGEST_GROUP)

    # Hulls lose too much for a state that depends on many others, so dense parts stay whole.
    sources: dict[int, list[int]] = {}
    for source, target in edges:
        if strength[source, target] >= _NEGLIGIBLE:
            sources.setdefault(target, []).append(source)
    for target, needed in sources.items():
        if len(set(needed) - group_of[target]) > _SPARSE:
            join([target, *needed])
    return tuple(sorted(tuple(sorted(group)) for group in set(group_of.values())))


def _ways_to_sensors(edges: list[tuple[int, int]], seen: set[int]) -> Iterator[tuple[int, int]]:
    """Each unmeasured state, with the state through which it reaches a sensor most directly."""
    sources: dict[int, list[int]] = {}
    targets: dict[int, list[int]] = {}
    for source, target in edges:
        sources.setdefault(target, []).append(source)
        targets.setdefault(source, []).append(target)
    distance = dict.fromkeys(sorted(seen), 0)
    pending = deque(distance)
    while pending:
        state = pending.popleft()
        if distance[state]:
            yield state, next(t for t in targets[state] if distance.get(t) == distance[state] - 1)
        for source in sources.get(state, ()):
            if source not in distance:
                distance[source] = distance[state] + 1
                pending.append(source)


def observed_states(model: Model) -> set[int]:
    """Those on which some measurement depends, if only through the dynamics."""
    pending = [state for sensor in model.sensors for state in model.states_in(sensor.function)]
    reached = set()
    while pending:
        if (state := pending.pop()) not in reached:
            reached.add(state)
            pending += model.states_in(model.states[state].next)
    return reached


def initial_slopes(model: Model, edges: Sequence[tuple[int, int]]) -> tuple[Floats, Floats]:
    """Bounds over the initial box on the slope of each target's next value along its source."""
    states, signals = model.states, (*model.drivers, *model.disturbances)
    slopes = [derivative(model.graph, states[t].next, states[s].symbol) for s, t in edges]
    box = np.array([state.initial for state in states] + [signal.range for signal in signals])
    return Evaluator(model.graph, model.symbols, slopes)(box[:, 0], box[:, 1])


def _couplings(model: Model) -> dict[tuple[int, int], float]:
    """How far one state's initial width moves another in a step, in units of the latter's."""
    edges = [
        (source, target)
        for target, state in enumerate(model.states)
        for source in model.states_in(state.next)
        if source != target
    ]
    states, (lower, upper) = model.states, initial_slopes(model, edges)
    spans = [state.initial[1] - state.initial[0] for state in states]
    widths = [w if 0 < w < math.inf else s.scale for w, s in zip(spans, states, strict=True)]
    sizes = np.maximum(-lower, upper).tolist()
    return {
        (source, target): size * widths[source] / widths[target]
        for (source, target), size in zip(edges, sizes, strict=True)
    }
