"""The errors that bad input raises. Each message names the cause."""

from importlib.util import find_spec


class InputError(ValueError):
    """A file, parameter or argument that cannot be used."""


class ModelError(InputError):
    """A model or expression that cannot be used."""


class LogError(InputError):
    """A log or bag that cannot be used."""


def require(module: str, *, extra: str) -> None:
    """Raise InputError if an optional dependency is not installed."""
    if find_spec(module) is None:
        raise InputError(f"this needs {module}: `pip install {module}`, or our extra [{extra}]")
