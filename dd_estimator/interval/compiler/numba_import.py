"""Importing Numba on a robot, where it may be absent or beside packages that it trips over."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from ...errors import MissingPackage, install_command
from .versions import mode

_COVERAGE = (7, 6, 1)  # beside an older one, Numba 0.61 and later fail on import


def import_numba() -> None:
    """Raises MissingPackage, with the command that cures it, unless Numba can run our kernels."""
    if "numba" not in sys.modules:
        _import_without_old_coverage()
    if sys.modules["numba"].config.DISABLE_JIT:
        raise MissingPackage("the kernels only exist as machine code: unset NUMBA_DISABLE_JIT")
    mode()


def _import_without_old_coverage() -> None:
    """Numba only uses `coverage` if it can import it, so an old one is hidden meanwhile."""
    modules: dict[str, Any] = sys.modules
    hide, shown = _is_coverage_old(), modules.get("coverage")
    if hide:
        modules["coverage"] = None
    try:
        import_module("numba")
    except Exception as error:  # beside the wrong NumPy or llvmlite it fails in many ways
        command = install_command("numba", "coverage>=7.6.1")
        raise MissingPackage(
            f"cannot import Numba ({error}). Install it with\n  {command}"
        ) from None
    finally:
        if hide and shown:
            modules["coverage"] = shown
        elif hide:
            del modules["coverage"]


def _is_coverage_old() -> bool:
    try:
        parts = version("coverage").split(".")[:3]
    except PackageNotFoundError:
        return False
    return tuple(int(part) if part.isdigit() else 0 for part in parts) < _COVERAGE
