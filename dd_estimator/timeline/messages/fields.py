"""Picking numbers out of a message, whether rclpy or rosbags has decoded it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

from ...errors import InputError
from ...text import listing
from . import geodesy, rigid
from .elements import Choice, as_number, field_names, no_such_field
from .mounting import Mounting
from .tree import TransformTree
from .validity import Invalid, objection

_PART = re.compile(r"([A-Za-z_]\w*)(?:\[((?:[^\[\]]|\[\d+\])+)\])?(?:\.(?=.)|$)")
_ANGLES = {"roll": rigid.roll, "pitch": rigid.pitch, "yaw": rigid.yaw}

Trail = list[Any]  # a message, and what each part of the path takes from the one before


class Field:
    """A path such as `twist.linear.x`, `ranges[3]`, `markers[id=3].size` or `orientation.yaw`.

    `row` is the key of the table row that it is read for. `datum` is the origin of `east`,
    `north` and `up`. With a `mounting`, a vector or pose is turned before its part is read.
    """

    _may_be_empty = False  # whether the whole message can be the value

    def __init__(
        self,
        text: str,
        row: str = "",
        datum: Sequence[float] = (),
        mounting: Mounting | None = None,
    ) -> None:
        self.text, self.mounting, self._datum = text, mounting, datum
        self._parts, at = list[tuple[str, Choice | None]](), 0
        while at < len(text) or not (self._parts or self._may_be_empty):
            if not (match := _PART.match(text, at)) or (match[2] or "").isspace():
                raise InputError(f"'{text}' is no field: write it like pose.position.x or data[2]")
            name, choice, at = match[1], match[2], match.end()
            self._parts.append((name, Choice(name, choice.strip(), row) if choice else None))

    @property
    def takes_all(self) -> bool:
        return any(choice and choice.takes_all for _, choice in self._parts)

    def readings(self, message: Any, tree: TransformTree) -> list[tuple[Any, int | None]]:
        """Each value with its stamp, which is None without a header.

        A value that its message disowns is `Invalid`. Raises InputError if the message has
        another shape, and TransformError if the tree cannot place the sensor.
        """
        try:
            return [(self._value(trail, tree), _stamp(trail)) for trail in self._trails(message)]
        except InputError as error:
            if type(error) is not InputError or not self.text:
                raise
            raise InputError(f"field '{self.text}': {error}") from None

    def read(self, message: Any) -> float | None:
        """The first of the readings; None if this message lacks the element."""
        return next((value for value, _ in self.readings(message, TransformTree())), None)

    def stamp(self, message: Any) -> int | None:
        """The stamp of the first of the readings."""
        return _stamp(next(iter(self._trails(message)), [message]))

    def _trails(self, message: Any) -> list[Trail]:
        trails = [[message]]
        for name, choice in self._parts:
            if choice:
                trails = [
                    [*trail, element]
                    for trail in trails
                    for element in choice.of(trail[-1], self._attribute(trail[-1], name))
                ]
            else:
                for trail in trails:
                    trail.append(self._attribute(trail[-1], name))
        return trails

    def _value(self, trail: Trail, tree: TransformTree) -> Any:
        if (number := as_number(leaf := trail[-1])) is None:
            hint = "add an [index]" if hasattr(leaf, "__len__") else listing(field_names(leaf))
            raise InputError(f"it is not a number ({'text' if isinstance(leaf, str) else hint})")
        if self.mounting:
            *_, vector, last = "", *(name for name, _ in self._parts)
            number = self._attribute(self.mounting.turned(trail[:-1], vector, tree), last)
        for owner, (name, _) in zip(trail, self._parts, strict=False):
            if reason := objection(owner, name, number):
                return Invalid(reason)
        return number

    def _attribute(self, owner: Any, name: str) -> Any:
        if hasattr(owner, name):
            return getattr(owner, name)
        if name in _ANGLES and hasattr(owner, "w"):
            return _ANGLES[name](owner) if rigid.is_rotation(owner) else math.nan
        if name in geodesy.AXES and hasattr(owner, "latitude"):
            fix = owner.latitude, owner.longitude, getattr(owner, "altitude", math.nan)
            if not self._datum:
                here = ", ".join(f"{number:.10g}" for number in map(float, fix))
                hint = f"; this fix is at [{here}]" if owner.latitude else ""
                raise InputError(f"set `datum: [latitude, longitude, altitude]`{hint}")
            return geodesy.local_position(fix, self._datum)[geodesy.AXES.index(name)]
        raise no_such_field(owner, name)


def header_stamp(message: Any) -> int | None:
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return None if stamp is None else int(stamp.sec) * 10**9 + int(stamp.nanosec)


def _stamp(trail: Trail) -> int | None:
    """That of the innermost header which has been filled in."""
    found = None
    for part in trail:
        if hasattr(part, "header") and ((stamp := header_stamp(part)) or found is None):
            found = stamp
    return found
