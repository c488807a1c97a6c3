"""The paper's two sweeps: time and width against the box budget."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure

from .problems import best_times, logs, ours
from .tightness import mean_of

_BUDGETS = (1, 3, 10, 30, 100, 300, 1000, 2000)


def draw(path: Path) -> None:
    figure = Figure((9, 5.5), layout="constrained")
    for (times, widths), name in zip(
        figure.subplots(2, 2, sharex=True).T, ("vdp_mu5", "tank30"), strict=True
    ):
        for strategy in ("paper", "tight"):
            seconds = best_times([ours(boxes, strategy) for boxes in _BUDGETS], logs(name), 3)
            times.loglog(_BUDGETS, 1e3 * seconds, "o-", label=strategy)
            measured = [mean_of(name, boxes, strategy, "width") for boxes in _BUDGETS]
            widths.loglog(_BUDGETS, [w if w < 1e3 else float("nan") for w in measured], "o-")
        times.set(title=name, ylabel="ms per step")
        widths.set(xlabel="max_boxes", ylabel="width")
        times.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    print(f"\nThe sweeps are in {path}")
