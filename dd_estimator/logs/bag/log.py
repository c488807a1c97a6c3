"""Reading the signals of a model from a bag."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ...errors import InputError, LogError
from ...parameters.settings import Settings
from ...text import listing, progress
from ...timeline.clocks import Clocks
from ...timeline.messages.poses import PoseField
from ...timeline.messages.sources import SAMPLE_TYPE, Source
from ...timeline.messages.tree import BASE_FRAME, TransformTree
from ...timeline.tally import Fate
from ...timeline.timeline import Sample
from ..options import LogOptions
from ..recording import Recording, Spool, Topic, truth_names
from .file import BagFile
from .stamps import TopicStamps, check_clocks
from .transforms import TF_TYPES, BagTransforms

_TRUTH = Source("truth", SAMPLE_TYPE, ())
_Found = list[tuple[Source, TopicStamps]]


def read_bag(
    path: Path,
    settings: Settings,
    *,
    allow_missing: bool = False,
    options: LogOptions | None = None,
) -> Recording:
    bag, max_offset = (
        BagFile(path, options.definitions if options else ()),
        settings.timing.max_offset,
    )
    wanted = _as_simulated(bag, settings) or [*settings.sources, *settings.truth_sources]
    sources = [(_find(bag, source), source) for source in wanted]
    lacking = [source for topic, source in sources if not topic]
    if lacking and not allow_missing:
        raise LogError(f"{path}: {_no_topic(bag, lacking[0])}")
    if any(channel.type == SAMPLE_TYPE for channel in bag.channels):
        sources.append((_find(bag, _TRUTH), _TRUTH))
    found = [(source, TopicStamps(topic, max_offset)) for topic, source in sources if topic]
    seen: set[str] = set()
    try:
        tree = _transforms(bag, found, settings.base_frame)
        clocks, truths = _clocks(bag, found, tree, settings), truth_names(settings.model)
        samples = _samples(bag, found, tree, clocks, truths, seen)
        spool = Spool(sample for sample in samples if sample.value is not None)
        check_clocks((stamps for source, stamps in found if source is not _TRUTH), max_offset)
    except InputError as error:
        raise LogError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    notes = [f"{stamps.topic}: {text}" for _, stamps in found for text in stamps.tally.complaints()]
    unfound = {name: _no_topic(bag, s) for s in lacking if s.bindings for name in s.signals}
    if not (span := spool.span()):
        reasons = notes or [_why_nothing(source, stamps) for source, stamps in found]
        reasons += dict.fromkeys(unfound.values())
        topics = listing(stamps.topic for _, stamps in found) or "it"
        raise LogError(
            f"{path}: no usable sample on {topics}: {'; '.join(reasons) or 'no topic fits'}"
        )
    if silent := [name for name in settings.signals if name not in seen]:
        notes.append(f"no sample of {listing(silent)}")
    notes += [
        _why_nothing(source, stamps)
        for source, stamps in found
        if source.bindings and seen.isdisjoint(source.signals)
    ]
    if bag.damage:
        state = "may be incomplete" if bag.damage.startswith("it ") else "is truncated or damaged"
        notes.append(f"the bag {state} ({bag.damage}); this is what could be read")
    signals = {name for source, _ in found for name in source.signals if source.bindings}
    read = {stamps.topic: Topic(stamps.tally, stamps.delays) for _, stamps in found}
    return Recording(str(path), *span, spool, notes, signals | seen, [], unfound, tree.base, read)


def _as_simulated(bag: BagFile, settings: Settings) -> list[Source]:
    """The sources in a bag from `simulate`, which has numbers as `Sample` whatever their topics.

    Empty for a bag without our truth, or with any of the topics that the numbers are bound to.
    """
    model = settings.model
    of_pose = [s for s in settings.sources if set(s.signals) <= set(model.pose_signal_names)]
    bound = [s for s in settings.sources if s.bindings and s not in of_pose]
    plain = {"measurement": model.measurement_names, "input": model.input_names}
    samples = [Source(topic, SAMPLE_TYPE, names) for topic, names in plain.items() if names]
    topics = {channel.topic for channel in bag.channels if channel.type == SAMPLE_TYPE}
    is_simulated = all(f"/{source.topic}" in topics for source in (*samples, _TRUTH))
    if not (is_simulated and bound) or any(_find(bag, source) for source in bound):
        return []
    return [*of_pose, *samples]


def _no_topic(bag: BagFile, source: Source) -> str:
    wanted = f"topic {source.topic}" if source.bindings else "entry under `signals`"
    return f"no {wanted} for {listing(source.signals)}. {_alternatives(bag, source)}"


def _alternatives(bag: BagFile, source: Source) -> str:
    """The topics of the source's type, and how to take one; or else the topics that there are."""
    topics = sorted({channel.topic for channel in bag.channels if _fits(channel.type, source)})
    kind = source.type.rpartition("/")[2]
    if topics and source.bindings:
        option = shlex.quote(f"signals.{source.signals[0]}.topic={topics[0]}")
        return f"It has {listing(topics, 12)} of the type {kind}; -p {option} takes that topic"
    every = listing((f"{channel.topic} ({channel.type})" for channel in bag.channels), 12)
    return f"It has {every}" + (f", and no {kind}" if source.bindings else "")


def _why_nothing(source: Source, stamps: TopicStamps) -> str:
    if not stamps.tally.received:
        return f"{stamps.topic} has no messages"
    wanted = listing((binding.field.text for binding in source.bindings), 2) or "a value"
    return f"none of the {stamps.tally.received} messages of {stamps.topic} has {wanted}"


def _find(bag: BagFile, source: Source) -> str | None:
    """A relative name may lie in any one namespace."""
    name = source.topic.removeprefix("~/")
    full = "/" + name.lstrip("/")
    found = [c for c in bag.channels if "/" + c.topic.lstrip("/") == full]
    if not found and name != full:
        found = [c for c in bag.channels if c.topic.endswith(full) and _fits(c.type, source)]
    if len(topics := sorted({channel.topic for channel in found})) > 1:
        raise LogError(f"{bag.path}: '{name}' may be {listing(topics)}; name one under `signals`")
    for channel in found:
        if not _fits(channel.type, source):
            if source is _TRUTH:
                return None
            raise LogError(
                f"{bag.path}: {channel.topic} is a {channel.type}, not a {source.type}. "
                + _alternatives(bag, source)
            )
    return topics[0] if topics else None


def _fits(kind: str, source: Source) -> bool:
    return kind == source.type or {kind, source.type} <= set(TF_TYPES)


def _transforms(bag: BagFile, sources: _Found, base: str) -> TransformTree:
    """Without a base frame, the odometry's first pose names one before any scan needs it."""
    tree = BagTransforms(bag, base, [stamps.topic for _, stamps in sources])
    for source, stamps in sources:
        fields = [b.field for b in source.bindings if isinstance(b.field, PoseField)]
        messages = bag.messages({stamps.topic}) if fields and not tree.base else ()
        with suppress(InputError):  # it is reported when the samples are read
            for message in messages:
                if message.content is not None and fields[0].readings(message.content, tree):
                    break
    tree.base = tree.base or BASE_FRAME
    return tree


def _clocks(bag: BagFile, sources: _Found, tree: TransformTree, settings: Settings) -> Clocks:
    """They have heard each signal of the pose once, so that the very first scan is judged too."""
    model, clocks = settings.model, Clocks(settings.model, settings.timing, "bag")
    for source, stamps in sources if model.pose_sensors else ():
        is_of_pose = not set(source.signals).isdisjoint(model.pose_signal_names)
        with suppress(InputError):  # it is reported when the samples are read
            for _, received, content in bag.messages({stamps.topic}) if is_of_pose else ():
                if content is not None and (
                    found := [*source.samples(content, received, "", tree)]
                ):
                    clocks.hear(found[0], received)
                    break
    return clocks


def _samples(
    bag: BagFile,
    sources: _Found,
    tree: TransformTree,
    clocks: Clocks,
    truths: dict[str, str],
    seen: set[str],
) -> Iterator[Sample]:
    """One whose clock is off has the value None: its stamp still counts for `check_clocks`."""
    topics = {stamps.topic for _, stamps in sources}
    messages = bag.messages(topics) if topics else iter(())
    for channel, received, content in progress(
        messages, "reading", bag.count_of(topics), unit="messages"
    ):
        for source, stamps in sources:
            if stamps.topic != channel.topic:
                continue
            stamps.tally.received += 1
            if content is None:
                reason = f"cannot be decoded as {channel.type}; --msg gives another definition"
                stamps.tally.note(Fate.MALFORMED, reason)
                continue
            try:
                samples = list(source.samples(content, received, channel.topic, tree))
            except InputError as error:
                if source.bindings:
                    raise LogError(f"{channel.topic}: {error}") from None
                stamps.tally.note(Fate.MALFORMED, str(error))
                continue
            if source is _TRUTH:
                samples = [s._replace(name=truths[s.name]) for s in samples if s.name in truths]
            seen.update(sample.name for sample in samples)
            for at, sample in enumerate(samples):
                if not clocks.believes(sample, received, stamps.tally):
                    samples[at] = sample._replace(value=None)
            yield from stamps.add(received, samples)
    for _, stamps in sources:
        yield from stamps.flush()
