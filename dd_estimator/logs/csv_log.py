"""Reading a CSV log as a stream. A first pass checks all of it, so that no run fails halfway."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from .. import limits
from ..errors import LogError
from ..model.model import Model
from ..text import listing, open_text, suggestion
from ..timeline.timeline import Sample
from ..timeline.timing import SECOND
from .cells import Cells
from .columns import HEADER_LINES, Header, find_header, split
from .recording import Recording, Spool, truth_names

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$|#+$)")  # but not a spreadsheet's #VALUE! or ###
_SPARSE = 100  # rows that are all this many periods apart suggest another unit of time


def read_csv(path: Path, model: Model, *, allow_missing: bool = False) -> Recording:
    signals = (*model.input_names, *model.measurement_names)
    names = [*signals, *truth_names(model).values()]
    header = find_header(str(path), list(islice(_lines(path), HEADER_LINES)), names)
    notes = _missing_columns(path, header, model, allow_missing)
    cells, stamps, ordered, closest = Cells(), list[int](), True, float("inf")
    unused = set(header.columns).intersection(signals)
    for stamp, values in _rows(path, header, cells):
        first, last, previous = stamps or (stamp, stamp, stamp)
        ordered &= stamp >= previous
        closest = min(closest, abs(stamp - previous) or closest)
        stamps = [min(first, stamp), max(last, stamp), stamp]
        unused.difference_update(values)
    if not stamps:
        raise LogError(f"{path}: no rows under the header on line {header.line}")
    if cells.doubtful_comma and header.delimiter != ";":
        raise LogError(
            f"{path}: the comma in {cells.doubtful_comma} may mark decimals or thousands"
        )
    if unused:
        notes.append(f"no value in any row of {listing(n for n in signals if n in unused)}")
    if _SPARSE * model.period * SECOND <= closest < float("inf"):
        notes.append(
            f"rows are {closest / SECOND:g} s or more apart, with a period of {model.period:g} s; "
            "if the times are not seconds, head the column like `time (ms)`"
        )
    source, rows = path.name, _rows(path, header, cells)
    stream = (
        Sample(time, name, value, source) for time, row in rows for name, value in row.items()
    )
    return Recording(str(path), stamps[0], stamps[1], stream if ordered else Spool(stream), notes)


def _missing_columns(path: Path, header: Header, model: Model, allowed: bool) -> list[str]:
    """Rows of a table that were never seen need no column, if another row has one."""
    absent = [n for n in (*model.input_names, *model.measurement_names) if n not in header.columns]
    present = {item.sensor for item in model.measurements if item.name in header.columns}
    grave = [item.name for item in model.measurements if item.sensor not in present]
    grave += [name for name in model.input_names if name in absent]
    if grave and not allowed:
        taken = {header.time, *header.columns.values()}
        spare = [cell for at, cell in enumerate(header.cells) if at not in taken and cell.strip()]
        hint = suggestion(grave[0], spare) or (f"; unused are {listing(spare)}." if spare else ".")
        raise LogError(
            f"{path}:{header.line}: no column for {listing(grave)}{hint} "
            "--allow-missing runs without"
        )
    return [f"no column for {listing(absent)}"] if absent else []


def _lines(path: Path) -> Iterator[str]:
    with open_text(path, LogError) as file:
        while line := file.readline(limits.LINE_CHARACTERS):
            if len(line) == limits.LINE_CHARACTERS:
                raise LogError(f"{path}: a line is over the limit of {len(line)} characters")
            if line := line.rstrip("\x1a\0"):
                if "\0" in line:
                    raise LogError(f"{path}: not a text file; save the log as CSV")
                yield line


def _rows(path: Path, header: Header, cells: Cells) -> Iterator[tuple[int, dict[str, float]]]:
    line, text = header.line, ""

    def lines() -> Iterator[str]:
        nonlocal line, text
        for text in islice(_lines(path), header.line, None):
            line += 1
            yield text

    width, all_full = len(header.cells), True
    titles = [cell.strip() for cell in header.cells]
    try:
        for row in split(lines(), header.delimiter):
            if not "".join(row).strip() or _COMMENT.match(row[0]):
                continue
            if "".join(row[width:]).strip():
                hint = "; decimal commas need semicolons between cells" * (header.delimiter == ",")
                raise LogError(f"{path}:{line}: {len(row)} cells under {width} headings{hint}")
            if not text.endswith("\n") and all_full and "".join(titles[len(row) :]):
                raise LogError(f"{path}:{line}: the last row is cut off; remove it")
            all_full &= len(row) >= width
            row += [""] * (width - len(row))
            if row[header.time].strip().lstrip("\ufeff") == titles[header.time]:
                if [cell.strip().lstrip("\ufeff") for cell in row[:width]] == titles:
                    continue  # files joined end to end
                raise LogError(f"{path}:{line}: a second header, with other columns")
            name, values = "time", {}
            try:
                stamp = cells.stamp(row[header.time], header.time_unit)
                for name, at in header.columns.items():
                    if row[at] and (value := cells.value(row[at])) is not None:
                        values[name] = value
            except ValueError as cause:
                raise LogError(f"{path}:{line}: {name}: {cause}") from None
            yield stamp, values
    except csv.Error as cause:
        raise LogError(f"{path}:{line}: {cause}; is a quote left open?") from None
