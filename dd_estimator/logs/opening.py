"""Opening a log of any kind, and the matching way to write results."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from ..errors import LogError, require
from ..parameters.settings import Settings
from ..timeline.timeline import Result
from .csv_log import read_csv
from .output import csv_results
from .recording import Recording
from .salvage import bag_format


def open_log(path: Path, settings: Settings, *, allow_missing: bool = False) -> Recording:
    if not path.is_dir() and not path.is_file():
        problem = "a log is read twice, so it must be a file" if path.exists() else "no such file"
        raise LogError(f"{path}: {problem}")
    named_as_bag = path.suffix in (".bag", ".mcap", ".db3") or path.name == "metadata.yaml"
    if path.is_dir() or named_as_bag or bag_format(path):
        require("rosbags", extra="bags")
        from .bag_log import read_bag

        return read_bag(path, settings, allow_missing=allow_missing)
    return read_csv(path, settings.model, allow_missing=allow_missing)


def parts_of(path: Path) -> list[Path]:
    """Every file of the recording, whether it is named by its folder, its metadata or a part."""
    if path.is_dir():
        return [path, *path.rglob("*")]
    metadata = path.with_name("metadata.yaml")
    if metadata.is_file() and (path == metadata or path.name.encode() in metadata.read_bytes()):
        return parts_of(path.parent)
    return [path, *(path.with_name(path.name + ending) for ending in ("-wal", "-shm"))]


def open_results(
    target: str, settings: Settings
) -> AbstractContextManager[Callable[[Result], object]]:
    if target.endswith((".mcap", "/")):
        require("rosbags", extra="bags")
        from .bag_output import bag_results

        return bag_results(target, settings)
    if target.endswith((".bag", ".db3")):
        raise LogError(f"cannot write {target}: a bag is written as NAME.mcap or as a folder NAME/")
    return csv_results(target, settings.model)
