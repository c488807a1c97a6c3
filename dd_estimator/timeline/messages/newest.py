"""Where /tf has a frame now: the newest transform of every link, moving or not."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from .fields import header_stamp
from .rigid import Matrix
from .tree import TransformTree, frame_name


class Chained(NamedTuple):
    """One frame in another. The stamps are None if every link between them is static."""

    matrix: Matrix
    stamp: int | None  # of the moving link next to the inner frame
    oldest: int | None  # of all moving links


class NewestTransforms(TransformTree):
    """A localiser dates its transform ahead. Here that counts from the moment it is heard."""

    def __init__(self) -> None:
        super().__init__()
        self._stamps: dict[str, int] = {}  # of the moving links, by child frame

    def hear(self, message: Any, *, static: bool, stamp: int | None = None) -> set[str]:
        """Take a TFMessage, and return its child frames. `stamp` replaces the message's own."""
        self.add(message, replace=True)
        stamps = {frame_name(t.child_frame_id): header_stamp(t) or 0 for t in message.transforms}
        for child, stated in stamps.items():
            if static:
                self._stamps.pop(child, None)
            else:
                self._stamps[child] = stated if stamp is None else stamp
        return set(stamps)

    def above(self, frame: str) -> list[str]:
        """The frame, its parent and so on."""
        return self._ancestors(frame_name(frame))

    def moves(self, child: str) -> bool:
        """Whether the link from this frame to its parent is on /tf."""
        return child in self._stamps

    def chained(self, outer: str, inner: str) -> Chained:
        """Raises TransformError."""
        route, above_outer = self.route(outer, inner), self.above(outer)
        top = next(frame for frame in route if frame in above_outer)
        stamps = [self._stamps[frame] for frame in route if frame != top and self.moves(frame)]
        return Chained(
            self.between(outer, inner), stamps[0] if stamps else None, min(stamps, default=None)
        )


def planar(matrix: Matrix) -> tuple[float, float, float]:
    """The x, y and heading of a rigid motion."""
    (cos, _, _, x), (sin, _, _, y) = matrix[:2].tolist()
    return x, y, math.atan2(sin, cos)
