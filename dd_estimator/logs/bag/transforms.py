"""The fixed transforms in a bag."""

from __future__ import annotations

from collections.abc import Collection

from ...timeline.messages.tree import TF_TYPE, MissingTransform, TransformTree
from .file import BagFile

TF_TYPES = (TF_TYPE, "tf/msg/tfMessage")


class BagTransforms(TransformTree):
    """It reads all of /tf_static when first asked, and all of /tf only if that does not suffice.

    So a transform serves the samples before it too. `topics` are those that signals are read
    from: the transforms of their namespaces count, beside those at the root.
    """

    def __init__(self, bag: BagFile, base: str, topics: Collection[str]) -> None:
        super().__init__(base)
        self._bag, self._topics = bag, ["/" + topic.lstrip("/") for topic in topics]
        self._unread = ["tf_static", "tf"]

    def route(self, target: str, source: str) -> list[str]:
        while self._unread:
            try:
                return super().route(target, source)
            except MissingTransform:
                self._read(self._unread.pop(0))
        return super().route(target, source)

    def _read(self, name: str) -> None:
        topics = set()
        for channel in self._bag.channels:
            namespace, _, last = ("/" + channel.topic.lstrip("/")).rpartition("/")
            is_ours = any(topic.startswith(f"{namespace}/") for topic in self._topics)
            if last == name and is_ours and channel.type in TF_TYPES:
                topics.add(channel.topic)
        for message in self._bag.messages(topics) if topics else ():
            if message.content is not None:
                self.add(message.content)
