"""Writing results as a bag of our messages, with their definitions inside."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from ...errors import InputError
from ...interval.compiler.jit import Floats
from ...parameters.settings import Settings
from ...timeline.messages.outputs import Outputs
from ...timeline.messages.sources import SAMPLE_TYPE
from ...timeline.timeline import Result
from ...timeline.timing import SECOND, seconds
from ...watch.verdict import PoseCheck
from ..output import ResultWriter, replacing
from .file import known_types


@contextmanager
def writing(target: str) -> Iterator[tuple[Callable[..., Any], Callable[[str, int, Any], None]]]:
    """Functions that build and write messages: to a bare .mcap file, or a rosbag2 folder."""
    path, store, connections = Path(target), known_types(), dict[str, Any]()
    bare = path.suffix.lower() == ".mcap"
    if (path.is_dir() and bare) or (path.exists() and not bare):
        raise InputError(f"cannot write the bag {target}: that name is taken")

    def build(kind: str, **fields: Any) -> Any:
        return store.types[kind](**fields)

    def write(topic: str, stamp: int, message: Any) -> None:
        if not 0 <= stamp < 2**31 * SECOND:
            raise InputError(f"a bag cannot hold the time {seconds(stamp)}")
        if message is not None:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], stamp, store.serialize_cdr(message, kind))

    with replacing(path) as draft:
        folder = draft.with_suffix(".parts") if bare else draft
        with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            yield build, write
        if bare:
            next(folder.glob("*.mcap")).rename(draft)


@contextmanager
def bag_results(target: str, settings: Settings) -> Iterator[ResultWriter]:
    with writing(target) as (build, write):
        outputs = Outputs(settings.model, settings.values, build, np.asarray)

        def write_result(result: Result, check: PoseCheck | None = None) -> None:
            write("/hull", result.stamp, outputs.hull(result))
            write("/boxes", result.stamp, outputs.boxes(result))
            if check:
                about = outputs.header(result.stamp), result.step, result.epoch
                write("/pose_check", result.stamp, check.message(build, *about))

        yield write_result


@contextmanager
def bag_samples(target: str) -> Iterator[Callable[[str, int, Sequence[str], Floats], None]]:
    """A function that writes the values of some signals on a topic, as the plant node would."""
    with writing(target) as (build, write):
        yield sample_writer(build, write)


def sample_writer(
    build: Callable[..., Any], write: Callable[[str, int, Any], None]
) -> Callable[[str, int, Sequence[str], Floats], None]:
    """The same, for a bag from `writing` that gets other messages too."""

    def write_sample(topic: str, stamp: int, names: Sequence[str], values: Floats) -> None:
        known = ~np.isnan(values)
        time = build("builtin_interfaces/msg/Time", sec=stamp // SECOND, nanosec=stamp % SECOND)
        header = build("std_msgs/msg/Header", stamp=time, frame_id="")
        if len(names):
            kept = list(compress(names, known))
            write(topic, stamp, build(SAMPLE_TYPE, header=header, names=kept, values=values[known]))

    return write_sample
