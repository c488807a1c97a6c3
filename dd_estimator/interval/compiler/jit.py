"""How kernels are compiled and cached. No option here may enable fastmath."""

from __future__ import annotations

import gc
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from . import internals, versions
from .cache import announce_compilation, one_at_a_time
from .cache import cache_folder as cache_folder
from .fingerprint import fingerprint

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("dd_estimator")


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, internals.helper(function))


def inline(function: Function) -> Function:
    """Like `kernel`, but always expanded in its caller."""
    return cast(Function, internals.helper(function, forceinline=True))


def view(function: Function) -> Function:
    """Like `inline`, for a function that returns a part of an array, which a call cannot."""
    return cast(Function, numba.njit(inline="always", **internals.OPTIONS)(function))


def dispatcher(function: Callable[..., Any]) -> Any:
    """An uncached Numba dispatcher that Python can call."""
    return numba.njit(nogil=True, **internals.OPTIONS)(function)


def entry_point(function: Function, *example: Any) -> Function:
    """Machine code for `function`, which must only get arguments typed like `example`.

    The types are not checked again on each call: that would cost as much as a small step.
    """
    signature = tuple(map(numba.typeof, example))
    return cast(Function, _load(function, signature).get_overload(signature))


def address_of(function: Callable[..., Any], *example: Any) -> int:
    """The same machine code, for a kernel to call; see `calls.py`."""
    signature = tuple(map(numba.typeof, example))
    return internals.address(_load(function, signature), signature)


class _Announcer(event.Listener):
    def on_start(self, _event: Any) -> None:
        announce_compilation()

    def on_end(self, _event: Any) -> None:
        pass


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
    try:
        with event.install_listener("numba:compile", _Announcer()), _without_collection():
            folder = cache_folder()
            if folder and (compiled := _through_cache(function, signature, folder)):
                return compiled
            compiled = dispatcher(function)
            compiled.compile(signature)
            return compiled
    except Exception as error:
        if versions.is_tested():
            raise
        raise versions.refusal(f"{function.__name__}: {error}") from error


def _through_cache(function: Callable[..., Any], signature: tuple[Any, ...], folder: Path) -> Any:
    """The dispatcher, compiled or loaded; None if the cache cannot be used."""
    compiled = dispatcher(function)
    own = folder / f"{fingerprint(function, signature)}-{versions.mode()}"
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(own)
    try:
        with one_at_a_time(own.with_suffix(".lock")):
            compiled.enable_caching()
            if not internals.load_quickly(compiled, signature, own):
                compiled.compile(signature)
        return compiled
    except numba.NumbaError:
        raise
    except Exception as error:  # a damaged cache file fails in many ways
        _log.warning("dd_estimator: not using the kernel cache %s: %r", folder, error)
        return None
    finally:
        numba.config.CACHE_DIR = previous
