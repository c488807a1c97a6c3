"""Deciding from the model alone whether a horizon pays, and how long it can be."""

from __future__ import annotations

from ...interval.lanes import WIDTH
from ...model.model import Model
from ..grouping import initial_slopes

_FEW, _MANY = 3, 48  # boxes resolve this few states, and a default horizon no more than this many
_SHORTEST, _LONGEST = 24, 200
_OPERATIONS_PER_SECOND = 5e8  # on lanes, in a third of the time of a current desktop core


def automatic_horizon(model: Model) -> int:
    n = len(model.states)
    # The boxes of a differential equation are dear, so a horizon adds little to their cost.
    if not _FEW - model.is_continuous < n <= _MANY:
        return 0
    edges = [(s, t) for t, state in enumerate(model.states) for s in model.states_in(state.next)]
    seen = [model.states_in(sensor.function) for sensor in model.sensors]
    coupled = any(source != target for source, target in edges)
    if not (coupled or any(len(states) > 1 for states in seen)) or _boxes_suffice(model, edges):
        return 0
    blocks, per_block = -(-2 * n // WIDTH), 1.5 * n * len(edges) + 4 * n * n + 100
    affordable = _OPERATIONS_PER_SECOND * model.period / (3 * blocks * per_block)
    return int(min(max(affordable, _SHORTEST), _LONGEST))


def _boxes_suffice(model: Model, edges: list[tuple[int, int]]) -> bool:
    """If no state ever pushes another down, a hull's corners go to corners and nothing wraps.

    With most states measured on their own, there is then little left to correlate.
    """
    read = [model.states_in(sensor.function) for sensor in model.sensors]
    if 2 * len({states[0] for states in read if len(states) == 1}) <= len(model.states):
        return False
    lower, _ = initial_slopes(model, edges)
    return bool((lower > -1e-100).all())
