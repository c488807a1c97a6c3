"""Judging the stamps in a bag, which may be on another clock than the bag's own times."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import combinations
from statistics import median_low

from ...errors import LogError
from ...timeline.samples import Arrival
from ...timeline.tally import Fate, Tally
from ...timeline.timeline import Sample
from ...timeline.timing import SECOND, seconds

_BLOCK = 15  # messages whose median speaks for the topic's clock at that time
_CURE = "`stamp: receive` uses the bag's times instead"


class TopicStamps:
    """Passes on the samples whose stamps agree with those of the messages around them."""

    def __init__(self, topic: str, max_offset: float) -> None:
        self.topic, self.tally, self.kept = topic, Tally(), 0
        self.offsets: list[int] = []  # the least and the largest, of stamps from the bag's times
        self.delays = Counter[int]()  # of the bag's times from the stamps, if on one clock, in ms
        self._limit = max_offset * SECOND
        self._block: list[tuple[int, list[Sample]]] = []
        self._before: list[tuple[int, int]] = []  # offsets and stamps of the last block

    def add(self, received: int, samples: list[Sample]) -> Iterator[Sample]:
        if samples:
            self._block.append((received, samples))
        if len(self._block) == _BLOCK:
            yield from self.flush()

    def flush(self) -> Iterator[Sample]:
        block, self._block = self._block, []
        stamped = [
            (found[0].stamp - time, found[0].stamp) for time, found in block if found[0].stamp
        ]
        around = stamped if len(stamped) > _BLOCK // 2 else stamped + self._before
        usual = median_low(offset for offset, _ in around) if around else None
        if usual is not None:
            self.offsets = [min([usual, *self.offsets]), max([usual, *self.offsets])]
            self._check_order(block, stamped)
            if block and not isinstance(block[0][1][0], Arrival):
                offsets = (offset for offset, _ in stamped if abs(offset) <= self._limit)
                self.delays.update(round(-offset / 10**6) for offset in offsets)
            self._before = stamped or self._before
        for received, samples in block:
            for sample in samples:
                stray = float("inf") if usual is None else sample.stamp - received - usual
                # Zero is a time like any other only at the start of a simulation.
                if (
                    abs(stray) <= (self._limit if sample.stamp else SECOND)
                    or sample.stamp == received
                ):
                    self.kept += 1
                    yield sample
                elif sample.stamp:
                    fate = Fate.FUTURE if stray > 0 else Fate.TOO_LATE
                    self.tally.note(fate, f"{sample.name}, stamp {stray / SECOND:+.6g} s")
                else:
                    self.tally.note(Fate.ZERO_STAMP, sample.name)

    def _check_order(
        self, block: list[tuple[int, list[Sample]]], now: list[tuple[int, int]]
    ) -> None:
        if len(now) == len(self._before) == _BLOCK:
            before, after = (median_low(stamp for _, stamp in b) for b in (self._before, now))
            if (
                after < before - 2 * SECOND
                and block[0][0] > self._before[-1][1] - self._before[-1][0]
            ):
                raise LogError(
                    f"the stamps of {self.topic} jump back from {seconds(before)} to "
                    f"{seconds(after)}; split the bag there, or {_CURE}"
                )


def check_clocks(topics: Iterable[TopicStamps], max_offset: float) -> None:
    topics = list(topics)
    for topic in topics:
        if not topic.kept and topic.tally.fates[Fate.ZERO_STAMP]:
            raise LogError(f"every stamp of {topic.topic} is zero; {_CURE}")
    for a, b in combinations([topic for topic in topics if topic.offsets], 2):
        if max(a.offsets[0] - b.offsets[1], b.offsets[0] - a.offsets[1]) > max_offset * SECOND:
            raise LogError(
                f"{a.topic} and {b.topic} are on different clocks, {a.offsets[0] / SECOND:+.6g} s "
                f"and {b.offsets[0] / SECOND:+.6g} s from the bag's times; {_CURE}"
            )
