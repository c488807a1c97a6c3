"""One table and one picture that answer "which should I use?"."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .kalman import RECORDINGS, Bounds, compared
from .problems import logs, table
from .rivals.catalogue import METHODS
from .rivals.report import finished, narrowest
from .rivals.scoring import Score
from .sweeps import sweep

_SETTINGS = {
    "vdp_mu01": "Nearly linear oscillator",
    "vdp_mu5": "Nonlinear oscillator",
    "vdp_mu5_noisy": "Nonlinear and noisy",
    "tank30": "30 tanks",
}
_FAMILIES = {
    "constrained zonotope": "tab:red",
    "zonotope bundle": "tab:purple",
    "zonotope": "tab:green",
    "ellipsoid": "tab:brown",
    "box": "tab:gray",
}
_OURS, _EKF = "tab:blue", "tab:orange"


def _best(setting: str, family: str) -> tuple[str, Score] | None:
    found = finished(setting)
    members = {n: found[n] for n in found if n in METHODS and METHODS[n].family == family}
    return (narrowest(members), members[narrowest(members)]) if members else None


def _cell(width: float, time: float) -> str:
    def short(ratio: float) -> str:
        return f"{ratio:.0f}" if 10 <= ratio < 1e5 else f"{ratio:#.2g}".rstrip(".")

    return f"{short(width)}× wide, {short(time)}× time"


def _rival_cell(setting: str, family: str) -> str:
    best, own = _best(setting, family), finished(setting)["tight"]
    return _cell(best[1].width / own.width, best[1].seconds / own.seconds) if best else "diverges"


def _filter_cell(ekf: Bounds, own: Bounds) -> str:
    width = float(np.exp(np.log(ekf.widths / own.widths).mean()))
    return f"{width:.2f}× wide, misses {ekf.missed:.0%}"


def _table() -> None:
    simulated, real = [""] * len(_SETTINGS), [""] * len(RECORDINGS)
    pairs = [compared(recording) for recording in RECORDINGS]
    times = [finished(setting)["tight"].seconds for setting in _SETTINGS]
    times += [own.seconds for _, own in pairs]
    rows: list[list[object]] = [["dd_estimator", "yes", *(f"{1e6 * t:.0f} µs" for t in times)]]
    for family in _FAMILIES:
        cells = [_rival_cell(setting, family) for setting in _SETTINGS]
        rows.append([family.capitalize(), "yes", *cells, *real])
    rows.append(["EKF, ±3σ", "no", *simulated, *(_filter_cell(*pair) for pair in pairs)])
    inflated = [_filter_cell(ekf.inflated(), own) for ekf, own in pairs]
    rows.append(["EKF, inflated in hindsight", "no", *simulated, *inflated])
    title = "Which should I use? Our time for a step, and the others as multiples of ours"
    table(title, ["Estimator", "Guaranteed", *_SETTINGS.values(), *RECORDINGS], rows)


def _draw_rivals(axes: Any, setting: str) -> None:
    """Each family's narrowest member, beside our curve over the box budget."""
    swept = {boxes: own for boxes, own in sweep(setting, "tight").items() if boxes >= 10}
    points = np.array([(1e3 * own.seconds, own.width) for own in swept.values()])
    axes.loglog(*points.T, "o-", color=_OURS, label=f"dd_estimator, 10 to {max(swept)} boxes")
    for family, colour in _FAMILIES.items():
        best = _best(setting, family)
        point = ([1e3 * best[1].seconds], [best[1].width]) if best else ([], [])
        axes.loglog(*point, "s", color=colour, markersize=8, label=family)
    axes.set(title=_SETTINGS[setting], xlabel="ms per step", ylabel="width")
    decades = np.log10(axes.get_ylim()[1] / axes.get_ylim()[0])
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5) if decades < 1.5 else (1,)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def _draw_filter(axes: Any, recording: str) -> None:
    """A minute from the middle of the recording, of its first state."""
    (ekf, own), period = compared(recording), logs(recording)[0].model.period
    shown = len(own.radii) // 2 + np.arange(round(60 / period))
    for bounds, label, style in (
        (own, "dd_estimator", {"color": _OURS, "alpha": 0.3, "linewidth": 0}),
        (ekf.inflated(), "EKF, inflated until it never misses", {"ec": _EKF, "fc": "none"}),
        (ekf, "EKF, ±3σ", {"color": _EKF, "linewidth": 0}),
    ):
        middle, radius = bounds.errors[shown, 0], bounds.radii[shown, 0]
        style = {"linewidth": 0.5, **style}
        axes.fill_between(shown * period, middle - radius, middle + radius, label=label, **style)
    axes.axhline(0, color="black", linewidth=0.8, label="truth")
    axes.set(title=recording, xlabel="seconds", ylabel="bounds of x minus true x, m")
    axes.margins(x=0)


def report(path: Path) -> None:
    _table()
    figure = Figure((11, 7.5), layout="constrained")
    for part, title, draw, names in zip(
        figure.subfigures(2, squeeze=False).flat,
        (
            "Beside other guaranteed observers: lower left is better, absent ones diverge",
            "Beside a Kalman filter on real robots: a band must cover the black line",
        ),
        (_draw_rivals, _draw_filter),
        (_SETTINGS, RECORDINGS),
        strict=True,
    ):
        part.suptitle(title, fontweight="bold")
        for axes, name in zip(part.subplots(1, len(names)), names, strict=True):
            draw(axes, name)
        handles, labels = axes.get_legend_handles_labels()
        part.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    figure.savefig(path, dpi=90)
    print(f"\nThe picture is in {path}")
