"""From the options that several commands share to settings and a recording."""

from __future__ import annotations

import re
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..document import Entry
from ..errors import InputError
from ..examples import find_model, find_parameters
from ..logs.opening import open_logs, parts_of
from ..logs.options import LogOptions
from ..logs.recording import Recording
from ..logs.replay import Replay, Row
from ..logs.watching import recorded_statements, watched_rows
from ..model.model import Model
from ..parameters.adapting import adapted_model, located
from ..parameters.file import misspelt_sections, node_name, read_sections, values_for
from ..parameters.guarded import guard_parameters
from ..parameters.settings import Settings
from ..parameters.spelling import unknown_parameters
from ..regions.map import Map
from ..regions.map_image import find_image
from ..watch.pose_watch import PoseWatch


def load_settings(options: Namespace) -> Settings:
    """Flags override `--param`, which overrides the file."""
    names = ("max_boxes", "strategy", "horizon", "watch")
    flags = {name: getattr(options, name, None) for name in names}
    overrides = dict(options.param) | {name: v for name, v in flags.items() if v is not None}
    model, given = load_model(options, overrides)
    try:
        return Settings(model, given)
    except InputError as error:
        if not options.params or set(re.findall(r"\w[\w.]*", str(error))[:1]) & overrides.keys():
            raise
        raise InputError(f"{find_parameters(options.params)}: {error}") from None


def load_model(
    options: Namespace, overrides: Mapping[str, Any], kind: str = "estimator"
) -> tuple[Model, dict[str, Any]]:
    """The adapted model, and the parameters that `--params` and the overrides give that node."""
    for message in unknown_parameters(overrides).values():
        raise InputError(message)
    given, folders = dict[str, Any](), [Path()]
    if options.params:
        sections = read_sections(path := find_parameters(options.params))
        node = node_name(path, sections, getattr(options, "node", None), kind)
        given = located(values_for(sections, node), path.parent)
        doubts = [*misspelt_sections(sections, node), *unknown_parameters(given).values()]
        warn(f"{path}: {text}" for text in doubts)
        given |= guard_parameters([sections], node)
        folders.append(path.parent)
    given |= overrides
    model = adapted_model(find_model(options.model, folders), given)
    warn(model.warnings)
    return model, given


def load_log(options: Namespace, settings: Settings) -> Recording:
    reading = LogOptions(options.column, options.time_unit, [Path(path) for path in options.msg])
    recording = open_logs(_logs(options), settings, reading, allow_missing=options.allow_missing)
    warn(recording.notes)
    return recording


def load_rows(options: Namespace, settings: Settings, replay: Replay) -> Iterable[Row]:
    """The replay's rows, with a check of the localiser that `watch` names."""
    if not settings.values["watch"]:
        return replay
    base, definitions = replay.recording.base_frame, [Path(path) for path in options.msg]
    statements = recorded_statements(_logs(options), settings, base, definitions)
    return watched_rows(replay, PoseWatch(settings), statements)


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
    taken += _map_files(model)
    taken += map(Path, getattr(options, "msg", ()))
    for output in filter(None, outputs):
        path = Path(output)
        if any(_same(path, other) for other in taken):
            raise InputError(f"cannot write {output}: this run uses it for something else")
        taken.append(path)


def _map_files(model: Model) -> Iterator[Path]:
    """The YAML file and the image of each map and mask."""
    for region in (*model.maps.values(), *model.zones.values()):
        if isinstance(region, Map) and (path := Path(region.source).expanduser()).is_file():
            yield path
            yield find_image(Entry.read(path, InputError).mapping()["image"], path.parent)


def _same(a: Path, b: Path) -> bool:
    return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()
