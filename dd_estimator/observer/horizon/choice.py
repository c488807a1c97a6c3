"""Deciding from the model alone whether a horizon pays, and how much of it the period allows."""

from __future__ import annotations

import math

from ...interval.lanes import WIDTH
from ...model.model import Model
from ..grouping import initial_slopes, observed_states

_FEW, _MANY = 3, 48  # boxes resolve this few states, and a default horizon no more than this many
_SHORTEST, _LONGEST = 24, 200
_OPERATIONS_PER_SECOND = 1.5e9  # on lanes, on a current desktop core
_SHARE = 1 / 3  # of the period that the window may take
_OVERHEAD, _FLOW_OVERHEAD = 1e-4, 4e-4  # the least seconds for a step with any horizon
_OFFLINE = 0.02  # seconds for a step that cannot keep up with its period anyway


def automatic_horizon(model: Model) -> int:
    if len(model.states) > _MANY or not _pays(model):
        return 0
    return int(min(max(_affordable(model), _SHORTEST), _LONGEST))


def affordable_windows(model: Model, steps: int) -> float:
    """How many windows of this length the period has time for."""
    return _affordable(model) / steps


def _edges(model: Model) -> list[tuple[int, int]]:
    return [(s, t) for t, state in enumerate(model.states) for s in model.states_in(state.next)]


def _pays(model: Model) -> bool:
    seen = [model.states_in(sensor.function) for sensor in model.sensors]
    if all(source == target for source, target in _edges(model)) and all(
        len(read) < 2 for read in seen
    ):
        return False
    hidden = observed_states(model) - {read[0] for read in seen if len(read) == 1}
    if any(
        math.inf in map(abs, model.states[i].initial) and not model.states[i].range for i in hidden
    ):
        return True  # boxes alone would never bound it
    # The boxes of a differential equation are dear, so a horizon adds little to their cost.
    return len(model.states) > _FEW - model.is_continuous and not boxes_suffice(model)


def _affordable(model: Model) -> float:
    """How many steps all windows together may have."""
    n = len(model.states)
    blocks, per_block = -(-2 * n // WIDTH), 1.5 * n * len(_edges(model)) + 4 * n * n + 100
    seconds = 3 * blocks * per_block / _OPERATIONS_PER_SECOND
    least = (_FLOW_OVERHEAD if model.is_continuous else _OVERHEAD) + _SHORTEST * seconds
    return (
        _SHARE * (model.period if least < model.period else max(model.period, _OFFLINE)) / seconds
    )


def boxes_suffice(model: Model) -> bool:
    """If no state ever pushes another down, a hull's corners go to corners and nothing wraps.

    With most states measured on their own, there is then little left to correlate.
    """
    read = [model.states_in(sensor.function) for sensor in model.sensors]
    if 2 * len({states[0] for states in read if len(states) == 1}) <= len(model.states):
        return False
    lower, _ = initial_slopes(model, _edges(model))
    return bool((lower > -1e-100).all())
