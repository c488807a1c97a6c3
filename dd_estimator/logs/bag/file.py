"""The messages in a bag of any format, through `rosbags`, and what is left of a damaged one."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from rosbags.rosbag1 import Reader as Reader1
from rosbags.rosbag2 import Reader as Reader2

from ...errors import LogError
from .compression import ZSTD_MAGIC, unpacked
from .definitions import known_types as known_types
from .definitions import message_files, stores_for
from .salvage import Channel, Message, bag_format, full_type, mcap_profile, old_bag_version, salvage

_LARGEST_MESSAGE = 2**30
_CHECKS_CHUNKS = [0, 11, 9]  # the earliest version of rosbags that is known to
_SUFFIXES = {"mcap": ".mcap", "sqlite3": ".db3"}
_NO_BAGS = {
    b"version https://git-lfs": "a Git LFS pointer; `git lfs pull` fetches the bag",
    b"\x1f\x8b": "a gzip archive; unpack it",
    b"PK\x03\x04": "a zip archive; unpack it",
}


class Decoded(NamedTuple):
    channel: Channel
    received: int
    content: Any  # None if it could not be decoded


class BagFile:
    """`channels` lists the topics. `damage` says why only a part could be read, if so."""

    def __init__(self, path: Path, definitions: Sequence[Path] = ()) -> None:
        self._files = message_files(definitions)
        self.path = path.parent if path.name == "metadata.yaml" else path
        if self.path.is_file():
            _refuse_other_formats(self.path)
        self.damage: str | None = None
        self._ros1 = self.path.is_file() and bag_format(self.path) == "ros1"
        self._decoder = cache(self._make_decoder)
        self._counts: list[tuple[Channel, int]] = []
        self._is_indexed = mcap_profile(self.path) in (None, "ros2") and self._read_index()
        if not self._is_indexed:
            found = salvage(self.path, self._note_damage)
            self.channels = list(dict.fromkeys(message.channel for message in found))
            if not self.channels:
                reason = self.damage or "it is empty"
                raise LogError(f"{path}: no readable message in this bag: {reason}")

    def _read_index(self) -> bool:
        try:
            with self._reader() as reader:
                self._counts = [(self._channel(c), c.msgcount) for c in reader.connections]
        except Exception as cause:  # the readers let many kinds of error through
            self.damage = str(cause).rstrip(".") or type(cause).__name__
            if self.path.is_dir() and not (self.path / "metadata.yaml").exists():
                self.damage = "it has no metadata.yaml"
            elif self.path.is_file() and bag_format(self.path) == "zstd":
                self.damage = "it is a compressed part on its own"
            return False
        self.channels = list(dict.fromkeys(channel for channel, _ in self._counts))
        return True

    def _note_damage(self, text: str) -> None:
        if "checksum" in text or not self.damage:
            self.damage = text

    def _channel(self, connection: Any) -> Channel:
        encoding = "ros1" if self._ros1 else connection.ext.serialization_format
        kind = full_type(connection.msgtype)
        return Channel(connection.topic, kind, connection.msgdef.data, encoding)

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

    @contextmanager
    def _reader(self) -> Iterator[Reader1 | Reader2]:
        with _named_by_format(self.path) as path, (Reader1 if self._ros1 else Reader2)(path) as bag:
            yield bag

    def _raw(self, topics: set[str]) -> Iterator[Message]:
        if self._is_indexed and not self.damage and not _would_skip_checksums(self.path):
            try:
                with self._reader() as reader:
                    wanted = {
                        c.id: self._channel(c) for c in reader.connections if c.topic in topics
                    }
                    chosen = [c for c in reader.connections if c.id in wanted]
                    for connection, received, data in reader.messages(chosen):
                        yield Message(wanted[connection.id], received, bytes(data))
                return
            except Exception as cause:
                self.damage = str(cause).rstrip(".") or type(cause).__name__
        found = salvage(self.path, self._note_damage)
        yield from (message for message in found if message.channel.topic in topics)

    def _make_decoder(self, channel: Channel) -> Callable[[bytes, str], object]:
        if channel.encoding not in ("cdr", "ros1", ""):
            raise LogError(
                f"{self.path}: {channel.topic} is encoded as {channel.encoding}; "
                "only the encodings of ROS, cdr and ros1, are read"
            )
        if not (stores := stores_for(channel, self._files)):
            raise LogError(
                f"{self.path}: {channel.topic} has the type {channel.type}, which the bag does not "
                "define and which is no standard message; give --msg with its .msg file, and with "
                "those of the types within it"
            )

        is_ros1 = channel.encoding == "ros1"
        ways = [store.deserialize_ros1 if is_ros1 else store.deserialize_cdr for store in stores]

        def decode(data: bytes, kind: str) -> object:
            if data.startswith(ZSTD_MAGIC) and not is_ros1:  # as only the metadata says
                data = unpacked(data, "zstd", _LARGEST_MESSAGE, whole=True)
            for way in ways[:-1]:
                with suppress(Exception):  # a message of another length does not decode
                    return way(data, kind)
            return ways[-1](data, kind)

        return decode


def _refuse_other_formats(path: Path) -> None:
    if old := old_bag_version(path):
        raise LogError(
            f"{path}: a ROS 1 bag of format {old}, and only 2.0 is read; "
            "`rosbag fix OLD.bag NEW.bag` converts it"
        )
    with path.open("rb") as file:
        start = file.read(32)
    for magic, what in _NO_BAGS.items():
        if start.startswith(magic):
            raise LogError(f"{path}: this is no bag, but {what}")


@contextmanager
def _named_by_format(path: Path) -> Iterator[Path]:
    """rosbags goes by a file's suffix, so one with any other is opened through a link."""
    suffix = _SUFFIXES.get(bag_format(path) or "") if path.is_file() else None
    if suffix in (None, path.suffix):
        yield path
        return
    with TemporaryDirectory(prefix="dd-estimator-") as folder:
        (link := Path(folder, f"bag{suffix}")).symlink_to(path.resolve())
        yield link


def _would_skip_checksums(path: Path) -> bool:
    """Whether this is mcap, and rosbags is too old to be trusted with its chunks."""
    parts = path.glob("*.[mM][cC][aA][pP]*")
    is_mcap = any(parts) if path.is_dir() else bag_format(path) == "mcap"
    numbers = [int(part) for part in re.findall(r"\d+", version("rosbags"))[:3]]
    return is_mcap and numbers < _CHECKS_CHUNKS
