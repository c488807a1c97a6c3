"""The folder that keeps compiled kernels, which several processes may share."""

from __future__ import annotations

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

_log = logging.getLogger("dd_estimator")


@cache
def cache_folder() -> Path | None:
    """A writable folder named after the sources of the arithmetic, or None.

    Every kernel depends on those through Numba's own tables, which `fingerprint` cannot follow.
    """
    package = Path(__file__).parents[2]
    versions = [sys.modules[name].__version__ for name in ("numba", "llvmlite", "numpy")]
    digest = hashlib.sha256(f"{sys.version} {versions}".encode())
    for source in sorted(package.glob("interval/**/*.py")):
        digest.update(source.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or home).absolute()
    folder = root / "dd_estimator" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


@cache
def announce_compilation() -> None:
    """Of several processes that start together, only the first says so."""
    if folder := cache_folder():
        with suppress(ImportError):
            import fcntl

            try:
                lock = os.open(folder / "announced.lock", os.O_CREAT | os.O_WRONLY)  # until exit
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return
        _log.warning("dd_estimator: compiling the kernels, once. This can take a minute.")
    else:
        _log.warning(
            "dd_estimator: compiling the kernels, which can take a minute. "
            "Set NUMBA_CACHE_DIR to a writable folder to do this only once."
        )


@contextmanager
def one_at_a_time(path: Path) -> Iterator[None]:
    """Nodes that start together wait for the one that compiles, and then find its result."""
    with path.open("a") as lock:
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        yield
