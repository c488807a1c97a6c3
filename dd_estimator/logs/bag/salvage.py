"""Reading a bag from its start, without the index that a cut-off recording lacks."""

from __future__ import annotations

import io
import re
import sqlite3
import struct
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ...errors import LogError
from .compression import ZSTD_MAGIC, unpacked, unpacked_file
from .sqlite_pages import message_rows

_MAGIC = {b"#ROSBAG V2.0\n": "ros1", b"\x89MCAP0\r\n": "mcap", b"SQLite format 3\0": "sqlite3"}
_MAGIC[ZSTD_MAGIC] = "zstd"
_LARGEST_RECORD = 2**30
_BAD_CHUNK = "a chunk fails its checksum, and is left out"
OnDamage = Callable[[str], object]


class Channel(NamedTuple):
    topic: str
    type: str
    definition: str
    encoding: str = "cdr"  # of its messages


class Message(NamedTuple):
    channel: Channel
    received: int
    data: bytes


def full_type(name: str) -> str:
    """std_msgs/Float64 is std_msgs/msg/Float64."""
    return re.sub(r"^(\w+)/(\w+)$", r"\1/msg/\2", name)


def bag_format(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(16)
    return next((name for magic, name in _MAGIC.items() if start.startswith(magic)), None)


def old_bag_version(path: Path) -> str | None:
    """The format of a ROS 1 bag, such as "1.2", if it is not 2.0."""
    with path.open("rb") as file:
        match = re.match(rb"#ROS(?:BAG|RECORD|LOG) V(\d+\.\d+)", file.read(32))
    return match[1].decode() if match and match[1] != b"2.0" else None


def mcap_profile(path: Path) -> str | None:
    """What an mcap file says that it holds, such as "ros1"; None for anything else."""
    if path.is_file() and bag_format(path) == "mcap":
        with path.open("rb") as file, suppress(struct.error, ValueError):
            file.seek(17)
            return _sized(io.BytesIO(file.read(256))).decode()
    return None


def salvage(path: Path, report: OnDamage = str) -> Iterator[Message]:
    """Every whole message before the damage, from a file or from each file in a folder.

    A chunk that fails its checksum is passed over. `report` is told of any damage.
    """
    files = [file for file in path.iterdir() if file.is_file()] if path.is_dir() else [path]
    for file in sorted(files, key=lambda file: (len(file.name), file.name)):
        kind = bag_format(file)
        if kind == "zstd":
            with unpacked_file(file) as copy:
                yield from _of_file(copy, bag_format(copy), report)
        else:
            yield from _of_file(file, kind, report)


def _of_file(file: Path, kind: str | None, report: OnDamage) -> Iterator[Message]:
    try:
        if kind == "sqlite3":
            yield from _sqlite(file)
        elif kind in ("ros1", "mcap"):
            with file.open("rb") as stream:
                stream.seek(13 if kind == "ros1" else 8)
                if kind == "ros1":
                    yield from _ros1(stream, {}, report)
                elif not (yield from _mcap(stream, {}, {}, report)):
                    report("its end is missing")
    except LogError:
        raise
    except (struct.error, LookupError, ValueError, OSError, sqlite3.Error):
        report("a record is cut off or unreadable")  # any of these, and it ends the file


def _sqlite(path: Path) -> Iterator[Message]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # accepts a file shorter than it should be
        definitions = {}
        with suppress(sqlite3.Error):
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(database.execute(query).fetchall())
        channels = {
            number: Channel(topic, full_type(kind), definitions.get(kind, ""))
            for number, topic, kind in database.execute("SELECT id, name, type FROM topics")
        }
    for number, time, data in message_rows(path):
        if number in channels:
            yield Message(channels[number], time, data)


def _chunk(
    stream: BinaryIO, length: str, compression: str, checksum: int, report: OnDamage
) -> BinaryIO:
    """The content of the chunk that follows. One that is cut off gives its whole blocks."""
    (size,) = struct.unpack(length, stream.read(struct.calcsize(length)))
    data = stream.read(min(size, _LARGEST_RECORD) or _LARGEST_RECORD)  # 0: it was still open
    whole = len(data) == size > 0
    if compression not in ("", "none"):
        data = unpacked(data, compression, _LARGEST_RECORD, whole=whole)
    if whole and (not data or checksum not in (0, zlib.crc32(data))):
        report(_BAD_CHUNK)
        data = b""
    return io.BytesIO(data)


def _sized(stream: BinaryIO, length: str = "<I", *, whole: bool = True) -> bytes:
    (size,) = struct.unpack(length, stream.read(struct.calcsize(length)))
    data = stream.read(min(size, _LARGEST_RECORD))
    if whole and len(data) < size:
        raise ValueError("cut off")
    return data


def _fields(data: bytes) -> dict[bytes, bytes]:
    stream, fields = io.BytesIO(data), {}
    while stream.tell() < len(data):
        name, _, fields[name] = _sized(stream).partition(b"=")
    return fields


def _ros1(stream: BinaryIO, channels: dict[bytes, Channel], report: OnDamage) -> Iterator[Message]:
    while stream.read(1):
        stream.seek(-1, io.SEEK_CUR)
        header = _fields(_sized(stream))
        if header[b"op"] == b"\x05":
            chunk = _chunk(stream, "<I", header[b"compression"].decode(), 0, report)
            yield from _ros1(chunk, channels, report)
            continue
        data = _sized(stream)
        if header[b"op"] == b"\x07":
            about = _fields(data)
            kind = full_type(about[b"type"].decode())
            definition = about[b"message_definition"].decode()
            channels[header[b"conn"]] = Channel(header[b"topic"].decode(), kind, definition, "ros1")
        elif header[b"op"] == b"\x02" and header[b"conn"] in channels:
            whole, nanoseconds = struct.unpack("<II", header[b"time"])
            yield Message(channels[header[b"conn"]], whole * 10**9 + nanoseconds, data)


def _mcap(
    stream: BinaryIO,
    schemas: dict[bytes, tuple[str, str]],
    channels: dict[bytes, Channel],
    report: OnDamage,
) -> Generator[Message, None, bool]:
    """Returns whether the data came to its proper end."""
    while (op := stream.read(1)) not in (b"", b"\x0f"):
        record = io.BytesIO(_sized(stream, "<Q", whole=op != b"\x06"))
        key = record.read(2)
        if op == b"\x03":
            name, _, definition = (_sized(record).decode(errors="replace") for _ in range(3))
            schemas[key] = full_type(name), definition
        elif op == b"\x04":
            schema = schemas.get(record.read(2), ("", ""))
            channels[key] = Channel(_sized(record).decode(), *schema, _sized(record).decode())
        elif op == b"\x05" and key in channels:
            _, time, _ = struct.unpack("<IQQ", record.read(20))
            yield Message(channels[key], time, record.read())
        elif op == b"\x06":  # a chunk
            record.seek(24)
            (checksum,) = struct.unpack("<I", record.read(4))
            chunk = _chunk(record, "<Q", _sized(record).decode(), checksum, report)
            yield from _mcap(chunk, schemas, channels, report)
    return bool(op)
