"""Writing files so that a failed run leaves what was there."""

from __future__ import annotations

import csv
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from operator import itemgetter
from pathlib import Path
from typing import Protocol, TextIO

from ..errors import InputError
from ..model.model import Model
from ..timeline.timeline import Result
from ..timeline.timing import seconds
from ..watch.verdict import PoseCheck

STANDARD_OUTPUT = "-"
_WATCH_COLUMNS = ("watched_error_lower", "watched_error_upper", "watched_verdict")
# A spreadsheet that splits at any of these would run what follows, unless that is marked as text.
_FORMULA = re.compile(r"""((?:^|[^\w'])["\s]*)(?=[=+\-@])""")


class ResultWriter(Protocol):
    def __call__(self, result: Result, check: PoseCheck | None = None) -> None:
        """Write a step, with the check of the watched localiser if there is one."""


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A fresh path to write a file or folder to, which becomes `target` if all goes well."""
    if target.exists() and not target.is_file() and not target.is_dir():
        yield target  # a pipe or a device
        return
    final = target.resolve()
    try:
        room = tempfile.TemporaryDirectory(prefix=".dd-estimator-", dir=final.parent)
    except OSError as cause:
        raise InputError(f"cannot write {target}: {cause.strerror}") from None
    with room:
        yield (draft := Path(room.name, final.name))
        if final.exists():
            shutil.copymode(final, draft)
        os.replace(draft, final)


@contextmanager
def table(target: str, header: Sequence[str]) -> Iterator[Callable[[Iterable[object]], object]]:
    """A function that writes CSV rows. Floats come out so that they read back exactly."""
    with _headed(target, header) as file:
        yield csv.writer(file, lineterminator="\n").writerow


@contextmanager
def _headed(target: str, header: Sequence[str]) -> Iterator[TextIO]:
    with ExitStack() as stack:
        file = sys.stdout
        if target != STANDARD_OUTPUT:
            if Path(target).is_dir():
                raise InputError(f"cannot write {target}: it is a folder")
            draft = stack.enter_context(replacing(Path(target)))
            file = stack.enter_context(draft.open("w", encoding="utf-8", newline=""))
        csv.writer(file, lineterminator="\n").writerow(_FORMULA.sub(r"\1'", n) for n in header)
        yield file


@contextmanager
def csv_results(target: str, model: Model, watched: bool = False) -> Iterator[ResultWriter]:
    bounds = [f"{name}_{side}" for name in model.state_names for side in ("lower", "upper")]
    states = len(model.states)
    paired = itemgetter(*(at for state in range(states) for at in (state, states + state)))
    line = "%s,%s" + ",%r" * len(bounds) + "%s\n"  # nothing in it needs quotes
    has_places = bool(model.pose and model.maps)
    further = [*["clusters"] * has_places, *_WATCH_COLUMNS * watched]
    with _headed(target, ["time", "status", *bounds, *further]) as file:

        def write_result(result: Result, check: PoseCheck | None = None) -> None:
            (stamp, _, _, estimate), rest = result, ""
            if has_places:
                rest = f",{estimate.location.clusters if estimate.location else 1}"
            if watched:
                verdict, (least, most), *_ = check or PoseCheck()
                rest += f",{least!r},{most!r},{verdict}"
            hull = paired(estimate.hull_bounds())
            file.write(line % (seconds(stamp), estimate.status, *hull, rest))

        yield write_result
