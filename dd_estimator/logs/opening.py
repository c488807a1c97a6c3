"""Opening a log of any kind, and the matching way to write results."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import combinations
from operator import itemgetter
from pathlib import Path

from ..errors import LogError, require
from ..parameters.settings import Settings
from ..text import listing, suggestion
from ..timeline.samples import Arrival
from .bag.salvage import bag_format, old_bag_version
from .csv.log import read_csv
from .missing import NO_COLUMN, missing_columns
from .options import LogOptions
from .output import ResultWriter, csv_results
from .recording import Recording, truth_names, without_gaps


def open_log(
    path: Path,
    settings: Settings,
    *,
    allow_missing: bool = False,
    options: LogOptions | None = None,
) -> Recording:
    if not path.is_dir() and not path.is_file():
        problem = "a log is read twice, so it must be a file" if path.exists() else "no such file"
        raise LogError(f"{path}: {problem}")
    if is_bag(path):
        require("rosbags", extra="bags")
        from .bag.log import read_bag

        return read_bag(path, settings, allow_missing=allow_missing, options=options)
    arrivals = settings.values["stamp"] == "receive"
    options = replace(options or LogOptions(), arrivals=arrivals, pose=_pose_truths(settings))
    recording = read_csv(path, settings.model, allow_missing=allow_missing, options=options)
    if late := {name for name in recording.signals if _is_stamped_on_arrival(name, settings)}:
        recording.samples = (Arrival(*s) if s.name in late else s for s in recording.samples)
    return recording


def is_bag(path: Path) -> bool:
    """Whether a log that exists is a bag, by its name or by its content."""
    named_as_bag = path.suffix.lower() in (".bag", ".mcap", ".db3") or path.name == "metadata.yaml"
    return bool(path.is_dir() or named_as_bag or bag_format(path) or old_bag_version(path))


def _pose_truths(settings: Settings) -> dict[str, str]:
    """The truth's name for each axis: by `pose`, or else the states x, y, z and the only angle."""
    model = settings.model
    states = {axis: model.state_names[state] for axis, state in settings.pose.items()}
    if not states and {"x", "y"} <= set(model.state_names):
        angles = [state.name for state in model.states if state.angle]
        states = {"x": "x", "y": "y", "z": "z", "yaw": angles[0] if len(angles) == 1 else "yaw"}
    names = truth_names(model)
    return {axis: names[state] for axis, state in states.items() if state in names}


def _is_stamped_on_arrival(name: str, settings: Settings) -> bool:
    """A CSV file does not say what its times are, so a declared delay is always covered."""
    if (delay := settings.timing.of(name).delay) is not None:
        return delay > 0
    return bool(settings.signals.get(name, {}).get("stamp") == "receive")


def open_logs(
    paths: Sequence[Path], settings: Settings, options: LogOptions, *, allow_missing: bool = False
) -> Recording:
    """Merged by time. Each note names its log."""
    model = settings.model
    names = ["time", *model.input_names, *model.measurement_names, *truth_names(model).values()]
    for name, _ in options.columns:
        if name not in names:
            raise LogError(
                f"--column: '{name}' is no signal, true_STATE or time{suggestion(name, names)}"
            )
    lenient = allow_missing or len(paths) > 1 or bool(options.columns)
    parts = [open_log(path, settings, allow_missing=lenient, options=options) for path in paths]
    whole, spare = " + ".join(map(str, paths)), [heading for p in parts for heading in p.spare]
    for name, heading in options.columns:
        if (name, heading) not in options.matched:
            hint = suggestion(heading, spare) or f"; unused are {listing(spare) or 'none'}"
            raise LogError(
                f"{whole}: --column {name}: no single column is headed '{heading}'{hint}"
            )
    signals = {name for part in parts for name in part.signals}
    unfound = [
        f"{part.name}: {text}"
        for part in parts
        for name, text in part.unfound.items()
        if name not in signals
    ]
    if unfound and not allow_missing:
        raise LogError(unfound[0])
    lacking = [name for name in model.pose_signal_names if name not in signals]
    if lacking and not allow_missing:
        raise LogError(
            f"{whole}: no topic for {listing(lacking)}. Scans and odometry are read from a bag; "
            "`signals.NAME.topic` names their topics, and --allow-missing runs without"
        )
    absent = missing_columns(whole, signals, spare, model, allowed=allow_missing or not lenient)
    if len(parts) == 1:
        notes = [f"{whole}: {note}" for note in parts[0].notes]
        return without_gaps(replace(parts[0], notes=notes), model)
    notes = [
        f"{p.name}: {n}"
        for p in parts
        for n in p.notes
        if not n.startswith((NO_COLUMN, "no sample of"))
    ]
    notes += [f"{whole}: {note}" for note in absent]
    notes += [f"{part.name}: it has none of the signals" for part in parts if not part.signals]
    for a, b in combinations(parts, 2):
        overlap, shared = max(a.start, b.start) < min(a.end, b.end), a.signals & b.signals
        if overlap and shared:
            notes.append(
                f"{a.name} and {b.name} both give {listing(sorted(shared))}; "
                "--column NAME=FILE:HEADING picks one"
            )
        if max(a.start, b.start) > min(a.end, b.end) and not shared:
            notes.append(f"{a.name} and {b.name} do not overlap in time; are they on one clock?")
    samples = heapq.merge(*(part.samples for part in parts), key=itemgetter(0))
    start, end = min(part.start for part in parts), max(part.end for part in parts)
    base = max(parts, key=lambda part: len(part.signals & {*model.pose_signal_names})).base_frame
    merged = Recording(whole, start, end, samples, notes, signals, spare, base_frame=base)
    for part in parts:
        for name, topic in part.topics.items():
            earlier = merged.topics.get(name)
            merged.topics[name] = earlier.joined(topic) if earlier else topic
    return without_gaps(merged, model)


def is_bag_name(target: str) -> bool:
    """Whether an output is meant as a bag. Raises InputError if that cannot be written."""
    if target.lower().endswith((".bag", ".db3")):
        raise LogError(f"cannot write {target}: a bag is written as NAME.mcap or as a folder NAME/")
    if is_bag := target.lower().endswith((".mcap", "/")):
        require("rosbags", extra="bags")
    return is_bag


def parts_of(path: Path) -> list[Path]:
    """Every file of the recording, whether it is named by its folder, its metadata or a part."""
    if path.is_dir():
        return [path, *path.rglob("*")]
    metadata = path.with_name("metadata.yaml")
    if metadata.is_file() and (path == metadata or path.name.encode() in metadata.read_bytes()):
        return parts_of(path.parent)
    return [path, *(path.with_name(path.name + ending) for ending in ("-wal", "-shm"))]


def open_results(target: str, settings: Settings) -> AbstractContextManager[ResultWriter]:
    if is_bag_name(target):
        from .bag.output import bag_results

        return bag_results(target, settings)
    return csv_results(target, settings.model, watched=bool(settings.values["watch"]))
