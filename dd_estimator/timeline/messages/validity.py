"""What the definitions in sensor_msgs call invalid.

Messages are known by their fields, so that ROS 1, older distributions and messages that embed or
copy these types are served alike.
"""

from __future__ import annotations

import math
from typing import Any

_ESTIMATES = ("orientation", "angular_velocity", "linear_acceleration", "magnetic_field")
_BATTERY = (
    *("voltage", "temperature", "current", "charge", "capacity", "design_capacity", "percentage"),
    *("cell_voltage", "cell_temperature"),
)
_SHARES = ("percentage", "relative_humidity")
_CALIBRATION = ("d", "k", "r", "p")


class Invalid(float):
    """NaN, with the reason why a message has no reading."""

    reason: str

    def __new__(cls, reason: str) -> Invalid:
        value = super().__new__(cls, math.nan)
        value.reason = reason
        return value


def objection(owner: Any, name: str, value: float) -> str:
    """Why `value`, which was read from within this field of `owner`, is no reading; or empty."""
    if name == "range" and hasattr(owner, "max_range"):
        return _outside(value, owner.min_range, owner.max_range)
    if name == "ranges" and hasattr(owner, "range_max"):
        return _outside(value, owner.range_min, owner.range_max)
    if (part := name.removesuffix("_covariance")) in _ESTIMATES:
        covariance = getattr(owner, f"{part}_covariance", [])
        if len(covariance) and covariance[0] == -1:
            return f"{part}_covariance starts with -1"
        return "the covariance is unknown" if part != name and not any(covariance) else ""
    if name == "variance" and value == 0 and hasattr(owner, "header"):
        return "the variance is unknown"
    if hasattr(owner, "latitude") and name not in ("status", "header"):
        if (status := getattr(getattr(owner, "status", None), "status", 0)) < 0:
            return f"status {status} is no fix"
        if name == "position_covariance" and getattr(owner, "position_covariance_type", 1) == 0:
            return "the covariance is unknown"
    is_battery = hasattr(owner, "power_supply_status")
    if is_battery and name in _BATTERY and not getattr(owner, "present", True):
        return "the battery is not `present`"
    if name in _SHARES and (is_battery or hasattr(owner, "variance")):
        return _outside(value, 0.0, 1.0)
    if name.lower() in _CALIBRATION and hasattr(owner, "distortion_model"):
        return "" if (owner.k if hasattr(owner, "k") else owner.K)[0] else "not calibrated"
    return ""


def _outside(value: float, lower: float, upper: float) -> str:
    """Limits that are both zero were never filled in."""
    if lower == upper == 0 or lower <= value <= upper:
        return ""
    return f"{value:g} is outside its limits [{lower:g}, {upper:g}]"
