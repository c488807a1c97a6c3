"""Picking a number out of a message, whether rclpy or rosbags has decoded it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import InputError
from ...text import listing, suggestion
from .validity import Invalid, objection

_PART = re.compile(r"([A-Za-z_]\w*)(?:\[\s*([^\]]+?)\s*\])?(?:\.(?=.)|$)")


def _roll(q: Any) -> float:
    return math.atan2(2 * (q.w * q.x + q.y * q.z), q.w**2 - q.x**2 - q.y**2 + q.z**2)


def _pitch(q: Any) -> float:
    sine = 2 * (q.w * q.y - q.z * q.x) / (q.w**2 + q.x**2 + q.y**2 + q.z**2)
    return math.asin(max(-1.0, min(1.0, sine)))


def _yaw(q: Any) -> float:
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)


_ANGLES: dict[str, Callable[[Any], float]] = {"roll": _roll, "pitch": _pitch, "yaw": _yaw}


class Field:
    """A path such as `twist.linear.x`, `ranges[3]`, `position[wheel]` or `orientation.yaw`."""

    def __init__(self, text: str) -> None:
        self.text, self._parts, at = text, list[tuple[str, int | str | None]](), 0
        while at < len(text) or not self._parts:
            if not (match := _PART.match(text, at)):
                raise InputError(f"'{text}' is no field: write it like pose.position.x or data[2]")
            name, key, at = match[1], match[2], match.end()
            index = int(key) if key and re.fullmatch(r"-?[0-9]+", key) else key and key.strip("'\"")
            self._parts.append((name, index))

    def read(self, message: Any) -> float | None:
        """None if this message lacks the element, and `Invalid` if it disowns the value.

        Raises InputError if its type has no such field.
        """
        value, owners = message, []
        for name, key in self._parts:
            owner, value = value, self._attribute(value, name)
            owners.append((owner, name))
            if key is not None:
                if isinstance(value, str) or not hasattr(value, "__len__"):
                    raise InputError(f"field '{self.text}': '{name}' is no array")
                index = key if isinstance(key, int) else self._find(owner, value, key)
                if index is None or not -len(value) <= index < len(value):
                    return None
                value = value[index]
        if not isinstance(value, int | float | np.number | np.bool_):
            hint = "add an [index]" if hasattr(value, "__len__") else listing(_field_names(value))
            raise InputError(f"field '{self.text}' is not a number ({hint})")
        for owner, name in owners:
            if reason := objection(owner, name, float(value)):
                return Invalid(reason)
        return float(value)

    def _attribute(self, owner: Any, name: str) -> Any:
        if hasattr(owner, name):
            return getattr(owner, name)
        if name in _ANGLES and hasattr(owner, "w"):
            size = math.hypot(owner.x, owner.y, owner.z, owner.w)
            return _ANGLES[name](owner) if 1e-6 < size < 1e6 else math.nan
        known = _field_names(owner)
        hint = suggestion(name, known) or (f"; there are {listing(known)}" if known else "")
        raise InputError(f"field '{self.text}': the message has no '{name}'{hint}")

    def _find(self, owner: Any, array: Any, key: str) -> int | None:
        """By the list of names beside the array, or by the frame of a transform."""
        for attribute in ("name", "names", "joint_names"):
            if isinstance(names := getattr(owner, attribute, None), list):
                return names.index(key) if key in names else None
        if hasattr(owner, "transforms"):
            frames = [transform.child_frame_id for transform in array]
            return frames.index(key) if key in frames else None
        raise InputError(f"field '{self.text}': the message has no names to look '{key}' up in")

    def stamp(self, message: Any) -> int | None:
        """The stamp of the message, or of the transform that is read; None without a header."""
        name, key = self._parts[0]
        if name == "transforms" and key is not None:
            index = key if isinstance(key, int) else self._find(message, message.transforms, key)
            message = message.transforms[index]
        return header_stamp(message)


def header_stamp(message: Any) -> int | None:
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return None if stamp is None else int(stamp.sec) * 10**9 + int(stamp.nanosec)


def _field_names(message: Any) -> list[str]:
    if hasattr(message, "get_fields_and_field_types"):
        return list(message.get_fields_and_field_types())
    names = getattr(message, "__dataclass_fields__", ())
    return [name for name in names if name.islower() and not name.startswith("_")]
