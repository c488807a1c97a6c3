"""The private parts of Numba that we use, each with the public way beside it where one exists.

The public ways serve in the mode `plain`; see `versions.py`. There is none for `_nrt`, for
`address`, or for the low-level code generation in `lanes.py`, `gather.py`, `machine.py`,
`calls.py` and `references.py`. On a version that we have not tested, `self_test.py` tries those.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from .versions import mode

__all__ = ["OPTIONS", "address", "cgutils", "helper", "ir", "load_quickly", "trailing_zeros"]

_PLAIN = mode() == "plain"
# Without Numba's runtime a kernel cannot allocate, and passing an array counts no references.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def helper(function: Callable[..., Any], **options: bool) -> Any:
    """A dispatcher that only kernels call. Python could not pass it lanes or references."""
    options |= {"no_cpython_wrapper": True}
    if _PLAIN:
        return numba.njit(**OPTIONS, **options)(function)
    from .linking import HelperCompiler

    compiled = numba.njit(**OPTIONS, **options, pipeline_class=HelperCompiler)(function)
    # Numba would compile the function again for each constant that is passed to it.
    template, general = compiled.get_call_template, numba.types.unliteral
    compiled.get_call_template = lambda args, names: template(tuple(map(general, args)), names)
    return compiled


def load_quickly(compiled: Any, signature: tuple[Any, ...], folder: Path) -> bool:
    """Load a kernel from its folder in the cache. If this returns False, `compile` has to.

    Before it looks in its cache, `compile` spends half a second on what only compiling needs.
    Numba also keys its cache by the source's path and date. The folder's fingerprint replaces
    those, so that all copies of the package share their kernels.
    """
    if _PLAIN:
        return False
    cache = compiled._cache
    cache._cache_file = type(cache._cache_file)(str(folder), compiled.__name__, folder.name)
    if result := cache._load_overload(signature, compiled.targetctx):
        compiled.add_overload(result)
    return bool(result)


def address(compiled: Any, signature: tuple[Any, ...]) -> int:
    result = compiled.overloads[signature]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


@intrinsic
def trailing_zeros(_typing: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set."""

    def lower(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return bits(bits), lower
