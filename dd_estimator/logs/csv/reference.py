"""A reference trajectory whose heading is in a quaternion, as in the TUM format."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...errors import LogError
from ...text import listing
from ...timeline.messages import rigid
from .cells import Cells
from .headings import loose

TUM_HEADINGS = ("timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw")
_POSITION = re.compile(r"|[tp]|(?:.*[._/])?(?:pos|position|translation)|p_\w+")
_UNIT_LENGTH = 0.02  # how far a quaternion that was written with two digits may be from it


class Reference(NamedTuple):
    """The columns of a pose."""

    columns: dict[str, int]  # by the name of the truth
    quaternions: dict[str, tuple[int, ...]]  # x, y, z and w, for the truth that is their yaw
    notes: list[str]


def is_tum_row(row: Sequence[str]) -> bool:
    """Whether these are eight numbers, of which the last four have the length 1."""
    try:
        return len(row) == len(TUM_HEADINGS) and _is_unit([Cells().value(c) for c in row][4:])
    except ValueError:
        return False


def _is_unit(parts: Sequence[float | None]) -> bool:
    return abs(math.hypot(*(part or 0.0 for part in parts)) - 1) <= _UNIT_LENGTH


def yaw_of(parts: Sequence[float | None]) -> float | None:
    """Of x, y, z and w. Blanks or zeros, as for a lost pose, give none. Raises ValueError."""
    numbers = [part for part in parts if part is not None and math.isfinite(part)]
    if len(numbers) < 4 or not any(numbers):
        return None
    if not _is_unit(numbers):
        raise ValueError(f"{listing(f'{n:g}' for n in numbers)} is no quaternion of length 1")
    return rigid.yaw(rigid.Quaternion(*numbers))


def find_reference(
    place: str, cells: Sequence[str], taken: Mapping[str, int], truths: Mapping[str, str]
) -> Reference:
    """What a log of one position and one quaternion adds to the columns that are `taken`.

    `truths` names the truth of each of x, y, z and yaw that the model has.
    """
    found = Reference({}, {}, [])
    vectors: dict[str, dict[str, int]] = {}  # the column of each part, by what the headings share
    for at, cell in enumerate(cells):
        if (key := loose(cell))[-1:] in tuple("xyzw"):
            vectors.setdefault(key[:-1].rstrip("._/"), {})[key[-1]] = at
    turns = [tuple(parts[part] for part in "xyzw") for parts in vectors.values() if len(parts) == 4]
    positions = [
        parts
        for stem, parts in vectors.items()
        if _POSITION.fullmatch(stem) and {"x", "y"} <= parts.keys() and "w" not in parts
    ]
    heading = truths.get("yaw", "")
    if any(taken.get(heading) in turn for turn in turns):
        raise LogError(
            f"{place}: '{cells[taken[heading]].strip()}' is one part of a quaternion, and no "
            f"angle; give all four, as --column {heading}=QX,QY,QZ,QW"
        )
    is_reference = all(name.startswith("true_") for name in taken)
    if len(turns) != 1 or not is_reference or not (taken or len(positions) == 1):
        return found
    if not taken and not truths:
        raise LogError(
            f"{place}: this is a trajectory of poses, but the model does not say which states "
            "those are; set pose.x, pose.y and pose.yaw, or give --column true_STATE=HEADING"
        )
    for axis, at in positions[0].items() if len(positions) == 1 else ():
        if axis in truths and truths[axis] not in taken and at not in taken.values():
            found.columns[truths[axis]] = at
    texts = [f"{name} is '{cells[at].strip()}'" for name, at in found.columns.items()]
    if heading and heading not in taken:
        found.quaternions[heading] = turns[0]
        texts.append(f"{heading} is the yaw of {listing(cells[at].strip() for at in turns[0])}")
    if texts:
        found.notes.append(f"it is read as a reference: {'; '.join(texts)}")
    return found


def tilt_notes(row: Sequence[str], quaternions: Mapping[str, Sequence[int]]) -> list[str]:
    """A robot starts about level. A pose that does not is of another frame, or in another order."""
    notes = []
    for name, columns in quaternions.items():
        try:
            x, y, *_ = (Cells().value(row[at]) or 0.0 for at in columns)
        except (ValueError, IndexError):  # it is reported with its line, when the rows are read
            continue
        if (tilt := 2 * math.degrees(math.asin(min(math.hypot(x, y), 1.0)))) > 45:
            notes.append(
                f"its first pose is tilted by {tilt:.0f}°, so {name} may be no heading. Is it a "
                f"camera's, or does w come first? --column {name}=QX,QY,QZ,QW gives the order"
            )
    return notes
