"""Saying which signals the logs lack, and which columns may be meant."""

from __future__ import annotations

import difflib
import re
import shlex
from collections.abc import Collection, Sequence

from ..errors import LogError
from ..model.model import Model
from ..text import listing

NO_COLUMN = "no column for "


def missing_columns(
    place: str, present: Collection[str], spare: Sequence[str], model: Model, *, allowed: bool
) -> list[str]:
    """A note, or an error. Rows of a table that were never seen need no column, if one has."""
    absent = [n for n in (*model.input_names, *model.measurement_names) if n not in present]
    seen = {item.sensor for item in model.measurements if item.name in present}
    grave = [item.name for item in model.measurements if item.sensor not in seen]
    grave += [name for name in model.input_names if name not in present]
    if grave and not allowed:
        likely = _likely(grave[0], spare)
        hint = (
            f"; did you mean '{likely}'?"
            if likely
            else f"; unused are {listing(spare)}."
            if spare
            else "."
        )
        heading = likely or (spare[0] if len(spare) == 1 else "HEADING")
        raise LogError(
            f"{place}: {NO_COLUMN}{listing(grave)}{hint} "
            f"--column {shlex.quote(f'{grave[0]}={heading}')} names it, "
            "and --allow-missing runs without"
        )
    return [NO_COLUMN + listing(absent)] if absent else []


def _likely(name: str, headings: Sequence[str]) -> str:
    within = [h for h in headings if name.casefold() in re.split(r"[./\s(\[]+", h.casefold())]
    return next(iter(within or difflib.get_close_matches(name, headings, n=1)), "")
