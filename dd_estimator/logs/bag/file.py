"""The messages in a bag of any format, through `rosbags`, and what is left of a damaged one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.rosbag1 import Reader as Reader1
from rosbags.rosbag2 import Reader as Reader2

from ...errors import LogError
from .compression import ZSTD_MAGIC, unpacked
from .definitions import known_types as known_types
from .definitions import message_files, stores_for
from .salvage import Channel, Message, bag_format, full_type, salvage

_LARGEST_MESSAGE = 2**30


class Decoded(NamedTuple):
    channel: Channel
    received: int
    content: Any  # None if it could not be decoded


class BagFile:
    """`channels` lists the topics. `damage` says why only a part could be read, if so."""

    def __init__(self, path: Path, definitions: Sequence[Path] = ()) -> None:
        self._files = message_files(definitions)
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
            if self.path.is_dir() and not (self.path / "metadata.yaml").exists():
                self.damage = "it has no metadata.yaml"
            elif self.path.is_file() and bag_format(self.path) == "zstd":
                self.damage = "it is a compressed part on its own"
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
        if not (stores := stores_for(channel, self._files)):
            raise LogError(
                f"{self.path}: {channel.topic} has the type {channel.type}, which the bag does not "
                "define and which is no standard message; give --msg with its .msg file, and with "
                "those of the types within it"
            )

        def decode(data: bytes, kind: str) -> object:
            if self._ros1:
                return stores[0].deserialize_ros1(data, kind)
            if data.startswith(ZSTD_MAGIC):  # each message was compressed, as only metadata says
                data = unpacked(data, "zstd", _LARGEST_MESSAGE)
            for store in stores[:-1]:
                with suppress(Exception):  # a message of another length does not decode
                    return store.deserialize_cdr(data, kind)
            return stores[-1].deserialize_cdr(data, kind)

        return decode


def _channel(connection: Any) -> Channel:
    return Channel(connection.topic, full_type(connection.msgtype), connection.msgdef.data)
