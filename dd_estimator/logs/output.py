"""Writing files so that a failed run leaves what was there."""

from __future__ import annotations

import csv
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from ..model.model import Model
from ..timeline.timeline import Result
from ..timeline.timing import seconds

STANDARD_OUTPUT = "-"
# A spreadsheet that splits at any of these would run what follows, unless that is marked as text.
_FORMULA = re.compile(r"""((?:^|[^\w'])["\s]*)(?=[=+\-@])""")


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
    header = [_FORMULA.sub(r"\1'", name) for name in header]
    if target == STANDARD_OUTPUT:
        write = csv.writer(sys.stdout, lineterminator="\n").writerow
        write(header)
        yield write
        return
    if Path(target).is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    with replacing(Path(target)) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write = csv.writer(file, lineterminator="\n").writerow
        write(header)
        yield write


@contextmanager
def csv_results(target: str, model: Model) -> Iterator[Callable[[Result], object]]:
    bounds = [f"{name}_{side}" for name in model.state_names for side in ("lower", "upper")]
    with table(target, ["time", "status", *bounds]) as write:

        def write_result(result: Result) -> None:
            estimate = result.estimate
            pairs = zip(estimate.lower.tolist(), estimate.upper.tolist(), strict=True)
            write([seconds(result.stamp), estimate.status, *(x for pair in pairs for x in pair)])

        yield write_result
