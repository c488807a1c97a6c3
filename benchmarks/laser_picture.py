"""A picture of the set of poses on the demo's map, from anywhere to one place."""

from __future__ import annotations

import io
from itertools import islice
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from PIL import Image

from dd_estimator import Map, Model, Observer, Pose
from dd_estimator.analysis.raster import Raster
from dd_estimator.cli.plot_map import draw_map, draw_positions, positions_of
from dd_estimator.simulation import Simulation

from .laser_scale import MAP, readings

_START, _STEPS, _COLOURS = {"x": 2.0, "y": 0.0, "theta": 0.0}, 200, 48
_SET, _SCAN, _ROBOT = "#2b7bba", "#e08214", "#111111"


def draw(path: Path) -> None:
    model = Model.load("localization", maps={"walls": MAP})
    grid, observer = model.scans[0].map, Observer(model)
    drive = list(islice(readings(Simulation(model, start=_START)), _STEPS))
    places = [
        (observer.step(None, sensed) if step else observer.correct(sensed)).location
        for step, (_, sensed) in enumerate(drive)
    ]
    located = [place for place in places if place]
    found = next(step for step, place in enumerate(located) if place.clusters == 1)
    figure = Figure((11, 3.3), layout="constrained")
    first, *others = figure.subplots(1, 3)
    _panel(first, grid, "No initial pose: anywhere on the map")
    draw_positions(
        first, Raster(grid.cells == 0, np.array(grid.origin[:2]), grid.resolution), _SET, 0.6
    )
    for axis, step in zip(others, (15, found + 5), strict=True):
        place, (state, sensed) = located[step], drive[step]
        width = float((place.boxes.upper.max(axis=0) - place.boxes.lower.min(axis=0))[:2].max())
        what = f"one place, {width:.1f} m wide" if step > found else "either end of the corridor"
        _panel(axis, grid, f"After {step * model.period:.1f} s: {what}")
        squares = positions_of(place.boxes)
        draw_positions(axis, squares, _SET, 1.0)
        for side in (-1, 1):  # the sets are small, so each gets a ring
            if len(own := squares.centres[side * squares.centres[:, 0] > 0]):
                axis.add_patch(
                    Circle(own.mean(axis=0), 0.62, color=_SET, fill=False, linewidth=1.5)
                )
        returns = [Pose(*state).then(Pose(x, y, 0.0))[:2] for x, y in sensed["scan"].points]
        axis.plot(*np.transpose(returns), ".", color=_SCAN, markersize=3.5)
        way = np.array([past[:2] for past, _ in drive[: step + 1]])
        axis.plot(*way.T, color=_ROBOT, linewidth=0.9)
    keys = [
        Patch(color=_SET, label="where the robot can be"),
        Line2D([], [], color=_SCAN, marker=".", linestyle="", label="laser scan"),
        Line2D([], [], color=_ROBOT, linewidth=0.9, label="true path"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncol=3, frameon=False)
    figure.savefig(picture := io.BytesIO(), dpi=100)
    path.parent.mkdir(parents=True, exist_ok=True)
    small = Image.open(picture).convert("RGB").quantize(_COLOURS, Image.Quantize.FASTOCTREE)
    small.save(path, optimize=True)


def _panel(axis: Axes, grid: Map, title: str) -> None:
    draw_map(axis, grid)
    axis.set_title(title, fontsize=11)
    axis.set_axis_off()
