"""Reading a CSV log as a stream. A first pass checks all of it, so that no run fails halfway."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import chain, islice, product
from operator import sub
from pathlib import Path

from ...errors import LogError
from ...model.model import Model
from ...text import listing, progress
from ...timeline.samples import Sample
from ...timeline.timing import SECOND
from ..missing import missing_columns
from ..options import LogOptions
from ..recording import Recording, Spool, truth_names
from .block_file import BlockFile
from .cells import TIME_UNITS, Cells
from .columns import HEADER_LINES, Header, find_header
from .order import Order, Ties
from .rows import Block, Rows, lines_of
from .time_column import DATES

# Rows that are all this many periods apart suggest another unit of time; fewer if they are whole.
_SPARSE, _SPARSE_AND_WHOLE = 100, 4
_SERIAL_DAYS = (36_526, 73_051)  # the years 2000 to 2099, as a spreadsheet counts days
_CROWDED = 200  # rows to a period


def read_csv(
    path: Path, model: Model, *, allow_missing: bool = False, options: LogOptions | None = None
) -> Recording:
    signals = (*model.input_names, *model.measurement_names)
    names = [*signals, *truth_names(model).values()]
    header = find_header(str(path), list(islice(lines_of(path), HEADER_LINES)), names, options)
    taken = {header.time, header.nanoseconds, header.date, *header.columns.values()}
    taken.update(*header.quaternions.values())
    spare = [
        cell.strip() for at, cell in enumerate(header.cells) if at not in taken and cell.strip()
    ]
    absent = missing_columns(
        f"{path}:{header.line}", set(header.columns), spare, model, allowed=allow_missing
    )
    cells, stamps, ordered, closest, grain = Cells(), list[int](), True, math.inf, 0
    unused, kept = set(header.columns).intersection(signals), BlockFile()
    ties, rows = Ties(list(header.columns)), 0
    for block in Rows(path, progress(lines_of(path), "reading", unit="lines"), header, cells):
        kept.add(block)
        stamped, rows = block.stamps, rows + len(block.stamps)
        first, last, previous = stamps or stamped[:1] * 3
        steps = set(map(sub, stamped, [previous, *stamped]))
        ordered &= min(steps) >= 0
        closest, grain = min([closest, *map(abs, steps - {0})]), math.gcd(grain, *stamped)
        if not grain % SECOND:
            ties.add(block)
        stamps = [min(first, *stamped), max(last, *stamped), stamped[-1]]
        filled = zip(header.columns, block.columns, strict=True)
        unused -= {name for name, column in filled if column.count(None) < len(stamped)}
    if not stamps:
        raise LogError(f"{path}: no rows under the header on line {header.line}")
    if cells.doubtful_comma and header.delimiter != ";":
        raise LogError(
            f"{path}: the comma in {cells.doubtful_comma} may mark decimals or thousands"
        )
    _check_time_column(path, header, ordered=ordered, moves=stamps[0] < stamps[1] or stamps[0] != 0)
    notes = [*absent, *header.notes]
    if unused:
        notes.append(f"no value in any row of {listing(n for n in signals if n in unused)}")
    several = {item.name for item in model.measurements if item.any_of}
    coarse = [] if grain % SECOND else ties.notes(several)
    notes += coarse
    sparse = _SPARSE if header.time_unit or grain % SECOND else _SPARSE_AND_WHOLE
    is_sparse = sparse * model.period * SECOND <= closest < math.inf
    if cells.are_times_numbers and is_sparse and not (coarse and _is_date(stamps[0])):
        likely = next(
            (u for u in ("ms", "us") if closest * TIME_UNITS[u] < 10 * model.period * SECOND**2),
            "ns",
        )
        notes.append(
            f"rows are {closest / SECOND:g} s or more apart, with a period of {model.period:g} s; "
            f"if the times are not seconds, give --time-unit {likely} "
            f"or head the column like `time ({likely})`"
        )
    is_crowded = 0 < _CROWDED * (stamps[1] - stamps[0]) < (rows - 1) * model.period * SECOND
    is_bare = cells.are_times_numbers and not header.time_unit
    if is_bare and is_crowded and _SERIAL_DAYS[0] <= stamps[0] / SECOND < _SERIAL_DAYS[1]:
        notes.append(
            f"its {rows} rows span only {(stamps[1] - stamps[0]) / SECOND:g} s; if the times are "
            "a spreadsheet's days, head the column `time (days)`"
        )
    blocks = kept if kept.is_whole else Rows(path, lines_of(path), header, cells)
    stream, order = _samples(blocks, list(header.columns), path.name), Order()
    samples = stream if ordered else Spool(order.watch(stream))
    notes += order.restarts(round(model.period * SECOND), stamps[1] - stamps[0])
    return Recording(str(path), stamps[0], stamps[1], samples, notes, set(header.columns), spare)


def _is_date(stamp: int) -> bool:
    """Whether it is so late that its unit is beyond doubt."""
    return stamp >= DATES[0] * SECOND


def _samples(blocks: Iterable[Block], names: list[str], source: str) -> Iterator[Sample]:
    new = tuple.__new__  # twice as fast as Sample()
    for stamps, columns in blocks:
        values = chain.from_iterable(zip(*columns, strict=True))
        yield from [
            new(Sample, (stamp, name, value, source))
            for (stamp, name), value in zip(product(stamps, names), values, strict=True)
            if value is not None
        ]


def _check_time_column(path: Path, header: Header, *, ordered: bool, moves: bool) -> None:
    title = header.cells[header.time].strip()
    if not ordered and any("column T" in note for note in header.notes):
        raise LogError(
            f"{path}: the column T falls, so it may be no time; give --column time=HEADING"
        )
    if not moves and title == "field.header.stamp":
        raise LogError(f"{path}: every {title} is zero; --column time=%time takes the arrivals")
