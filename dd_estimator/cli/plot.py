"""`run --plot`: bounds, readings and truth over time, and the sets in a plane or on the map."""

from __future__ import annotations

import math
from argparse import Namespace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ..analysis.raster import Raster
from ..errors import InputError
from ..logs.replay import Row
from ..observer.estimate import BoxGroup
from ..observer.projection import project
from ..parameters.settings import Settings
from ..regions.map import Map
from .plot_map import draw_map, draw_positions, positions_of
from .plot_states import BROKEN, READING, SET, TRUTH, StateHistory, states_named

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_COLUMNS = 2000  # a longer run is drawn by the hull of several steps at a time
_SNAPSHOTS, _BOXES, _STATES = 12, 1500, 4
_MAP_SNAPSHOTS = 40


class Plot:
    def __init__(self, settings: Settings, steps: int, options: Namespace) -> None:
        if Path(options.plot).suffix.lower() not in _FORMATS:
            raise InputError(f"--plot {options.plot}: the name must end in {', '.join(_FORMATS)}")
        self._model = model = settings.model
        first = list(range(len(model.states)))
        self._plane = (
            states_named(model, "--plane", options.plane) or [*settings.drawn_axes.values()][:2]
        )
        if options.plane and len(set(self._plane)) != 2:
            raise InputError("--plane takes two different states, as A,B")
        self._states = states_named(model, "--states", options.states) or first[:_STATES]
        on_map = model.pose and self._plane == list(model.pose.states[:2])
        self._map = model.pose_maps[0] if on_map and model.pose_maps else None
        snapshots = _MAP_SNAPSHOTS if self._map else _SNAPSHOTS
        self._spacing = max((steps - 1) // snapshots, 1)
        self._history = StateHistory(model, steps, _COLUMNS)
        self._snapshots: list[BoxGroup] = []
        self._positions: list[Raster] = []
        self._best = np.full((len(self._history.times), 2), math.nan)

    def add(self, row: Row, *, missed: bool = False) -> None:
        _, step, _, estimate = row.result
        column, names = step // self._history.stride, self._model.state_names
        self._history.add(row, missed=missed)
        if self._map:
            if (location := estimate.location) and location.best:
                self._best[column] = location.best[:2]
                if step % self._spacing == 0:
                    self._positions.append(positions_of(location.boxes))
        elif len(self._plane) == 2 and step and step % self._spacing == 0:
            self._snapshots.append(
                project(estimate.groups, [names[s] for s in self._plane], _BOXES)
            )

    def save(self, path: Path, title: str = "") -> None:
        _, others = self._history.readings
        panels, planar = len(self._states) + len(others), len(self._plane) == 2
        figure = Figure((13 if planar else 8, max(1.6 * panels, 5)), layout="constrained")
        grid = figure.add_gridspec(panels, 1 + planar)
        axes = [figure.add_subplot(grid[panel, 0]) for panel in range(panels)]
        for axis, state in zip(axes, self._states, strict=False):
            self._history.draw(axis, state)
            axis.set_ylabel(self._model.state_names[state], parse_math=False)
        for axis, (sensor, points) in zip(axes[len(self._states) :], others.items(), strict=True):
            axis.plot(*np.transpose(points), ".", color=READING, markersize=1.5)
            axis.set_ylabel(f"{sensor.name} readings", parse_math=False)
        for axis in axes[:-1]:
            axis.sharex(axes[-1])
            axis.tick_params(labelbottom=False)
        axes[-1].set_xlabel("seconds from the start")
        keys = {
            artist.get_label(): artist for a in axes for artist in a.get_legend_handles_labels()[0]
        }
        axes[0].legend(handles=list(keys.values()), loc="lower left", bbox_to_anchor=(0, 1), ncol=5)
        if title:
            figure.suptitle(title, color=BROKEN if self._history.missed.any() else TRUTH)
        if planar:
            self._draw_plane(figure.add_subplot(grid[:, 1]))
        figure.savefig(path, dpi=110)

    def _draw_plane(self, axis: Axes) -> None:
        if self._map:
            self._draw_on_map(axis, self._map)
        for boxes in self._snapshots:
            finite = np.isfinite(boxes.upper - boxes.lower).all(axis=1)
            (left, bottom), (right, top) = boxes.lower[finite].T, boxes.upper[finite].T
            corners = np.transpose([[left, right, right, left], [bottom, bottom, top, top]])
            axis.add_collection(PolyCollection(list(corners), lw=0.3, fc=f"{SET}0c", ec=f"{SET}99"))
        across_truth, along_truth = map(self._history.truth, self._plane)
        self._history.draw_truth(axis, across_truth, along_truth)
        axis.autoscale_view()
        across, along = (self._model.state_names[state] for state in self._plane)
        axis.set_xlabel(across, parse_math=False)
        axis.set_ylabel(along, parse_math=False)
        what, seconds = "sets" if self._map else "boxes", self._spacing * self._model.period
        axis.set_title(f"{what} every {seconds:g} s", fontsize="medium")

    def _draw_on_map(self, axis: Axes, grid: Map) -> None:
        """The best fit is drawn as dots, since it may jump between clusters."""
        draw_map(axis, grid)
        for squares in self._positions:
            draw_positions(axis, squares, SET, 0.7)
        axis.plot(*self._best.T, ".", color=READING, markersize=1.5, label="best fit")
        axis.legend(loc="lower right", bbox_to_anchor=(1, 1), markerscale=4, frameon=False)
