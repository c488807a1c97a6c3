"""Writing results as a bag of our messages, with their definitions inside."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from ..errors import InputError
from ..parameters.settings import Settings
from ..timeline.outputs import Outputs
from ..timeline.timeline import Result
from ..timeline.timing import SECOND, seconds
from .bag_file import known_types
from .output import replacing


@contextmanager
def bag_results(target: str, settings: Settings) -> Iterator[Callable[[Result], object]]:
    """A bare file if `target` ends in .mcap, otherwise a rosbag2 folder."""
    path, store = Path(target), known_types()
    bare = path.suffix == ".mcap"
    if (path.is_dir() and bare) or (path.exists() and not bare):
        raise InputError(f"cannot write the bag {target}: that name is taken")

    def build(kind: str, **fields: Any) -> Any:
        return store.types[kind](**fields)

    outputs = Outputs(settings.model, settings.values, build, np.asarray)
    with replacing(path) as draft:
        folder = draft.with_suffix(".parts") if bare else draft
        with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            hull = writer.add_connection("/hull", "dd_estimator/msg/IntervalHull", typestore=store)
            boxes = writer.add_connection(
                "/boxes", "dd_estimator/msg/BoxCollection", typestore=store
            )

            def write(result: Result) -> None:
                if not 0 <= result.stamp < 2**31 * SECOND:
                    raise InputError(f"a bag cannot hold the time {seconds(result.stamp)}")
                for connection, message in (
                    (hull, outputs.hull(result)),
                    (boxes, outputs.boxes(result)),
                ):
                    if message is not None:
                        data = store.serialize_cdr(message, connection.msgtype)
                        writer.write(connection, result.stamp, data)

            yield write
        if bare:
            next(folder.glob("*.mcap")).rename(draft)
