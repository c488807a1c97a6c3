"""Guaranteed state estimation: where the system certainly is.

The names below are imported on first use, so that a program that only needs our ROS messages
does not load Numba.
"""

from __future__ import annotations

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import old_names

if TYPE_CHECKING:
    from .errors import InputError, LogError, ModelError
    from .model.model import Model
    from .observer.estimate import BoxGroup, Estimate, Status
    from .observer.observer import Observer
    from .regions.map import Map
    from .safety.constraints import Constraints, Finding, Verdict
    from .safety.guard import Decision, Guard, GuardOptions
    from .sensors.laser.scan import Scan
    from .sensors.pose import Pose

sys.meta_path.insert(0, old_names.Finder())

__version__ = "0.1.0"
__all__ = [
    "BoxGroup",
    "Constraints",
    "Decision",
    "Estimate",
    "Finding",
    "Guard",
    "GuardOptions",
    "InputError",
    "LogError",
    "Map",
    "Model",
    "ModelError",
    "Observer",
    "Pose",
    "Scan",
    "Status",
    "Verdict",
]
_HOMES = {
    **dict.fromkeys(("InputError", "LogError", "ModelError"), "errors"),
    **dict.fromkeys(("BoxGroup", "Estimate", "Status"), "observer.estimate"),
    **dict.fromkeys(("Constraints", "Finding", "Verdict"), "safety.constraints"),
    **dict.fromkeys(("Decision", "Guard", "GuardOptions"), "safety.guard"),
    "Map": "regions.map",
    "Model": "model.model",
    "Pose": "sensors.pose",
    "Scan": "sensors.laser.scan",
    "Observer": "observer.observer",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
