"""Bringing a part of a message from its sensor's frame into another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...errors import InputError
from .rigid import Matrix, inverse, motion, motion_of, quaternion_of
from .tree import MissingTransform, TransformError, TransformTree, frame_name

_ORIGIN = (0.0, 0.0, 0.0)
_PLACES = ("position", "translation")


class Vector(NamedTuple):
    x: float
    y: float
    z: float


@dataclass(frozen=True, eq=False)
class Mounting:
    """The sensor's pose in `frame`, or by default in the base frame, unless `matrix` gives it.

    A trail is a message and the parts within it, each within the one before.
    """

    frame: str = ""
    matrix: Matrix | None = None

    def of(self, sensor: str, tree: TransformTree) -> Matrix:
        if self.matrix is not None:
            return self.matrix
        if not sensor:
            raise TransformError("the message names no frame")
        if not (self.frame or tree.base):
            raise MissingTransform("no odometry has come to name the base frame")
        return tree.between(self.frame or tree.base, sensor)

    def turned(self, trail: Sequence[Any], name: str, tree: TransformTree) -> Any:
        """The last part of the trail, which its owner calls `name`, in the new frame."""
        *_, owner, part = None, *trail
        if not all(hasattr(part, axis) for axis in "xyz"):
            raise InputError("only a part of a vector, a point or an orientation has a frame")
        parent, child = frames_of(trail)
        is_turn = hasattr(part, "w")
        if not (is_turn or name in _PLACES or "Point" in type(part).__name__):
            vector = self.of(child or parent, tree)[:3, :3] @ (part.x, part.y, part.z)
            return Vector(*vector.tolist())
        if is_turn and hasattr(owner, "angular_velocity"):  # an IMU reports its own orientation
            return quaternion_of(motion(_ORIGIN, part) @ inverse(self.of(parent, tree)))
        if child and self._is_fixed_to(child, parent, tree):  # and so does odometry
            pose = motion_of(owner) @ inverse(self.of(child, tree))
            return quaternion_of(pose) if is_turn else Vector(*pose[:3, 3].tolist())
        if is_turn:
            return quaternion_of(self.of(parent, tree) @ motion(_ORIGIN, part))
        return Vector(*(self.of(parent, tree)[:3] @ (part.x, part.y, part.z, 1.0)).tolist())

    def _is_fixed_to(self, child: str, parent: str, tree: TransformTree) -> bool:
        """Whether the new frame moves with the child of a pose, or stays with its parent."""
        if self.matrix is not None:
            return True
        try:
            return parent not in tree.route(self.frame, child)
        except MissingTransform:
            return False


def frames_of(trail: Sequence[Any]) -> tuple[str, str]:
    """The innermost header's frame, and the child frame if the message has one."""
    parent = child = ""
    for part in trail:
        parent = getattr(getattr(part, "header", None), "frame_id", "") or parent
        child = getattr(part, "child_frame_id", "") or child
    return frame_name(parent), frame_name(child)
