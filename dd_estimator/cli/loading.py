"""From the options that several commands share to settings and a recording."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError
from ..examples import find_model, find_parameters
from ..logs.opening import open_logs, parts_of
from ..logs.options import LogOptions
from ..logs.recording import Recording
from ..model.model import Model
from ..parameters.file import read_parameters
from ..parameters.settings import Settings


def load_settings(options: Namespace) -> Settings:
    """Flags override `--param`, which overrides the file."""
    path = find_parameters(options.params) if options.params else None
    model = Model.load(find_model(options.model, [Path(), *([path.parent] if path else [])]))
    given = read_parameters(path, options.node) if path else {}
    try:
        warn(f"{path}: {text}" for text in Settings(model, given).unknown.values())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    flags = {name: getattr(options, name, None) for name in ("max_boxes", "strategy", "horizon")}
    overrides = dict(options.param) | {name: v for name, v in flags.items() if v is not None}
    settings = Settings(model, given | overrides)
    for name in settings.unknown.keys() & overrides.keys():
        raise InputError(settings.unknown[name])
    return settings


def load_log(options: Namespace, settings: Settings) -> Recording:
    reading = LogOptions(options.column, options.time_unit, [Path(path) for path in options.msg])
    recording = open_logs(_logs(options), settings, reading, allow_missing=options.allow_missing)
    warn(recording.notes)
    return recording


def _logs(options: Namespace) -> list[Path]:
    return [Path(log) for log in getattr(options, "log", ())]


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        print(f"warning: {message}", file=sys.stderr)


def refuse_overwriting(options: Namespace, model: Model, *outputs: str | None) -> None:
    """No output may replace an input, a part of a bag, or another output, by any name."""
    parameters = find_parameters(options.params) if options.params else None
    taken = [Path(name) for name in (model.source, parameters) if name]
    taken += [part for log in _logs(options) for part in parts_of(log)]
    taken += map(Path, getattr(options, "msg", ()))
    for output in filter(None, outputs):
        path = Path(output)
        if any(_same(path, other) for other in taken):
            raise InputError(f"cannot write {output}: this run uses it for something else")
        taken.append(path)


def _same(a: Path, b: Path) -> bool:
    return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()
