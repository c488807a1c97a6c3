"""The errors that bad input raises. Each message names the cause."""

import shlex
import sys
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec


class InputError(ValueError):
    """A file, parameter or argument that cannot be used."""


class ModelError(InputError):
    """A model or expression that cannot be used."""


class LogError(InputError):
    """A log or bag that cannot be used."""


class MissingPackage(InputError, ImportError):
    """A package that is always needed is not installed, or does not work."""


def install_command(*packages: str) -> str:
    """It works under PEP 668, and keeps the NumPy that ROS was built with."""
    try:
        pins = [f"numpy=={version('numpy')}"]
    except PackageNotFoundError:
        pins = []
    pip = f"{shlex.quote(sys.executable)} -m pip install"
    if sys.prefix == sys.base_prefix:
        pip = f"PIP_BREAK_SYSTEM_PACKAGES=1 {pip} --user"
    return f"{pip} {shlex.join([*packages, *pins])}"


def require(module: str, *, extra: str) -> None:
    """Raise InputError if an optional dependency is not installed."""
    if find_spec(module) is None:
        raise InputError(
            f"this needs {module}, of our extra [{extra}]. "
            f"Install it with\n  {install_command(module)}"
        )
