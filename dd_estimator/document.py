"""YAML as plain text with line numbers.

Scalars are never converted, so `y`, `on` and `1e-3` mean what they say and decimals stay exact.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, ScalarNode, SequenceNode

from . import limits
from .errors import InputError
from .text import open_text, suggestion

Screen = Callable[[str, str], None]
TRUE_WORDS, FALSE_WORDS = ("true", "yes", "on"), ("false", "no", "off")


def normal_name(name: str) -> str:
    """One spelling for names that look the same, such as µ and μ, or é composed either way."""
    return unicodedata.normalize("NFKC", name).strip()


def _node_of(content: Any) -> Any:
    if isinstance(content, Mapping):
        return MappingNode("", [(_node_of(key), _node_of(item)) for key, item in content.items()])
    if isinstance(content, list | tuple) or getattr(content, "ndim", 0) > 0:
        return SequenceNode("", [_node_of(item) for item in content])
    return ScalarNode("", "" if content is None else str(content))


def _without_tabs(text: str, source: str, error_type: type[InputError]) -> str:
    """With spaces for tabs, unless the nesting would depend on how wide a tab is."""
    indents = {
        match[1]: number
        for number, line in enumerate(text.splitlines(), start=1)
        if (match := re.match(r"([ \t]+)[^\s#]", line))
    }
    for shorter, longer in pairwise(sorted(indents, key=len)):
        if not longer.startswith(shorter):
            line = indents[longer if "\t" in longer else shorter]
            raise error_type(
                f"{source}:{line}: this line is indented with a tab, and others with spaces; "
                "use spaces alone"
            )
    return text.replace("\t", "  ")


@dataclass(frozen=True)
class Entry:
    """A value in a file, which can say where it stands."""

    node: Any
    source: str
    line: int
    path: tuple[str, ...]
    error_type: type[InputError]
    replaced: Mapping[str, Entry] | None = None  # values that count instead of the node's own

    @staticmethod
    def read(path: Path, error_type: type[InputError], screen: Screen | None = None) -> Entry:
        if path.is_file() and path.stat().st_size > limits.FILE_BYTES:
            raise error_type(f"{path}: larger than the limit of {limits.FILE_BYTES >> 20} MiB")
        with open_text(path, error_type) as file:
            return Entry.parse(file.read(), str(path), error_type, screen)

    @staticmethod
    def parse(
        text: str, source: str, error_type: type[InputError], screen: Screen | None = None
    ) -> Entry:
        """`screen` gets the text and its source first, to refuse what would take long to parse."""
        if screen:
            screen(text, source)
        text = text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a\0")
        try:
            node = YAML(typ="safe", pure=True).compose(text)
        except RecursionError:
            raise error_type(f"{source}: nested too deeply") from None
        except YAMLError as cause:
            if "\t" in text:
                return Entry.parse(
                    _without_tabs(text, source, error_type), source, error_type, screen
                )
            mark = getattr(cause, "problem_mark", None)
            place = f"{source}:{mark.line + 1}" if mark else source
            problem = getattr(cause, "problem", None) or str(cause).splitlines()[0]
            if context := getattr(cause, "context_mark", None):
                problem += f" (in what starts on line {context.line + 1})"
            if "double-quoted" in (getattr(cause, "context", None) or "") and "escape" in problem:
                problem += "; in double quotes a backslash starts an escape, so write / in a path"
            raise error_type(f"{place}: not valid YAML: {problem}") from None
        if node is None:
            raise error_type(f"{source}: the file is empty")
        return Entry(node, source, 1, (), error_type)

    @staticmethod
    def of(content: object, source: str, error_type: type[InputError]) -> Entry:
        """From Python's own mappings, sequences and values, which stand on no line."""
        try:
            return Entry(_node_of(content), source, 0, (), error_type)
        except RecursionError:
            raise error_type(f"{source}: nested too deeply") from None

    def with_value(self, keys: Sequence[str], value: Entry) -> Entry:
        """A copy that has `value` under these nested keys, which are added where missing."""
        if not keys:
            return value
        key, *inner = keys
        if inner:
            empty = replace(value, node=_node_of({}), path=(*self.path, key))
            current = (self.replaced or {}).get(key) or self.mapping().get(key, empty)
            value = current.with_value(inner, value)
        return replace(self, replaced={**(self.replaced or {}), key: value})

    def error(self, message: str) -> InputError:
        where = f"{'.'.join(self.path)}: " if self.path else ""
        line = f":{self.line}" if self.line else ""
        return self.error_type(f"{self.source}{line}: {where}{message}")

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, SequenceNode)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.node, MappingNode)

    def _child(self, node: Any, at: Any, *key: str) -> Entry:
        if len(self.path) > limits.EXPRESSION_DEPTH:
            raise self.error_type(f"{self.source}:{self.line}: nested too deeply")
        line = at.start_mark.line + 1 if at.start_mark else 0
        return Entry(node, self.source, line, self.path + key, self.error_type)

    def text(self) -> str:
        if not isinstance(self.node, ScalarNode):
            raise self.error("expected a single value")
        return str(self.node.value).strip()

    def flag(self) -> bool:
        word = self.text().lower()
        if word not in (*TRUE_WORDS, *FALSE_WORDS):
            raise self.error(f"expected true or false, not '{self.text()}'")
        return word in TRUE_WORDS

    def elements(self) -> list[Entry]:
        if not self.is_list:
            raise self.error("expected a list")
        return [self._child(node, node) for node in self.node.value]

    def _pairs(self, depth: int = 0) -> Iterator[tuple[str, Entry]]:
        """Own keys first, then those merged in with `<<` that are not overridden."""
        seen: dict[str, Entry] = {}
        for key_node, node in self.node.value:
            key = normal_name(self._child(key_node, key_node).text())
            if key in seen:
                raise self._child(node, key_node).error(
                    f"duplicate key '{key}' (first on line {seen[key].line})"
                )
            seen[key] = self._child(node, key_node, key)
        if merge := seen.pop("<<", None):
            sources = merge.elements() if merge.is_list else [merge]
            if depth > 3 or len(sources) > 8 or not all(source.is_mapping for source in sources):
                raise merge.error("can merge up to 8 mappings, 4 levels deep")
            for source in sources:
                for key, entry in source._pairs(depth + 1):
                    seen.setdefault(key, entry)
        yield from seen.items()

    def mapping(self) -> dict[str, Entry]:
        if isinstance(self.node, ScalarNode) and self.text() in ("", "~", "null"):
            return dict(self.replaced or {})
        if not self.is_mapping:
            raise self.error("expected `name: value` pairs")
        return {**dict(self._pairs()), **(self.replaced or {})}

    def fields(self, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Entry]:
        found = self.mapping()
        known = [*required, *optional]
        for key, entry in found.items():
            if key not in known:
                hint = suggestion(key.lower(), known) or f"; expected {', '.join(known)}"
                empty = getattr(entry.node, "value", None) == ""
                if empty and getattr(self.node, "flow_style", False):
                    hint = "; inside {...}, quote a value that holds a comma"
                raise entry.error(f"unknown key '{key}'{hint}")
        for key in required:
            if key not in found:
                raise self.error(f"'{key}' is missing")
        return found
