"""Finding the shipped models and parameter files, wherever the package is installed."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from .errors import ModelError

_PARAMETERS = ".params.yaml"


def config_folder() -> Path:
    """Inside the package once installed; beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return package / "config" if (package / "config").is_dir() else package.parent / "config"


def example_names() -> list[str]:
    files = sorted(config_folder().glob("*.yaml"))
    return [file.stem for file in files if not file.name.endswith(_PARAMETERS)]


def find_model(name: str | os.PathLike[str], folders: Iterable[Path] = ()) -> Path:
    """A path as seen from one of `folders` or the working directory, else a shipped example."""
    path = Path(name).expanduser()
    for candidate in (*(folder / path for folder in folders), path):
        if candidate.is_file():
            return candidate
    if str(name) in example_names():
        return config_folder() / f"{name}.yaml"
    raise ModelError(f"{name}: no such model file. The examples are {', '.join(example_names())}")


def find_parameters(name: str | os.PathLike[str]) -> Path:
    """A path, else the parameter file of a shipped example."""
    path, shipped = Path(name).expanduser(), config_folder() / f"{Path(name).name}{_PARAMETERS}"
    return shipped if str(name) in example_names() and shipped.is_file() and not path.is_file() else path
