"""The settings of a guard."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class GuardOptions:
    """`parameters/table.py` describes each of these. Times are in seconds.

    `decision_time` is 0 here, as suits a simulation. The node's default is above 0.
    """

    look_ahead: float = 1.0
    actuation_delay: float = 0.1
    command_time: float = 0.2
    max_age: float | None = None
    escape: float = 0.0
    guard_boxes: int = 32
    decision_time: float = 0.0
    rest_speed: float = 0.01
