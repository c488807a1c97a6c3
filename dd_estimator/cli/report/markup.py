"""Building HTML in which all text stays text, and wording numbers for it."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Sequence

_VOID = ("img", "meta", "source")
_LONGEST_CELL = 600  # characters


class Html(str):
    """Markup. Any other string is text, and is escaped."""


def tag(name: str, /, *content: str, **attributes: str) -> Html:
    """An attribute's `_` stands for `-`, or at its end for nothing, as in `class_`."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escaped(value)}"'
        for key, value in attributes.items()
    )
    if name in _VOID:
        return Html(f"<{name}{pairs}>")
    inner = "".join(part if isinstance(part, Html) else _escaped(part) for part in content)
    return Html(f"<{name}{pairs}>{inner}</{name}>")


def _escaped(text: str) -> str:
    """Control characters are spelt out, since they could hide or reverse what follows."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() or c in "\n\xa0" else ascii(c)[1:-1] for c in text)
    return html.escape(text)


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…"


def prose(text: str) -> Html:
    """A message, with what stands in backticks as code."""
    parts = shortened(text).split("`")
    if not len(parts) % 2:
        return tag("span", shortened(text))
    return tag("span", *(tag("code", part) if at % 2 else part for at, part in enumerate(parts)))


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    """Each cell carries its heading, which a narrow screen shows in front of it."""

    def line(row: Sequence[str]) -> Html:
        texts = (cell if isinstance(cell, Html) else shortened(cell) for cell in row)
        cells = zip(headings, texts, strict=True)
        return tag("tr", *(tag("td", text, data_heading=heading) for heading, text in cells))

    head = tag("thead", tag("tr", *(tag("th", heading) for heading in headings)))
    return tag("table", head, tag("tbody", *map(line, rows)), class_="long" * (len(headings) > 2))


def duration(seconds: float) -> str:
    if seconds < 9.95:
        return f"{seconds:.2g}\xa0s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60}\xa0h" + f"\xa0{minutes % 60}\xa0min" * bool(minutes % 60)
    return f"{minutes}\xa0min" + f"\xa0{rest}\xa0s" * bool(rest) if minutes else f"{rest}\xa0s"


def amount(value: float, unit: str = "") -> str:
    """To two digits, or as a whole number if it has more."""
    if not math.isfinite(value):
        return "infinite"
    return (f"{value:,.0f}" if 10 <= value < 1e6 else f"{value:.2g}") + unit.replace(" ", "\xa0")


def share(part: int, whole: int) -> str:
    """Never rounded to none or to all."""
    percent = round(100 * part / whole)
    return "under 1%" if part and not percent else f"{min(percent, 100 - (part < whole))}%"
