"""Choosing the order in which a sweep was taken. Many drivers list a clockwise one backwards."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ..pose import Pose
from .scan import Scan

if TYPE_CHECKING:
    from .laser import Laser

_SURE = 500.0  # returns


class BothOrders(NamedTuple):
    """A sweep, undone in the order that its driver states and in the reverse."""

    stated: Scan
    reverse: Scan


def likelier(
    laser: Laser, reading: Scan | BothOrders, guess: Pose | None, reversed_by: float
) -> tuple[Scan, float]:
    """The scan to use, and how much more the reverse order has explained, this scan included.

    Both are tried until one has explained clearly more.
    """
    if isinstance(reading, Scan):
        return reading, reversed_by
    if guess and abs(reversed_by) < _SURE:
        stated, reverse = (_explained(laser, scan, guess) for scan in reading)
        reversed_by = reversed_by + reverse - stated
    return reading[reversed_by > 0.0], reversed_by


class SweepOrder:
    """`likelier` for the scans of a log, one after the other."""

    def __init__(self, laser: Laser) -> None:
        self._laser, self._reversed_by = laser, 0.0

    def scan_of(self, reading: Scan | BothOrders, guess: Pose | None) -> Scan:
        scan, self._reversed_by = likelier(self._laser, reading, guess, self._reversed_by)
        return scan


def _explained(laser: Laser, scan: Scan, guess: Pose) -> float:
    search = laser.search(scan.points, scan.origin, searching=False)
    search.climb(guess)
    return search.best.explained if search.best else 0.0
