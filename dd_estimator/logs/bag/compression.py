"""Unpacking the parts of bags, with whichever libraries this version of rosbags has brought."""

from __future__ import annotations

import bz2
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...errors import LogError, install_command

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_BLOCK = 2**16


def decompressor(compression: str) -> Any:
    """An object whose `decompress` takes the data piece by piece. Raises KeyError if unknown."""
    if compression == "bz2":
        return bz2.BZ2Decompressor()
    for module in {
        "lz4": ["lz4.frame"],
        "zstd": ["compression.zstd", "backports.zstd", "zstandard"],
    }[compression]:
        with suppress(ImportError):
            library = import_module(module)
            if compression == "lz4":
                return library.LZ4FrameDecompressor()
            own = library.ZstdDecompressor()
            return own.decompressobj() if module == "zstandard" else own
    package = "lz4" if compression == "lz4" else "zstandard"
    raise LogError(f"this bag needs {package}. Install it with\n  {install_command(package)}")


def unpacked(data: bytes, compression: str, most: int) -> bytes:
    """As much as its whole blocks give, up to about `most` bytes."""
    stream, result = decompressor(compression), bytearray()
    with suppress(Exception):  # each library has errors of its own
        for start in range(0, len(data), 1024):
            result += stream.decompress(data[start : start + 1024])
            if len(result) > most:
                break
    return bytes(result)


@contextmanager
def unpacked_file(path: Path) -> Iterator[Path]:
    """A temporary copy of as much of a zstd file as can be read."""
    stream = decompressor("zstd")
    with TemporaryDirectory(prefix="dd-estimator-") as folder:
        with path.open("rb") as source, (copy := Path(folder, "part")).open("wb") as target:
            while block := source.read(_BLOCK):
                try:
                    data = stream.decompress(block)
                except Exception:
                    break
                target.write(data)
        yield copy
