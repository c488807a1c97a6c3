"""Reading the rows of a cut-off SQLite file page by page.

SQL cannot reach them: the inner pages of a large table are written late, and are lost with the end.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

_TABLE_LEAF = 0x0D
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # types 8 and 9 are 0 and 1


def message_rows(path: Path) -> Iterator[tuple[int, int, bytes]]:
    """Topic, time and data of every whole row that is shaped like those of rosbag2's messages."""
    with path.open("rb") as file:
        header = file.read(100)
        size = _number(header[16:18]) if header[16:18] != b"\0\1" else 2**16
        for number in range(2, path.stat().st_size // max(size, 512) + 1):
            page = _page(file, size, number)
            for cell in range(_number(page[3:5]) if page[0] == _TABLE_LEAF else 0):
                with suppress(LookupError):
                    at = _number(page[8 + 2 * cell : 10 + 2 * cell])
                    yield _message(_payload(file, page, at, size - header[20]))


def _number(data: bytes) -> int:
    return int.from_bytes(data, "big")


def _page(file: BinaryIO, size: int, number: int) -> bytes:
    file.seek(max(number - 1, 0) * size)
    if len(page := file.read(size)) < size or not number:
        raise LookupError("cut off")
    return page


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for end in range(at, at + 8):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    return value << 8 | data[at + 8], at + 9


def _payload(file: BinaryIO, page: bytes, at: int, usable: int) -> bytes:
    """A long row goes on in a chain of other pages; the file format fixes how much stays here."""
    length, at = _varint(page, at)
    _, at = _varint(page, at)
    if length <= usable - 35:
        return page[at : at + length]
    if length > file.seek(0, 2):
        raise LookupError("cut off")
    least = (usable - 12) * 32 // 255 - 23
    local = least + (length - least) % (usable - 4)
    local = local if local <= usable - 35 else least
    data, link = bytearray(page[at : at + local]), page[at + local : at + local + 4]
    while len(data) < length:
        overflow = _page(file, len(page), _number(link))
        link = overflow[:4]
        data += overflow[4:usable]
    return bytes(data[:length])


def _message(record: bytes) -> tuple[int, int, bytes]:
    start, at = _varint(record, 0)
    kinds, values = [], []
    while at < start:
        kind, at = _varint(record, at)
        kinds.append(kind)
    if len(kinds) != 4 or kinds[0]:
        raise LookupError("a row of another table")
    for kind in kinds[1:3]:
        end = start + _INTEGER_BYTES[kind]
        values.append(1 if kind == 9 else int.from_bytes(record[start:end], "big", signed=True))
        start = end
    if kinds[3] != 12 + 2 * (len(record) - start):
        raise LookupError("no blob of that length")
    return values[0], values[1], record[start:]
