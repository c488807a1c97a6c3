"""The picture in docs/idea.md: the boxes of a real observer after each stage of one step.

`make bench ARGS=idea` draws it, under the strategy `paper`.
"""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Annulus, Rectangle

from dd_estimator import Estimate, Model, Observer

_MODEL = """
period: 1
states: {x: {initial: [0.5, 4.5]}, y: {initial: [0.5, 4.5]}}
inputs: {v: {range: 2}}
disturbances: {slip: 0.05, drift: 0.05}
dynamics: {x: x + dt*v*(1 + slip), y: y + dt*v*drift}
measurements:
  first: {equation: "hypot(x, y)", noise: 0.2}
  second: {equation: "hypot(x - 9, y + 1)", noise: 0.2}
"""
_START, _SPEED, _BEACON, _NOISE = (2.9, 2.7), 1.5, (9.0, -1.0), 0.2
_BLUE, _ORANGE = "#2b7bba", "#e08214"


def _stages() -> tuple[list[Estimate], tuple[float, float], float]:
    """A step at rest only splits. The next finds its budget full, so it only predicts."""
    model = Model.parse(_MODEL)
    coarse = Observer(model, max_boxes=16, strategy="paper")
    before = coarse.step({"v": 0.0}, {"first": math.hypot(*_START) + 0.05})
    observer = Observer(model, max_boxes=48, strategy="paper")
    observer.adopt(before.groups)
    split, predicted = observer.step({"v": 0.0}), observer.step({"v": _SPEED})
    truth = (_START[0] + _SPEED * 1.03, _START[1] - _SPEED * 0.02)
    reading = math.dist(truth, _BEACON) - 0.08
    left = observer.correct({"second": reading})
    assert before.contains(_START) and left.contains(truth)
    return [before, split, predicted, left], truth, reading


def _boxes(axis: Any, estimate: Estimate, **style: Any) -> None:
    [group] = estimate.groups
    for lower, upper in zip(group.lower, group.upper, strict=True):
        axis.add_patch(Rectangle(lower, *(upper - lower), **style))


def draw(path: Path) -> None:
    stages, truth, reading = _stages()
    titles = ("The set so far", "1. Split", "2. Predict", "3. Discard")
    figure = Figure((11, 3.2), layout="constrained")
    axes = figure.subplots(1, 4, sharey=True)
    faint = {"facecolor": "#e4e4e4", "linewidth": 0}
    for at, (axis, estimate, title) in enumerate(zip(axes, stages, titles, strict=True)):
        if at >= 2:
            _boxes(axis, stages[at - 1], **faint)
        _boxes(axis, estimate, facecolor=f"{_BLUE}50", edgecolor=_BLUE, linewidth=0.6)
        corner, size = (estimate.lower[0], estimate.lower[1]), estimate.upper - estimate.lower
        hull = axis.add_patch(Rectangle(corner, *size, fill=False, linestyle="--"))
        [true] = axis.plot(*(truth if at >= 2 else _START), "*", color="#d7301f", markersize=10)
        axis.set(xlim=(0.2, 6.2), ylim=(0.2, 4.8), aspect="equal", xlabel="x in metres")
        axis.set_title(f"{title}: {estimate.box_counts[0]} boxes")
    ring = Annulus(_BEACON, reading + _NOISE, 2 * _NOISE, color=_ORANGE, alpha=0.3, linewidth=0)
    axes[-1].add_patch(ring)
    axes[0].set_ylabel("y in metres")
    keys = {
        "box": axes[0].patches[0],
        "hull": hull,
        "true position": true,
        "the stage before": axes[-1].patches[0],
        "what the range reading allows": ring,
    }
    figure.legend(list(keys.values()), list(keys), loc="outside lower center", ncols=len(keys))
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
