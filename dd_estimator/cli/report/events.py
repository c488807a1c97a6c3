"""What can happen in a run that a reader wants to find, and when it did."""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

Position = tuple[float, float]
_KEPT = 5  # episodes of each kind


class Event(Enum):
    """Each has its words, its colour, and its marker in matplotlib and in text."""

    UNGUARANTEED = "No guarantee", "#b2182b", "s", "■"
    MISSED = "Truth outside the set", "#111111", "P", "✚"
    SPLIT = "Set split into several places", "#8e44ad", "D", "◆"
    WIDE = "Set too wide to locate", "#b8860b", "", "▬"
    ABSTAINED = "Scans abstained", "#f07f13", "^", "▲"
    JUMPED = "Odometry jumped", "#795548", "v", "▼"
    WRONG = "Watched localiser wrong", "#e6194b", "X", "✖"
    SLOWED = "Guard would slow", "#e6a700", "o", "●"
    STOPPED = "Guard would stop", "#d7301f", "8", "●"

    def __init__(self, words: str, colour: str, marker: str, symbol: str) -> None:
        self.words, self.colour, self.marker, self.symbol = words, colour, marker, symbol


@dataclass(order=True)
class Episode:
    """Steps on which one event went on, with the place and the reason at the first."""

    steps: int
    first: int
    last: int = field(compare=False)
    position: Position | None = field(compare=False)
    reason: str = field(compare=False)


class Occurrences:
    """Those of one event. A pause of up to `pause` steps does not end an episode."""

    def __init__(self, columns: int, stride: int, pause: int) -> None:
        self.steps = self.episodes = 0
        self.columns = np.zeros(columns, bool)  # in which it happened
        self._stride, self._pause = stride, pause
        self._ended: list[Episode] = []  # a heap of the longest
        self._current: Episode | None = None

    def add(self, step: int, position: Position | None, reason: str) -> None:
        self.steps += 1
        self.columns[step // self._stride] = True
        if (current := self._current) and step - current.last <= 1 + self._pause:
            current.steps, current.last = step + 1 - current.first, step
            return
        if current:
            (heapq.heappush if len(self._ended) < _KEPT else heapq.heappushpop)(
                self._ended, current
            )
        self.episodes += 1
        self._current = Episode(1, step, step, position, reason)

    def longest(self) -> list[Episode]:
        """A few episodes, the longest first."""
        return heapq.nlargest(_KEPT, self._ended + ([self._current] if self._current else []))
