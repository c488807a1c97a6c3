"""Keeping the parsed rows of a CSV log in a temporary file, so that it is parsed only once."""

from __future__ import annotations

import marshal
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

from .rows import Block


class BlockFile:
    """Without room for the file it keeps nothing, and `is_whole` says so."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        with suppress(OSError):
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as the log)

    @property
    def is_whole(self) -> bool:
        return self._file is not None

    def add(self, block: Block) -> None:
        if self._file:
            plain: Any = tuple(block)
            data = marshal.dumps(plain, 2)  # later versions spend time on shared objects
            try:
                self._file.write(len(data).to_bytes(8, "little") + data)
                self._file.flush()
            except OSError:
                self._close()

    def __iter__(self) -> Iterator[Block]:
        if self._file:
            self._file.seek(0)
            while size := int.from_bytes(self._file.read(8), "little"):
                yield Block(*marshal.loads(self._file.read(size)))

    def _close(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()

    __del__ = _close
