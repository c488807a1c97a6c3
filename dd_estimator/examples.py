"""Finding the shipped models and parameter files, wherever the package is installed."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from .errors import ModelError

_PARAMETERS = ".params.yaml"


def shipped_folder(name: str) -> Path:
    """`config` or `msg`: inside the package once installed, beside it in a checkout."""
    installed = Path(__file__).absolute().parent / "shipped" / name
    return installed if installed.is_dir() else Path(__file__).resolve().parent.parent / name


def example_names() -> list[str]:
    files = sorted(shipped_folder("config").glob("*.yaml"))
    return [file.stem for file in files if not file.name.endswith(_PARAMETERS)]


def find_model(name: str | os.PathLike[str], folders: Iterable[Path] = ()) -> Path:
    """A path as seen from one of `folders` or the working directory, else a shipped example."""
    path = Path(name).expanduser()
    for candidate in (*(folder / path for folder in folders), path):
        if candidate.is_file():
            return candidate
    if str(name) in example_names():
        return shipped_folder("config") / f"{name}.yaml"
    raise ModelError(f"{name}: no such model file. The examples are {', '.join(example_names())}")


def find_parameters(name: str | os.PathLike[str]) -> Path:
    """A path, else the parameter file of a shipped example."""
    path = Path(name).expanduser()
    shipped = shipped_folder("config") / f"{Path(name).name}{_PARAMETERS}"
    is_example = str(name) == Path(name).name and shipped.is_file()
    return shipped if is_example and not path.is_file() else path
