"""Reading from a bag what the watched localiser said."""

from __future__ import annotations

from collections.abc import Iterator

from ...errors import LogError
from ...parameters.settings import Settings
from ...text import listing, progress
from ...timeline.samples import Sample
from ...watch.statements import KINDS, POSE_TYPES, Statement, StatementReader, is_tf
from ..recording import Spool
from .file import BagFile
from .transforms import TF_TYPES


def watched_topic(bag: BagFile, name: str) -> str | None:
    """The topic of that name, or else the only one with that name in a namespace."""
    full = "/" + name.lstrip("/")
    found = [c for c in bag.channels if "/" + c.topic.lstrip("/") == full]
    if not found and (name != full or is_tf(name)):
        found = [c for c in bag.channels if c.topic.endswith(full)]
    if len(topics := sorted({channel.topic for channel in found})) > 1:
        raise LogError(f"{bag.path}: watch: '{name}' may be {listing(topics)}; name one in full")
    for channel in found:
        if channel.type not in (TF_TYPES if is_tf(name) else POSE_TYPES):
            raise LogError(f"{bag.path}: watch: {channel.topic} is a {channel.type}, not {KINDS}")
    return topics[0] if topics else None


def watchable_topics(bag: BagFile) -> list[str]:
    return [c.topic for c in bag.channels if c.type in POSE_TYPES or is_tf(c.topic)]


def read_statements(bag: BagFile, topic: str, settings: Settings, base: str) -> Iterator[Statement]:
    """In order of stamp. `base` is the frame whose pose the states are."""
    values = settings.values
    reader = StatementReader(values["frame_id"], receive_time=values["stamp"] == "receive")
    static = {c.topic for c in bag.channels if c.type in TF_TYPES and _is_static(c.topic, topic)}
    for message in bag.messages(static) if static else ():
        if message.content is not None:
            reader.hear_static(message.content)
    read = reader.of_transforms if is_tf(topic) else reader.of_pose
    messages = progress(bag.messages({topic}), "watching", bag.count_of({topic}), unit="messages")
    statements = (read(m.content, base, m.received) for m in messages if m.content is not None)
    spool = Spool(Sample(found.stamp, "", found, topic) for found in statements if found)
    return (sample.value for sample in spool)


def _is_static(topic: str, watched: str) -> bool:
    """Whether it is /tf_static, at the root or in a namespace of the watched topic."""
    namespace, _, name = ("/" + topic.lstrip("/")).rpartition("/")
    return name == "tf_static" and ("/" + watched.lstrip("/")).startswith(f"{namespace}/")
