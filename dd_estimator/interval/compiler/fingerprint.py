"""Naming everything that a kernel is compiled from, so that its cached code cannot go stale.

Numba only notices edits to the file of the cached function itself. We follow the objects that the
function refers to, so it does not matter how they were imported.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_VERSIONED = ("numba", "numpy", "llvmlite", "builtins", "math")  # named by their versions instead


def fingerprint(function: Callable[..., Any], signature: tuple[Any, ...]) -> str:
    """A digest of the argument types, each reachable function's file, and each constant's value."""
    seen: set[int] = set()
    facts = {*_facts(function, set(), seen), repr(signature)}
    for argument in signature:
        facts.update(_facts(getattr(argument, "instance_class", None), set(), seen))
    return hashlib.sha256("\n".join(sorted(facts)).encode()).hexdigest()[:16]


def _facts(value: Any, attributes: set[str], seen: set[int]) -> Iterator[str]:
    """`attributes` are the names that the referring code may look up in a module."""
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] not in _VERSIONED:
            for name in attributes & vars(value).keys():
                for fact in _facts(vars(value)[name], attributes - {name}, seen):
                    yield _named(f"{value.__name__}.{name}", fact)
    elif isinstance(value, tuple):
        for at, item in enumerate(value):
            yield from (_named(str(at), fact) for fact in _facts(item, attributes, seen))
    elif isinstance(value, np.ndarray):
        yield f"={value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, bool | int | float | complex | str | bytes | np.generic | np.dtype):
        yield f"={value!r}"
    elif isinstance(value, type):
        defaults = tuple(getattr(value, "_field_defaults", {}).values())
        yield f"={value.__module__}.{value.__qualname__}{getattr(value, '_fields', '')}"
        yield from _facts(defaults, set(), seen)
    elif isinstance(inner := getattr(value, "__wrapped__", value), FunctionType):
        yield f"={inner.__module__}.{inner.__qualname__}"
        if id(inner) not in seen and inner.__module__.partition(".")[0] not in _VERSIONED:
            seen.add(id(inner))
            yield from _function_facts(inner, seen)


def _function_facts(function: FunctionType, seen: set[int]) -> Iterator[str]:
    code, own = function.__code__, f"{function.__module__}.{function.__qualname__}"
    yield f"{function.__module__} {_digest_of(code.co_filename)}"
    names = set(_names(code))
    used = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    used |= dict(zip(code.co_freevars, cells, strict=True))
    used["defaults"] = function.__defaults__
    for name, value in sorted(used.items()):
        yield from (_named(name, fact, own) for fact in _facts(value, names, seen))


def _named(name: str, fact: str, owner: str = "") -> str:
    """A fact that starts with `=` gives a value, and still needs to say of what."""
    if not fact.startswith("="):
        return fact
    return f"{owner} {name}{fact}" if owner else f"={name}{fact}"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


@cache
def _digest_of(file: str) -> str:
    path = Path(file)
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else file
