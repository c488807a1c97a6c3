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
from typing import TextIO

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
def csv_results(target: str, model: Model) -> Iterator[Callable[[Result], object]]:
    bounds = [f"{name}_{side}" for name in model.state_names for side in ("lower", "upper")]
    states = len(model.states)
    paired = itemgetter(*(at for state in range(states) for at in (state, states + state)))
    line = "%s,%s" + ",%r" * len(bounds) + "\n"  # nothing in it needs quotes
    with _headed(target, ["time", "status", *bounds]) as file:

        def write_result(result: Result) -> None:
            stamp, _, _, estimate = result
            file.write(line % (seconds(stamp), estimate.status, *paired(estimate.hull_bounds())))

        yield write_result
