"""The messages in a bag of any format, through `rosbags`, and what is left of a damaged one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.rosbag1 import Reader as Reader1
from rosbags.rosbag2 import Reader as Reader2
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ..errors import LogError
from ..examples import shipped_folder
from .salvage import Channel, Message, bag_format, salvage


class Decoded(NamedTuple):
    channel: Channel
    received: int
    content: Any  # None if it could not be decoded


def known_types() -> Typestore:
    """The standard ROS 2 messages, and ours."""
    store = get_typestore(Stores.LATEST)
    for file in sorted(shipped_folder("msg").glob("*.msg")):
        store.register(get_types_from_msg(file.read_text("utf-8"), f"dd_estimator/msg/{file.stem}"))
    return store


class BagFile:
    """`channels` lists the topics. `damage` says why only a part could be read, if so."""

    def __init__(self, path: Path) -> None:
        self.path = path.parent if path.name == "metadata.yaml" else path
        self.damage: str | None = None
        self._ros1 = self.path.is_file() and bag_format(self.path) == "ros1"
        self._decoder = cache(self._make_decoder)
        try:
            with self._reader() as reader:
                self.channels = list(dict.fromkeys(map(_channel, reader.connections)))
                self._counts = [(_channel(c), c.msgcount) for c in reader.connections]
        except Exception as cause:  # the readers let many kinds of error through
            self.damage = str(cause).rstrip(".") or type(cause).__name__
            self.channels = list(dict.fromkeys(message.channel for message in salvage(self.path)))
            self._counts = []
            if not self.channels:
                raise LogError(f"{path}: no readable message in this bag: {self.damage}") from None

    def count_of(self, topics: set[str]) -> int | None:
        return sum(count for channel, count in self._counts if channel.topic in topics) or None

    def messages(self, topics: set[str]) -> Iterator[Decoded]:
        """After damage halfway, the salvage starts over; the timeline uses each sample once."""
        for channel, received, data in self._raw(topics):
            decode = self._decoder(channel)
            try:
                content = decode(data, channel.type)
            except Exception:
                content = None
            yield Decoded(channel, received, content)

    def _reader(self) -> Reader1 | Reader2:
        return Reader1(self.path) if self._ros1 else Reader2(self.path)

    def _raw(self, topics: set[str]) -> Iterator[Message]:
        if not self.damage:
            try:
                with self._reader() as reader:
                    wanted = {c.id: _channel(c) for c in reader.connections if c.topic in topics}
                    chosen = [c for c in reader.connections if c.id in wanted]
                    for connection, received, data in reader.messages(chosen):
                        yield Message(wanted[connection.id], received, bytes(data))
                return
            except Exception as cause:
                self.damage = str(cause).rstrip(".") or type(cause).__name__
        yield from (message for message in salvage(self.path) if message.channel.topic in topics)

    def _make_decoder(self, channel: Channel) -> Callable[[bytes, str], object]:
        """The definition in the bag comes first: the type may have changed since."""
        text, store = channel.definition, get_typestore(Stores.EMPTY)
        try:
            if not text.strip():
                store = known_types()
            elif "module " in text and "struct " in text:
                for part in text.split("=" * 80 + "\n"):
                    idl = part.partition("\n")[2] if part.startswith("IDL: ") else part
                    store.register(get_types_from_idl(idl) if idl.strip() else {})
            else:
                store.register(get_types_from_msg(text, channel.type))
            store.get_msgdef(channel.type)
        except Exception:
            raise LogError(
                f"{self.path}: {channel.topic} has the type {channel.type}, which the bag does not "
                "define and which is no standard message"
            ) from None
        return store.deserialize_ros1 if self._ros1 else store.deserialize_cdr


def _channel(connection: Any) -> Channel:
    return Channel(connection.topic, connection.msgtype, connection.msgdef.data)
