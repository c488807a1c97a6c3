"""Choosing elements of an array in a message: what stands between the brackets of a field."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...text import listing, suggestion
from .tree import frame_name

_MEMBER = r"[A-Za-z_]\w*(?:\[\d+\])?"
_CONDITION = re.compile(rf"\s*({_MEMBER}(?:\.{_MEMBER})*)\s*==?\s*(\S.*?)\s*")
_NAME_LISTS = ("name", "names", "joint_names")
_ID = re.compile(r"(?!.*frame_id)(\w+_)?ids?")


class Choice:
    """A place such as `3`, a name, conditions such as `id=3`, or `*` for every element.

    `row` is the key of the table row that is being read, if any.
    """

    def __init__(self, array: str, text: str, row: str = "") -> None:
        self._array, self.takes_all = array, text == "*"
        self._place = int(text) if re.fullmatch(r"-?[0-9]+", text) else None
        self._is_row, self._name = text == row, text.strip("'\"")
        self._conditions: list[tuple[str, str]] = []
        if "=" in text and text[0] not in "'\"":
            for part in text.split(","):
                if not (match := _CONDITION.fullmatch(part)):
                    raise InputError(f"'{part}' is no condition: write it like {array}[id=3]")
                self._conditions.append((match[1], match[2].strip("'\"")))
        self._transforms: dict[tuple[str, str], None] = {}  # the frames of those chosen so far

    def of(self, owner: Any, array: Any) -> Sequence[Any]:
        if isinstance(array, str) or not hasattr(array, "__len__"):
            raise InputError(f"'{self._array}' is no array")
        if self.takes_all:
            return list(array)
        chosen = [array[at] for at in self._places(owner, array) if -len(array) <= at < len(array)]
        if chosen and _is_transform(chosen[0]):
            self._refuse_mixed_transforms(chosen)
        return chosen

    def _places(self, owner: Any, array: Any) -> Sequence[int]:
        if self._place is not None:
            if self._is_row:
                self._refuse_other_ids(owner, array)
            return [self._place]
        conditions = self._conditions or [(self._naming_member(owner, array), self._name)]
        return [
            at
            for at, element in enumerate(array)
            if all(
                _equals(member, _member(owner, element, at, member), wanted)
                for member, wanted in conditions
            )
        ]

    def _naming_member(self, owner: Any, array: Any) -> str:
        """The list of names beside the array, or the child frame of a transform."""
        for member in _NAME_LISTS:
            if isinstance(getattr(owner, member, None), list):
                return member
        if len(array) and _is_transform(array[0]):
            return "child_frame_id"
        if not len(array) and hasattr(owner, "transforms"):
            return "child_frame_id"
        member = next(_id_members(owner, array), "MEMBER")
        raise InputError(
            f"the message has no names to look '{self._name}' up in; "
            f"{self._array}[{member}=VALUE] chooses by a member"
        )

    def _refuse_other_ids(self, owner: Any, array: Any) -> None:
        for member in _id_members(owner, array):
            for at, element in enumerate(array):
                stated = str(_member(owner, element, at, member))
                if re.fullmatch(r"-?[0-9]+", stated) and int(stated) != at:
                    raise InputError(
                        f"{self._array}[{at}] has the {member} {stated}, so its place does not say "
                        f"which row it is of; write {self._array}[{member}={{key}}]"
                    )

    def _refuse_mixed_transforms(self, chosen: Sequence[Any]) -> None:
        """Once two have been seen, there is no telling which is meant."""
        for item in chosen if len(self._transforms) < 2 else ():
            self._transforms[frame_name(item.header.frame_id), frame_name(item.child_frame_id)] = (
                None
            )
        if len(self._transforms) > 1:
            (parent, child), other, *_ = self._transforms
            raise InputError(
                f"it takes both the transform from {parent} to {child} and that from "
                f"{' to '.join(other)}; choose one, as in "
                f"{self._array}[header.frame_id={parent}, child_frame_id={child}]"
            )


def field_names(message: Any) -> list[str]:
    if hasattr(message, "get_fields_and_field_types"):
        return list(message.get_fields_and_field_types())
    names = getattr(message, "__dataclass_fields__", None) or getattr(message, "__dict__", ())
    return [name for name in names if not name.isupper() and not name.startswith("_")]


def no_such_field(owner: Any, name: str) -> InputError:
    known = field_names(owner)
    hint = suggestion(name, known) or (f"; there are {listing(known)}" if known else "")
    return InputError(f"the message has no '{name}'{hint}")


def as_number(value: Any) -> float | None:
    """None for anything else. rclpy gives a `byte` as bytes."""
    if isinstance(value, int | float | np.number | np.bool_):
        return float(value)
    return float(value[0]) if isinstance(value, bytes) and len(value) == 1 else None


def _is_transform(element: Any) -> bool:
    return hasattr(element, "child_frame_id") and hasattr(element, "transform")


def _is_array(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes)


def _id_members(owner: Any, array: Any) -> Iterator[str]:
    """The first member that identifies the elements: their own, or a list beside the array."""
    ids = sorted(filter(_ID.fullmatch, field_names(array[0])), key=len) if len(array) else []
    found = [f"{name}[0]" if _is_array(getattr(array[0], name)) else name for name in ids]
    found += [
        name
        for name in field_names(owner)
        if (_ID.fullmatch(name) or name in _NAME_LISTS)
        and _is_array(beside := getattr(owner, name))
        and beside is not array
    ]
    return iter(found[:1])


def _member(owner: Any, element: Any, at: int, path: str) -> Any:
    """Of the element, or at its place in a list beside the array. None if that is too short."""
    beside: Any = getattr(owner, path, None)
    if _is_array(beside) and not hasattr(element, path):
        return beside[at] if at < len(beside) else None
    for part in path.split("."):
        name, _, index = part.rstrip("]").partition("[")
        if not hasattr(element, name):
            raise no_such_field(element, name)
        element = getattr(element, name)
        if index:
            if not _is_array(element):
                raise InputError(f"'{name}' is no array")
            if int(index) >= len(element):
                return None
            element = element[int(index)]
    return element


def _equals(member: str, value: Any, wanted: str) -> bool:
    if isinstance(value, str):
        is_frame = member.endswith("frame_id")
        return frame_name(value) == frame_name(wanted) if is_frame else value == wanted
    if value is None:
        return False
    if (number := as_number(value)) is None:
        hint = f"; write {member}[0]={wanted}" if _is_array(value) else ""
        raise InputError(f"'{member}' is neither a number nor text{hint}")
    if isinstance(value, int | np.integer) and wanted.isdecimal():
        return int(value) == int(wanted)  # a 64-bit id does not fit a double
    try:
        return number == float({"true": "1", "false": "0"}.get(wanted.lower(), wanted))
    except ValueError:
        raise InputError(f"'{member}' is a number, so it is never '{wanted}'") from None
