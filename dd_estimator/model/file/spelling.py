"""From an expression as people type it to the characters that the parser reads.

Names are folded like the keys that declare them. Folding must not change what is meant, so a
superscript becomes a power, a fraction its value, and anything else that it would change an error.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container
from itertools import groupby

from ...document import normal_name
from ...errors import ModelError

_SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "≤": "<=", "≥": ">="})
_NAME_AT_END = re.compile(r"[^\W\d]\w*$")
_EXPONENT = re.compile(r"[-+]?\w+|\([-+\w]+\)")
_LOOKALIKES = ("", "<font>", "<wide>", "<narrow>", "<noBreak>", "<small>")


def plain(text: str, names: Container[str]) -> str:
    """Raises ModelError for a character that has no certain meaning."""
    if text.isascii():
        return text
    runs = [(kind, "".join(run)) for kind, run in groupby(text, _kind)]
    result = ""
    for at, (kind, run) in enumerate(runs):
        following = runs[at + 1][1] if at + 1 < len(runs) else ""
        if kind == "<super>":
            result += _power(result, run, following, names)
        elif kind == "<fraction>":
            result = _with_fraction(result, run)
        elif kind and not (kind == "<sub>" and _ends_in_name(result) and run.isalnum()):
            raise ModelError(f"'{run}' has no meaning here; write it with plain characters")
        else:
            result += _folded(run)
    return result


def _kind(character: str) -> str:
    """Empty for a character that folding leaves as it was meant."""
    tag = unicodedata.decomposition(character).partition(">")[0] + ">"
    if not tag.startswith("<") or tag in _LOOKALIKES:
        return ""
    spelling = character.isalpha() or character.isspace()
    return "" if spelling and tag not in ("<super>", "<sub>") else tag


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_SIGNS)


def _ends_in_name(text: str) -> str:
    """The name that the text ends in, if any."""
    word = re.search(r"[\w.]*$", text[-500:])
    return word[0] if word and _NAME_AT_END.match(word[0]) else ""


def _power(before: str, run: str, following: str, names: Container[str]) -> str:
    """The superscript is part of a name only if that name exists and no power can be meant."""
    base, exponent = _ends_in_name(before), _folded(run)
    rest = match[0] if (match := re.match(r"\w+", following)) else ""
    if base and normal_name(base + run + rest) in names:
        is_number = exponent.isdigit()
        is_value = base in names or base in ("pi", "π")
        if not is_value or rest or not (is_number or exponent in names):
            return exponent
        if not is_number:
            raise ModelError(f"'{base}{run}' may be a name or a power; write it plainly")
    if not _EXPONENT.fullmatch(exponent) or following.lstrip().startswith(("^", "**")):
        raise ModelError(f"the exponent '{run}' is unclear; write it with ^ and brackets")
    return f"^({exponent})"


def _with_fraction(before: str, run: str) -> str:
    """½ is a half, and 2½ two and a half."""
    numerator, _, denominator = _folded(run).partition("\N{FRACTION SLASH}")
    word = match[0] if (match := re.search(r"[\w.]+$", before[-500:])) else ""
    if len(run) > 1 or not denominator or not (word or "0").isdigit():
        raise ModelError(f"'{word}{run}' is unclear; write the fraction with /")
    return f"{before.removesuffix(word)}({word or 0} + {numerator}/{denominator})"
