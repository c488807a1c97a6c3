"""What became of the samples from each source, for diagnostics and summaries."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from enum import Enum

from ..text import listing


class Fate(Enum):
    """Anything that can happen to a sample besides being used in time, and how to say so."""

    REWOUND = "applied late"
    DUPLICATE = "repeated, and used once"
    NOT_FINITE = "NaN or infinite"
    INVALID = "marked invalid by their own message"
    OUT_OF_RANGE = "outside the input's range"
    TOO_LATE = "dropped as too old"
    ZERO_STAMP = "dropped for a zero stamp (`stamp: receive` uses the time of arrival)"
    AHEAD = "queued with a stamp ahead of the clock"
    FUTURE = "dropped for a stamp in the future"
    OVERFLOW = "dropped from a full queue"
    UNKNOWN_NAME = "of a signal that the model lacks"
    MALFORMED = "unreadable"
    OVERTURNED = "contradicting an input that was already used"
    NO_TRANSFORM = "dropped for want of a transform"
    UNUSABLE = "of no use"
    JUMPED = "past max_speed or max_turn_rate, so the set was widened"
    OFF_CLOCK = "dropped for a clock that is off"


HARMLESS = (Fate.REWOUND, Fate.DUPLICATE)


@dataclass
class Tally:
    """One topic or file. `offset` is the newest stamp less the clock at arrival, in seconds."""

    received: int = 0
    offset: float = 0.0
    delay: float = 0.0  # the longest that an input has taken to arrive
    fates: Counter[Fate] = field(default_factory=Counter)
    examples: dict[Fate, str] = field(default_factory=dict)

    uncovered: set[str] = field(default_factory=set)  # stamped on arrival, with no declared delay

    def note(self, fate: Fate, example: str) -> None:
        self.fates[fate] += 1
        self.examples[fate] = example

    def describe(self, fate: Fate) -> str:
        return f"{self.fates[fate]} {fate.value} (last: {self.examples[fate]})"

    def complaints(self) -> list[str]:
        return [self.describe(fate) for fate in self.fates if fate not in HARMLESS] + self.caveats()

    def caveats(self) -> list[str]:
        """What is assumed of this source, and holds for as long as the settings do."""
        if not self.uncovered:
            return []
        return [
            f"{listing(sorted(self.uncovered))} stamped on arrival, and no delay is covered: "
            "declare `signals.NAME.delay`"
        ]
