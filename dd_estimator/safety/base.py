"""The model and the constraints that a guard or a monitor works with."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..model.model import Model
from ..text import listing


def base_model(
    base: str | os.PathLike[str], estimator: Model, constants: Mapping[str, Any] | None = None
) -> Model:
    """A model of how the base follows commands, with the estimator's maps, zones and footprint.

    It takes over the states that both models name alike. Raises InputError.
    """
    alone = Model.load(base, constants=constants)
    needed = [state.name for state in alone.states if state.angle or not state.range]
    needed += estimator.footprint.pose if estimator.footprint else ()
    shared = set(alone.state_names) & set(estimator.state_names)
    if lacking := [name for name in dict.fromkeys(needed) if name not in shared]:
        raise InputError(
            f"base: {alone.source} and {estimator.source} must both have {listing(lacking)}. "
            "Copy the base's file, and name its states as the estimator does"
        )
    return Model.load(
        base,
        constants=constants,
        maps=estimator.maps,
        zones=estimator.zones,
        footprint=estimator.footprint,
        add_regions=True,
    )


def keeping_clear(model: Model) -> dict[str, str]:
    """A constraint that keeps the footprint off each map's walls, and out of each zone."""
    names = [*model.maps, *(name for name, zone in model.zones.items() if zone != ())]
    if names and not model.footprint:
        raise InputError(
            f"to keep clear of {listing(names)}, set `robot_radius` or `footprint`, "
            "or write constraints such as NAME(x, y) > 0.3"
        )
    return {name: f"clearance({name}) > 0" for name in names}
