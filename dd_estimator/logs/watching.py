"""Watching a recorded localiser along a replay."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter
from pathlib import Path

from ..errors import LogError, require
from ..parameters.settings import Settings
from ..text import listing
from ..timeline.samples import Sample
from ..watch.pose_log import DENSE
from ..watch.pose_watch import PoseWatch
from ..watch.statements import Statement
from .opening import is_bag
from .replay import Replay, Row


def recorded_statements(
    paths: Sequence[Path], settings: Settings, base: str, definitions: Sequence[Path] = ()
) -> Iterator[Statement]:
    """Those on the topic `watch` of every bag among the logs, in order of stamp."""
    name, whole = settings.values["watch"], " + ".join(map(str, paths))
    if not (paths := [path for path in paths if is_bag(path)]):
        raise LogError(f"{whole}: watch: the poses on {name} are read from a bag, not from CSV")
    require("rosbags", extra="bags")
    from .bag.file import BagFile
    from .bag.watched import read_statements, watchable_topics, watched_topic

    bags = [BagFile(path, definitions) for path in paths]
    found = [(bag, topic) for bag in bags if (topic := watched_topic(bag, name))]
    if not found:
        others = listing(sorted({topic for bag in bags for topic in watchable_topics(bag)}), 12)
        raise LogError(f"{whole}: watch: no topic {name}. Poses are on {others or 'no topic'}")
    parts = [read_statements(bag, topic, settings, base) for bag, topic in found]
    return heapq.merge(*parts, key=itemgetter(0))


def watched_rows(
    replay: Replay, watch: PoseWatch, statements: Iterator[Statement]
) -> Iterator[Row]:
    """The replay's rows, each with its `check`."""

    def overheard(samples: Iterable[Sample]) -> Iterator[Sample]:
        for sample in samples:
            watch.add_sample(sample)
            yield sample

    replay.recording.samples = overheard(replay.recording.samples)
    upcoming = next(statements, None)
    for row in replay:
        while upcoming and upcoming.stamp <= row.result.stamp + DENSE:
            watch.add_statement(upcoming)
            upcoming = next(statements, None)
        yield row._replace(check=watch.check(row.result))
