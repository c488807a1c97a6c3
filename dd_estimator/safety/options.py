"""The settings of a guard."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from ..errors import InputError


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
    rest_speed: float = 0.1

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            least = 1 if name == "guard_boxes" else 0
            if value is not None and not value >= least:
                raise InputError(f"the guard's {name} must be at least {least}, not {value}")


# Those of the guard in localization.launch.py.
STOCK_OPTIONS = GuardOptions(
    look_ahead=1.8, command_time=0.5, max_age=0.5, escape=0.2, decision_time=0.05
)
