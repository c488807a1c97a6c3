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
_BLOCK, _PIECE = 2**16, 2**10  # bytes; a piece unpacks to some tens of megabytes at most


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
            reader = library.ZstdDecompressor()
            return reader.decompressobj() if module == "zstandard" else reader
    package = "lz4" if compression == "lz4" else "zstandard"
    raise LogError(f"this bag needs {package}. Install it with\n  {install_command(package)}")


def unpacked(data: bytes, compression: str, most: int, *, whole: bool = False) -> bytes:
    """As much as its whole blocks give, up to about `most` bytes.

    Data that should be `whole` gives nothing if it is damaged: its checksum only comes at the end.
    """
    stream, result = decompressor(compression), bytearray()
    try:
        for start in range(0, len(data), _PIECE):
            result += stream.decompress(data[start : start + _PIECE])
            if len(result) > most or getattr(stream, "eof", False):
                break
    except Exception:  # each library has errors of its own
        return b"" if whole else bytes(result)
    return b"" if whole and not getattr(stream, "eof", True) else bytes(result)


@contextmanager
def unpacked_file(path: Path) -> Iterator[Path]:
    """A temporary copy of as much of a zstd file as can be read."""
    stream = decompressor("zstd")
    with TemporaryDirectory(prefix="dd-estimator-") as folder:
        with path.open("rb") as source, (copy := Path(folder, "part")).open("wb") as target:
            while block := source.read(_BLOCK):
                try:
                    data = stream.decompress(block)
                except Exception as cause:
                    if "checksum" in str(cause).lower():
                        raise LogError(f"{path}: it fails its checksum, so none is used") from None
                    break
                target.write(data)
        yield copy
