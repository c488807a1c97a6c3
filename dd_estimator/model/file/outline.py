"""Refusing an oversized model at once, since ruamel.yaml takes a minute to parse megabytes.

libyaml lists a file's parts far faster. It reads an older dialect, so it only counts them.
The counts can only fall short, so no valid model is refused. The reader checks them all again.
"""

from __future__ import annotations

import re
from collections import Counter
from itertools import accumulate, islice
from typing import Any

from ... import limits
from ...errors import ModelError

_SMALL, _FEW_BRACKETS = 10_000, 500  # characters and brackets that parse quickly in any case
_DEEPEST = 2 * limits.EXPRESSION_DEPTH
_SYMBOL = re.compile(r"[^\s*/^(),]+|[*/^(),]+")  # never more of them than the parser finds
_MEASUREMENTS = f"more than the limit of {limits.MEASUREMENTS} measurements"
_STATES = f"a model has 1 to {limits.STATES} states"
# The most items that a collection may have, by its keys; "*" is any name. A polygon may be flat.
_MOST = {
    ("states",): (limits.STATES, _STATES),
    ("unknowns",): (limits.STATES, _STATES),
    ("measurements",): (limits.MEASUREMENTS, _MEASUREMENTS),
    ("curves", "*"): (limits.CURVE_POINTS, f"a curve has 2 to {limits.CURVE_POINTS} points"),
    ("zones", "*"): (
        2 * limits.POLYGON_POINTS,
        f"a polygon has 3 to {limits.POLYGON_POINTS} points",
    ),
    ("footprint", "*"): (
        2 * limits.FOOTPRINT_POINTS,
        f"a polygon has 3 to {limits.FOOTPRINT_POINTS} points",
    ),
}


def check_outline(text: str, source: str) -> None:
    if len(text) < _SMALL and text.count("[") + text.count("{") < _FEW_BRACKETS:
        return
    try:
        from yaml import CBaseLoader, YAMLError
    except ImportError:  # the reader still refuses, only later
        return
    outline = _Outline(CBaseLoader(text.encode(errors="replace")), source)
    try:
        outline.read()
    except YAMLError as error:  # the reader judges all but libyaml's own limit, of 1000 levels
        if "maximum nesting depth" in str(getattr(error, "problem", "")):
            raise ModelError(f"{source}: nested too deeply") from None
    outline.check_totals()


class _Outline:
    def __init__(self, parser: Any, source: str) -> None:
        self.parser, self.source = parser, source
        self._sizes = Counter[tuple[str, ...]]()
        self._tables: list[str] = []  # the one that each measurement uses, if it uses any
        self._choices: set[str] = set()  # those under `any_of`, which give one measurement

    def read(self) -> None:
        self.parser.get_event()  # the stream's start
        if type(self.parser.get_event()).__name__ == "DocumentStartEvent":
            self._walk(self.parser.get_event(), (), 0)

    def check_totals(self) -> None:
        sizes, rows = self._sizes, [self._sizes["tables", name] for name in self._tables]
        if sizes["states",] + sizes["unknowns",] > limits.STATES:
            raise ModelError(f"{self.source}: states: {_STATES}")
        choices = max((sizes["tables", name] for name in self._choices), default=0)
        if max(sizes["measurements",] - len(rows) + sum(rows), choices) > limits.MEASUREMENTS:
            raise ModelError(f"{self.source}: {_MEASUREMENTS}, table rows included")

    def _refuse(self, event: Any, path: tuple[str, ...], message: str) -> ModelError:
        where = ".".join(key for key in path if key)
        return ModelError(f"{self.source}:{event.start_mark.line + 1}: {where}: {message}")

    def _walk(self, start: Any, path: tuple[str, ...], depth: int) -> None:
        """Read the value that begins with `start`. An element of a list has the key ""."""
        kind, following = type(start).__name__, self.parser.get_event
        if kind == "ScalarEvent":
            self._scalar(start, path)
        if kind not in ("MappingStartEvent", "SequenceStartEvent"):
            return
        if depth > _DEEPEST:
            raise self._refuse(start, path, "nested too deeply")
        if len(path) == 3 and path[0] == "tables":
            return self._skip_row(path)
        most, message = _MOST.get(path if len(path) != 2 else (path[0], "*"), (None, ""))
        while not type(event := following()).__name__.endswith("EndEvent"):
            key, value = "", event
            if kind == "MappingStartEvent":
                self._walk(event, (), depth + 1)
                key, value = getattr(event, "value", ""), following()
            if len(path) <= 2 and key != "<<":
                self._sizes[path] += 1
                if most and self._sizes[path] > most:
                    raise self._refuse(event, path, message)
            self._walk(value, (*path, key), depth + 1)

    def _skip_row(self, path: tuple[str, ...]) -> None:
        """Rows make up most of a large file, so they take this shorter way."""
        following, depth = self.parser.get_event, 1
        while depth:
            kind = type(event := following()).__name__
            if kind not in ("ScalarEvent", "AliasEvent"):
                depth += 1 if kind.endswith("StartEvent") else -1
                if depth > _DEEPEST:
                    raise self._refuse(event, path, "nested too deeply")
            elif len(getattr(event, "value", "")) > limits.EXPRESSION_DEPTH:
                self._scalar(event, path)

    def _scalar(self, event: Any, path: tuple[str, ...]) -> None:
        text = event.value
        if len(path) == 3 and path[0] == "measurements" and path[2] == "for_each":
            self._tables.append(text)
        elif len(path) == 3 and path[0] == "measurements" and path[2] == "any_of":
            self._choices.add(text)
        elif path == ("outliers", "at_most") and text.isdecimal() and float(text) > limits.OUTLIERS:
            raise self._refuse(event, path, f"expected a whole number from 0 to {limits.OUTLIERS}")
        elif len(text) > limits.EXPRESSION_DEPTH:
            if any(islice(_SYMBOL.finditer(text), limits.EXPRESSION_TOKENS, None)):
                limit = f"longer than the limit of {limits.EXPRESSION_TOKENS} symbols"
                raise self._refuse(event, path, limit)
            depths = accumulate(1 if mark[0] == "(" else -1 for mark in re.finditer("[()]", text))
            if any(depth > limits.EXPRESSION_DEPTH for depth in depths):
                limit = f"nested deeper than the limit of {limits.EXPRESSION_DEPTH}"
                raise self._refuse(event, path, limit)
