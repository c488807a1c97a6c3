"""Figures as pictures within the page, each drawn for a wide screen and for a narrow one.

No name from a log, map or model goes into a figure: titles and legends are the page's own text.
"""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from .markup import Html, tag

WIDE, NARROW = 960, 360  # CSS pixels
NARROW_SCREEN = "(max-width: 620px)"
PIXELS_PER_INCH = 100
INK, FAINT = "#44505c", "#e3e7eb"
_SHARPNESS = {WIDE: 1.6, NARROW: 2.4}  # the picture's pixels to a CSS pixel
_STYLE = {
    "font.size": 8.5,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#aab3bc",
    "grid.color": FAINT,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}


def page_style() -> AbstractContextManager[Any]:
    """It also sets aside the user's own settings of matplotlib."""
    return style.context(["default", _STYLE])  # type: ignore[list-item, unused-ignore]


def picture(figure: Figure, arrange: Callable[[int], float], description: str) -> Html:
    """`arrange` places the axes for a width in CSS pixels, and returns the height."""
    sources = {}
    for width, sharpness in _SHARPNESS.items():
        figure.set_size_inches(width / PIXELS_PER_INCH, arrange(width) / PIXELS_PER_INCH)
        figure.savefig(file := io.BytesIO(), format="png", dpi=PIXELS_PER_INCH * sharpness)
        sources[width] = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    narrow = tag("source", media=NARROW_SCREEN, srcset=sources[NARROW])
    return tag("picture", narrow, tag("img", src=sources[WIDE], alt=description))


def legend(*entries: tuple[str, str, str]) -> Html:
    """Each entry is a symbol, its colour and its meaning."""
    keys = (
        tag("li", tag("span", symbol, style=f"color:{colour}", aria_hidden="true"), meaning)
        for symbol, colour, meaning in entries
    )
    return tag("ul", *keys, class_="legend")
