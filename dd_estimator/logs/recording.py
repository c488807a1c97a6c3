"""What every kind of log offers, and sorting one that does not fit in memory."""

from __future__ import annotations

import math
import pickle
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, NamedTuple

from .. import limits
from ..errors import LogError
from ..model.model import Model
from ..timeline.messages.tree import BASE_FRAME
from ..timeline.messages.validity import Invalid
from ..timeline.samples import Arrival, Sample
from ..timeline.tally import Tally
from ..timeline.timing import SECOND, seconds


def truth_names(model: Model) -> dict[str, str]:
    """The signal that holds each state's truth. A sensor called `true_heading` stays a sensor."""
    taken = {*model.input_names, *model.measurement_names}
    return {state: name for state in model.state_names if (name := f"true_{state}") not in taken}


class Topic(NamedTuple):
    """What reading a bag has shown of one topic."""

    tally: Tally
    delays: Counter[int]  # how many messages were recorded so many ms after their stamps

    def joined(self, other: Topic) -> Topic:
        """With the same topic of another bag."""
        first, second = self.tally, other.tally
        fates, examples = first.fates + second.fates, first.examples | second.examples
        tally = Tally(first.received + second.received, fates=fates, examples=examples)
        return Topic(tally, self.delays + other.delays)


@dataclass
class Recording:
    """Samples in order of stamp, to be read once. The truth comes under `truth_names`."""

    name: str
    start: int
    end: int
    samples: Iterable[Sample]
    notes: list[str] = field(default_factory=list)
    signals: set[str] = field(default_factory=set)  # that it has a column or a topic for
    spare: list[str] = field(default_factory=list)  # the headings that are not used
    unfound: dict[str, str] = field(default_factory=dict)  # by signal: why a bag has no topic
    base_frame: str = BASE_FRAME  # the frame whose pose the states are
    topics: dict[str, Topic] = field(default_factory=dict)


class Spool:
    """Samples sorted by stamp in a temporary file, which SQLite removes by itself."""

    def __init__(self, samples: Iterable[Sample]) -> None:
        self._database = sqlite3.connect("")
        try:
            self._database.execute("CREATE TABLE samples (stamp, name, value, source, arrival)")
            rows = ((s[0], s[1], _stored(s[2]), s[3], type(s) is Arrival) for s in samples)
            self._database.executemany("INSERT INTO samples VALUES (?, ?, ?, ?, ?)", rows)
            self._database.execute("CREATE INDEX by_stamp ON samples (stamp)")
        except sqlite3.Error as cause:
            raise LogError(f"cannot sort the log in a temporary file: {cause}") from None

    def span(self) -> tuple[int, int] | None:
        first, last = self._database.execute(
            "SELECT min(stamp), max(stamp) FROM samples"
        ).fetchone()
        return None if first is None else (first, last)

    def __iter__(self) -> Iterator[Sample]:
        rows = self._database.execute("SELECT * FROM samples ORDER BY 1")
        for stamp, name, value, source, arrival in rows:
            kind = Arrival if arrival else Sample
            yield kind(stamp, name, value if type(value) is float else _restored(value), source)

    def __del__(self) -> None:
        self._database.close()


def without_gaps(recording: Recording, model: Model) -> Recording:
    """Raises LogError for a gap over the limit now, and not when a long run gets there."""
    longest, before = limits.GAP_STEPS * model.period * SECOND, recording.start
    if recording.end - recording.start <= longest:
        return recording
    samples = Spool(recording.samples)
    for stamp in chain((sample.stamp for sample in samples), [recording.end]):
        if stamp - before > longest:
            raise LogError("\n".join([str(gap_error(recording, before, stamp)), *recording.notes]))
        before = stamp
    return replace(recording, samples=samples)


def gap_error(recording: Recording, before: int, after: int) -> LogError:
    return LogError(
        f"{recording.name}: nothing between the times {seconds(before)} and "
        f"{seconds(after)}, a gap over the limit of {limits.GAP_STEPS} steps"
    )


def _stored(value: object) -> float | str | bytes:
    """A number as it is, an invalid one as its reason, and a scan or a pose as a pickle."""
    if isinstance(value, Invalid):
        return value.reason
    return value if isinstance(value, float | int) else pickle.dumps(value)


def _restored(stored: int | str | bytes | None) -> Any:
    if isinstance(stored, bytes):
        return pickle.loads(stored)  # only what this process has put in its own temporary file
    if isinstance(stored, str):
        return Invalid(stored)
    return math.nan if stored is None else stored  # SQLite keeps NaN as NULL
