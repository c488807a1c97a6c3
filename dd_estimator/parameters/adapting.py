"""The parameters that adapt a model without editing its file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..document import normal_name
from ..errors import InputError
from ..model.model import Model
from .table import MODEL_PARTS, MONITOR, as_list, converted

_RADIUS = {"robot_radius": MONITOR["robot_radius"]}
_PATHS = ("maps.", "zones.")


def adapted_model(path: str | os.PathLike[str], given: Mapping[str, Any]) -> Model:
    """The model with `period`, a footprint, and parameters such as `constants.NAME` applied.

    Relative paths are from the working directory; `located` prepares those of a parameter file.
    """
    changes: dict[str, Any] = {}
    for name in given:
        part, _, key = name.partition(".")
        if part in MODEL_PARTS and key:
            changes.setdefault(part, {})[normal_name(key)] = _value(name, given)
    # As in Nav2, a polygon wins over a radius unless it is empty.
    polygon = _value("footprint", given)
    has_polygon = polygon is not None and str(polygon).replace(" ", "") not in ("", "[]")
    footprint = polygon if has_polygon else converted(_RADIUS, given)["robot_radius"] or None
    return Model.load(path, period=_value("period", given), footprint=footprint, **changes)


def located(given: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The parameters of a file in `folder`, with the paths of its maps and zones made absolute.

    A path that exists only in the working directory is left alone: a launch file hands over its
    parameters in a temporary folder.
    """
    result = dict(given)
    for name, value in given.items():
        if name.startswith(_PATHS) and isinstance(value, str) and _is_path(value):
            beside = folder / os.path.expanduser(value)
            if os.path.exists(beside) or not os.path.exists(value):
                result[name] = str(beside.absolute())
    return result


def _is_path(text: str) -> bool:
    return bool(text.strip()) and not text.lstrip().startswith("[")


def _value(name: str, given: Mapping[str, Any]) -> Any:
    if isinstance(value := given.get(name), bool):
        raise InputError(f"{name} was read as {str(value).lower()}: put the value in quotes")
    items = as_list(value)
    return value if items is None else items
