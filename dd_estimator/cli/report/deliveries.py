"""What became of each topic's or file's messages: gaps, delays, and what was dropped."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import NamedTuple

from ...logs.replay import Replay
from ...timeline.tally import HARMLESS, Tally
from .markup import amount, duration
from .record import RunRecord


class Delivery(NamedTuple):
    source: str
    received: str
    gap: str
    delay: str
    remarks: list[str]
    lost: float  # the share of it that was not used


def deliveries(record: RunRecord, replay: Replay) -> Iterator[Delivery]:
    """A message may be dropped as the bag is read, or a sample of it by the timeline."""
    topics, by_timeline = replay.recording.topics, replay.timeline.tallies
    for source in dict.fromkeys([*topics, *by_timeline]):
        topic, samples = topics.get(source), by_timeline.get(source, Tally())
        tallies = [topic.tally, samples] if topic else [samples]
        remarks = [tally.describe(fate) for tally in tallies for fate in tally.fates]
        lost = sum(
            count / max(tally.received, 1)
            for tally in tallies
            for fate, count in tally.fates.items()
            if fate not in HARMLESS
        )
        delays, gap = topic.delays if topic else {}, record.longest_silence(source)
        yield Delivery(
            source,
            f"{tallies[0].received:,} {'messages' if topic else 'samples'}",
            "" if gap is None else duration(max(gap, record.model.period)),
            _usual_delay(delays),
            [*remarks, *samples.caveats(), *_lateness(record, delays)],
            min(lost, 1.0),
        )


def _usual_delay(delays: Mapping[int, int]) -> str:
    if not delays:
        return ""
    ordered, half = sorted(delays), sum(delays.values()) / 2
    counts = accumulate(delays[delay] for delay in ordered)
    median = next(delay for delay, count in zip(ordered, counts, strict=True) if count >= half)
    return f"usually {median:,}\xa0ms, at most {ordered[-1]:,}\xa0ms"


def _lateness(record: RunRecord, delays: Mapping[int, int]) -> Iterator[str]:
    """A replay sorts its samples and so has them all in time, which a live node cannot."""
    timing = record.settings.timing
    lag = timing.lag_for(record.model)
    for name, limit, fate in (
        ("lag", lag, "be applied late"),
        ("history", lag + timing.history, "be dropped"),
    ):
        if count := sum(count for delay, count in delays.items() if delay > 1000 * limit):
            yield (
                f"{count:,} were recorded over {amount(limit, ' s')} after their stamp, past "
                f"`{name}`: they count here, but live they may {fate}"
            )
