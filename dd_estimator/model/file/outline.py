"""Refusing an oversized model from its outline, since parsing megabytes of YAML takes long.

The counts here can only fall short, so no valid model is refused. The reader checks them again.
"""

from __future__ import annotations

import re
from collections import Counter

from ... import limits
from ...errors import ModelError

_SMALL = 40_000  # characters that parse quickly in any case
_NAME = r"""(?:"[^"\n]{0,200}"|'[^'\n]{0,200}'|[^\s#,:{}\[\]"'][^\n#,:{}\[\]]{0,200}?)"""
_TOKEN = re.compile(
    rf"""\n(?P<indent> *)(?=[^\s#])|(?:(?<=[\s{{,])|^)(?P<key>{_NAME}) *:(?=[\s{{\["'])"""
    r"""(?: *["']?(?P<word>\w+)(?=["']?\s*[\n,}#]))?"""
    r"""|(?P<open>[{\[])|(?P<close>[}\]])|(?<!\S)#[^\n]*|"[^"\n]*"|(?P<plain>[^\n#,:{}\[\]"]+)"""
)
_SYMBOL = re.compile(r"[\w.]+|[*/^(),]+")
_TOO_MANY = f"more than the limit of {limits.MEASUREMENTS} measurements"


def check_outline(text: str, source: str) -> None:
    if len(text) < _SMALL:
        return
    path: list[tuple[int, str]] = []  # the keys above, each with its depth
    children, tables = Counter[tuple[str, ...]](), list[str]()
    indent = nesting = 0

    def refuse(at: int, message: str) -> ModelError:
        return ModelError(f"{source}:{text.count(chr(10), 0, at) + 1}: {message}")

    for token in _TOKEN.finditer(text):
        kind = token.lastgroup
        if kind == "indent" and not nesting:
            indent = len(token[kind])
        elif kind in ("open", "close"):
            nesting = nesting + 1 if kind == "open" else max(nesting - 1, 0)
            if kind == "open" and len(path) == 2 and path[0][1] == "curves":
                children[curve := ("points of", path[1][1])] += 1
                if children[curve] > limits.CURVE_POINTS + 1:
                    limit = f"a curve has 2 to {limits.CURVE_POINTS} points"
                    raise refuse(token.start(), f"curves.{path[1][1]}: {limit}")
        elif kind in ("key", "word"):
            depth, key = indent + 10**6 * nesting, token["key"].strip("\"' ")
            while path and path[-1][0] >= depth:
                path.pop()
            if len(path) <= 2 and key != "<<":
                children[owner := tuple(name for _, name in path)] += 1
                if owner in (("states",), ("unknowns",)) and children[owner] > limits.STATES:
                    raise refuse(token.start(), f"states: a model has 1 to {limits.STATES} states")
                if owner == ("measurements",) and children[owner] > limits.MEASUREMENTS:
                    raise refuse(token.start(), _TOO_MANY)
                if key == "for_each" and token["word"]:
                    tables.append(token["word"])
            path.append((depth, key))
        elif token.end() - token.start() > _SMALL and _is_too_long(token[0]):
            limit = f"longer than the limit of {limits.EXPRESSION_TOKENS} symbols"
            raise refuse(token.start(), f"{'.'.join(name for _, name in path)}: {limit}")
    if sum(children["tables", name] for name in tables) > limits.MEASUREMENTS:
        raise ModelError(f"{source}: {_TOO_MANY}")


def _is_too_long(text: str) -> bool:
    return text[0] != "#" and len(_SYMBOL.findall(text)) > 1.5 * limits.EXPRESSION_TOKENS
