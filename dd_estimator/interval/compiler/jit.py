"""How kernels are compiled and cached. No option here may enable fastmath."""

from __future__ import annotations

import gc
import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from .fingerprint import fingerprint
from .linking import HelperCompiler

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime a kernel cannot allocate, and passing an array counts no references.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": HelperCompiler}
_log = logging.getLogger("dd_estimator")


def _helper(function: Callable[..., Any], **options: bool) -> Any:
    """Numba would compile it again for each constant that is passed to it."""
    compiled = numba.njit(**_HELPER, **options)(function)
    if template := getattr(compiled, "get_call_template", None):
        plain = numba.types.unliteral
        compiled.get_call_template = lambda args, names: template(tuple(map(plain, args)), names)
    return compiled


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, _helper(function))


def inline(function: Function) -> Function:
    """Like `kernel`, but always expanded in its caller."""
    return cast(Function, _helper(function, forceinline=True))


def view(function: Function) -> Function:
    """Like `inline`, for a function that returns a part of an array, which a call cannot."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


@cache
def cache_folder() -> Path | None:
    """A writable folder named after the sources of the arithmetic, or None.

    Every kernel depends on those through Numba's own tables, which `fingerprint` cannot follow.
    """
    package = Path(__file__).parents[2]
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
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
def _announce_compilation() -> None:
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


class _Announcer(event.Listener):
    def on_start(self, _event: Any) -> None:
        _announce_compilation()

    def on_end(self, _event: Any) -> None:
        pass


def dispatcher(function: Callable[..., Any]) -> Any:
    """An uncached Numba dispatcher that Python can call."""
    return numba.njit(nogil=True, **_OPTIONS)(function)


@contextmanager
def _one_at_a_time(path: Path) -> Iterator[None]:
    """Nodes that start together wait for the one that compiles, and then find its result."""
    with path.open("a") as lock:
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _share_between_copies(compiled: Any, folder: Path) -> None:
    """Numba also keys its cache by the source's path and date, which the fingerprint replaces."""
    if index := getattr(compiled._cache, "_cache_file", None):
        compiled._cache._cache_file = type(index)(str(folder), "kernel", folder.name)


def _load_quickly(compiled: Any, signature: tuple[Any, ...]) -> bool:
    """Before it looks in its cache, Numba spends half a second on what only compiling needs."""
    load = getattr(compiled._cache, "_load_overload", None)
    if result := load and load(signature, compiled.targetctx):
        compiled.add_overload(result)
    return bool(result)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Compiling makes so many objects that the garbage collector would take a tenth of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@cache
def _load(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    with event.install_listener("numba:compile", _Announcer()), _without_collection():
        if folder := cache_folder():
            compiled = dispatcher(function)
            own = folder / fingerprint(function, signature)
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(own)
            try:
                with _one_at_a_time(own.with_suffix(".lock")):
                    compiled.enable_caching()
                    _share_between_copies(compiled, own)
                    if not _load_quickly(compiled, signature):
                        compiled.compile(signature)
                return compiled
            except numba.core.errors.NumbaError:
                raise
            except Exception as error:  # a damaged cache file fails in many ways
                _log.warning("dd_estimator: not using the kernel cache %s: %r", folder, error)
            finally:
                numba.config.CACHE_DIR = previous
        compiled = dispatcher(function)
        compiled.compile(signature)
        return compiled


def entry_point(function: Function, *example: Any) -> Function:
    """Machine code for `function`, which must only get arguments typed like `example`.

    The types are not checked again on each call: that would cost as much as a small step.
    """
    return cast(Function, _compiled(function, example).entry_point)


def address_of(function: Callable[..., Any], *example: Any) -> int:
    """The same machine code, for a kernel to call; see `calls.py`."""
    compiled = _compiled(function, example)
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _compiled(function: Callable[..., Any], example: tuple[Any, ...]) -> Any:
    signature = tuple(numba.typeof(argument) for argument in example)
    return _load(function, signature).overloads[signature]
