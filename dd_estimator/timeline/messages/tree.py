"""Where the sensors are mounted: the transforms on /tf_static, and those on /tf that never move."""

from __future__ import annotations

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from ...errors import InputError
from ...text import listing
from .rigid import Matrix, inverse, motion_of

TF_TYPE = "tf2_msgs/msg/TFMessage"
BASE_FRAME = "base_link"  # where neither a parameter nor the odometry names one
_STILL = 1e-6  # metres or radians by which a fixed transform may be repeated differently


class TransformError(InputError):
    """A sample cannot be brought into the frame that is wanted."""


class MissingTransform(TransformError):
    """The same, for want of a transform that may yet come."""


@dataclass
class _Link:
    parent: str
    matrix: Matrix
    fault: str = ""  # why it cannot be used


def frame_name(text: str) -> str:
    """ROS 1 allowed a slash in front."""
    return text.lstrip("/")


class TransformTree:
    """`base` is the frame whose pose the states are. It is empty until the odometry names it."""

    def __init__(self, base: str = BASE_FRAME) -> None:
        self.base = frame_name(base)
        self._links: dict[str, _Link] = {}  # by child frame
        self._found: dict[tuple[str, str], Matrix] = {}

    def add(self, message: Any, *, replace: bool = False) -> None:
        """Take a TFMessage. Without `replace`, a transform that changes is never used again."""
        for item in message.transforms:
            child, parent = frame_name(item.child_frame_id), frame_name(item.header.frame_id)
            known = None if replace else self._links.get(child)
            if known and known.fault:
                continue
            link = _Link(parent, motion_of(item.transform))
            if not np.isfinite(link.matrix).all():
                link.fault = f"the transform from {parent} to {child} is NaN, or has no rotation"
            elif known and known.parent != parent:
                link.fault = f"{child} has two parents, {known.parent} and {parent}"
            elif known and np.abs(known.matrix - link.matrix).max() > _STILL:
                link.fault = f"the transform from {parent} to {child} moves"
            elif known:
                continue
            self._links[child] = link
            self._found.clear()

    def between(self, target: str, source: str) -> Matrix:
        """The matrix that takes a point in `source` to `target`. Raises TransformError."""
        target, source = frame_name(target), frame_name(source)
        if (found := self._found.get((target, source))) is None:
            route = self.route(target, source)
            top = next(frame for frame in route if frame in self._ancestors(target))
            found = inverse(self._within(top, target)) @ self._within(top, source)
            found.flags.writeable = False
            self._found[target, source] = found
        return found

    def route(self, target: str, source: str) -> list[str]:
        """The frames from `source` up to their first common ancestor, and down to `target`."""
        up, down = self._ancestors(frame_name(source)), self._ancestors(frame_name(target))
        for at, frame in enumerate(up):
            if frame in down:
                return up[: at + 1] + down[: down.index(frame)][::-1]
        raise MissingTransform(
            f"no transform from {up[0]} to {down[0]} on /tf_static or /tf{self._hint(up, down)}"
        )

    def _ancestors(self, frame: str) -> list[str]:
        """The frame, its parent and so on. A loop is followed once."""
        chain = {frame: None}
        while (link := self._links.get(frame)) and (frame := link.parent) not in chain:
            chain[frame] = None
        return list(chain)

    def _within(self, ancestor: str, frame: str) -> Matrix:
        matrix = np.eye(4)
        while frame != ancestor:
            link = self._links[frame]
            if link.fault:
                raise TransformError(f"{link.fault}, and only a fixed transform can be used")
            matrix, frame = link.matrix @ matrix, link.parent
        return matrix

    def _hint(self, up: list[str], down: list[str]) -> str:
        frames = sorted({*self._links, *(link.parent for link in self._links.values())})
        if not frames:
            return ", which have none"
        for frame in (up[0], down[0]):
            if frame not in frames:
                alike = get_close_matches(frame, frames, n=len(frames), cutoff=0)
                return f", which have no {frame}, only {listing(alike)}"
        return f": one hangs from {up[-1]}, and the other from {down[-1]}"
