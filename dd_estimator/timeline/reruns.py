"""Deciding when past steps are run again."""

from __future__ import annotations

import math

_SHARE = 8  # rerun steps that each new step pays for; more wait and are batched


class RerunSchedule:
    """Decides when steps are run again after a late sample.

    A rerun that may widen the set happens at once. One that can only narrow waits for its turn.
    """

    def __init__(self, depth: int) -> None:
        self.stale: float = math.inf  # the earliest step that has to be run again
        self._depth, self._credit, self._widens = depth, 2 * depth, False

    def ask(self, number: int, *, widens: bool = False) -> None:
        self.stale, self._widens = min(self.stale, number), self._widens or widens

    def earn(self) -> None:
        """A new step is about to run, and the node is not behind."""
        self._credit = min(self._credit + _SHARE, 2 * self._depth + _SHARE)

    def is_due(self, newest: int, oldest: int) -> bool:
        affordable = newest - self.stale < self._credit
        return self._widens or affordable or self.stale < oldest - self._depth

    def take(self, newest: int) -> range:
        """The steps to run again now."""
        if self.stale > newest:
            return range(0)
        numbers, self.stale, self._widens = range(int(self.stale), newest + 1), math.inf, False
        self._credit = max(self._credit - len(numbers), 0)
        return numbers
