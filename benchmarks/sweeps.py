"""The paper's two sweeps: time and width against the box budget, beside the narrowest rival."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from matplotlib.figure import Figure

from .problems import ours, table
from .rivals.report import STRATEGIES, finished, narrowest
from .rivals.scoring import Score, score
from .rivals.tuning import default_logs

_SWEPT = ("vdp_mu5", "tank30")
_BUDGETS = (1, 3, 10, 30, 100, 300, 1000, 3000)


@cache
def sweep(setting: str, strategy: str) -> dict[int, Score]:
    """By budget, on the rivals' logs, without the budgets at which the set explodes."""
    found = {boxes: score(ours(boxes, strategy), default_logs(setting)) for boxes in _BUDGETS}
    return {boxes: own for boxes, own in found.items() if own and own.width < 1e3}


def _passed_at(setting: str, strategy: str, rival: Score) -> object:
    swept = sweep(setting, strategy)
    last = f"none: {swept[_BUDGETS[-1]].width / rival.width:.2f} times at {_BUDGETS[-1]}"
    return next((boxes for boxes, own in swept.items() if own.width < rival.width), last)


def draw(path: Path) -> None:
    figure, rows = Figure((9, 5.5), layout="constrained"), list[list[object]]()
    panels = figure.subplots(2, 2, sharex=True).T
    for (times, widths), setting in zip(panels, _SWEPT, strict=True):
        for strategy in STRATEGIES:
            swept = sweep(setting, strategy)
            times.loglog(swept.keys(), [1e3 * own.seconds for own in swept.values()], "o-")
            widths.loglog(swept.keys(), [own.width for own in swept.values()], "o-")
        name = narrowest(finished(setting))
        rival = finished(setting)[name]
        times.axhline(1e3 * rival.seconds, color="gray", linestyle="--")
        widths.axhline(rival.width, color="gray", linestyle="--")
        times.set(title=setting, ylabel="ms per step")
        widths.set(xlabel="max_boxes", ylabel="width")
        times.legend(times.lines, [*STRATEGIES, f"{name}, the narrowest rival"], loc=(0.03, 0.6))
        rows.append([setting, name, *(_passed_at(setting, own, rival) for own in STRATEGIES)])
    header = ["Setting", "Rival", "`paper`", "`tight`"]
    table("The least of the swept budgets that is narrower than every rival", header, rows)
    figure.savefig(path, dpi=100)
    print(f"\nThe sweeps are in {path}")
