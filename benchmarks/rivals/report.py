"""The paper's five tables, ours beside the published, and how the two rankings differ.

Size and width are multiples of `paper`'s, as the published ones are of the paper's own observer.
The width is along 3 new random directions at each step, and the tanks use their first log.
"""

from __future__ import annotations

from functools import cache

from scipy.stats import spearmanr

from ..problems import SETTINGS, logs, ours, table
from ..published import RIVALS
from .catalogue import METHODS
from .scoring import DIRECTIONS, Score, score
from .tuning import default_logs, maker, recorded

STRATEGIES = ("paper", "tight")


@cache
def scores(setting: str, all_logs: bool) -> dict[str, Score | None]:
    """Of our two strategies and of each rival. None for one that diverges."""
    own = logs(setting) if all_logs else default_logs(setting)
    found = {name: score(ours(SETTINGS[setting], name), own) for name in STRATEGIES}
    for rival in METHODS:
        tuning = recorded()[rival][setting]
        found[rival] = score(maker(rival, tuning), own) if tuning else None
    return found


def finished(setting: str, all_logs: bool = False) -> dict[str, Score]:
    return {name: own for name, own in scores(setting, all_logs).items() if own}


def narrowest(found: dict[str, Score]) -> str:
    """The rival with the least width."""
    return min(found.keys() & METHODS.keys(), key=lambda rival: found[rival].width)


def _setting(setting: str, all_logs: bool) -> None:
    found, rows = finished(setting, all_logs), list[list[object]]()
    base = found["paper"]
    for name in (*STRATEGIES, *METHODS):
        row: list[object] = [f"`{name}`" if name in STRATEGIES else name]
        if own := found.get(name):
            tuning = recorded().get(name, {}).get(setting) or {"boxes": SETTINGS[setting]}
            row.append(", ".join(f"{key} {value}" for key, value in tuning.items()))
            row += [1e3 * own.seconds, own.size / base.size, own.width / base.width, own.missed]
        else:
            row += ["diverges", "", "", "", ""]
        if figures := RIVALS[setting].get(name):
            row.append(", ".join(f"{figure:g}" for figure in figures))
        else:
            row.append("diverges" if any(name in other for other in RIVALS.values()) else "")
        rows.append(row)
    header = ["Observer", "Tuning", "ms/step", "Size", "Width", "Missed"]
    title = f"{setting}: multiples of `paper`'s size {base.size:.3g} and width {base.width:.3g}"
    table(title, [*header, "Published: ms, size, width"], rows)


def _ranking(setting: str, all_logs: bool) -> list[object]:
    found, published = finished(setting, all_logs), RIVALS[setting]
    here, there = narrowest(found), min(published, key=lambda rival: published[rival][2])
    best, both = found[here], [rival for rival in published if rival in found]
    widths = [found[rival].width for rival in both], [published[rival][2] for rival in both]
    return [
        setting,
        f"{there}, {published[there][2]}",
        f"{here}, {best.width / found['paper'].width:.2f}",
        best.width / found["tight"].width,
        best.seconds / found["tight"].seconds,
        f"{spearmanr(*widths)[0]:.2f} of {len(both)}" if len(both) > 2 else "",
    ]


def report(all_logs: bool = False) -> None:
    print(
        f"\nThe rivals. Shortened: width is along {DIRECTIONS} new random directions at each step, "
        "not 10 n"
        + ("." if all_logs else ", and the tanks use their first log (--all-logs takes all five).")
        + " Their times are NumPy's and HiGHS's, ours are compiled code's, and the published ones"
        " are MATLAB's on another machine."
    )
    for setting in SETTINGS:
        _setting(setting, all_logs)
    header = ["Setting", "Published, over divide and discard", "Here, over `paper`", "Over `tight`"]
    header += ["Its time over `tight`'s", "Rank correlation of widths with the published"]
    table("The narrowest rival's width", header, [_ranking(name, all_logs) for name in SETTINGS])
