"""Matching the headings of a CSV log to the names of a model."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...document import normal_name
from ...errors import LogError
from ...text import listing

WITH_UNIT = re.compile(r"(.+?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_TEXT_MARK = re.compile(r"(?<!\w)'(?=[=+\-@])")


def column_number(heading: str) -> int | None:
    return int(heading) if re.fullmatch(r"\s*[0-9]{1,9}\s*", heading) else None


def exact(cell: str) -> str:
    """Without a unit in brackets, invisible characters, or a spreadsheet's mark for text."""
    name = normal_name("".join(c for c in cell[:1000] if c.isprintable() or c.isspace())).lstrip(
        "'"
    )
    match = WITH_UNIT.fullmatch(name := _TEXT_MARK.sub("", name))
    return re.sub(r"[\s-]+", "_", match[1] if match else name)


def loose(cell: str) -> str:
    return exact(cell).casefold()


def column_of(cells: list[str], heading: str) -> int | None:
    """Of the one cell that is this heading: as written, but for case and unit, or by number."""
    for form in (normal_name, exact, loose):
        found = [at for at, cell in enumerate(cells) if form(cell) == form(heading.lstrip("#%"))]
        if len(found) == 1 and (form is normal_name or not WITH_UNIT.fullmatch(heading)):
            return found[0]
    number = column_number(heading)
    return number - 1 if number and number <= len(cells) else None


def columns_of(
    place: str, cells: list[str], time: int, names: Sequence[str], given: dict[str, int]
) -> dict[str, int]:
    """Case only counts where the model or the file has names that differ in nothing else."""
    written: dict[str, list[int]] = {}
    for position, cell in enumerate(cells):
        written.setdefault(loose(cell), []).append(position)
    wanted: dict[str, int] = {}
    for name in names:
        wanted[loose(name)] = wanted.get(loose(name), 0) + 1

    def column(name: str) -> int | None:
        found = written.get(loose(name), [])
        if len(found) > 1 or wanted.get(loose(name), 0) > 1:
            same = [at for at in found if normal_name(cells[at]) == name]
            same = same or [at for at in found if exact(cells[at]) == name]
            found = same if same or wanted.get(loose(name), 0) > 1 else found
        if len(found) > 1:
            places = listing(str(at + 1) for at in found)
            raise LogError(
                f"{place}: '{name}' heads more than one column ({places}); "
                "--column picks one by its number"
            )
        return found[0] if found and found[0] not in given.values() else None

    if "time" not in given and loose(cells[time]) != "secs":  # bag2csv repeats it in some messages
        column(loose(cells[time]))
    found = {name: given[name] if name in given else column(name) for name in names}
    return {name: at for name, at in found.items() if at is not None and at != time}
