"""`run --plot`: bounds, readings and truth over time, and the sets in a plane or on the map."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ..analysis.raster import Raster
from ..document import normal_name
from ..errors import InputError
from ..interval.compiler.jit import Floats
from ..logs.replay import Row
from ..model.evaluator import MeasurementEvaluator, wrapped
from ..model.model import Sensor
from ..model.symbolic.derivative import derivative
from ..observer.estimate import BoxGroup, Status
from ..observer.projection import project
from ..parameters.settings import Settings
from ..regions.map import Map
from ..text import suggestion
from ..timeline.timing import SECOND
from .plot_map import draw_map, draw_positions, positions_of

_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_COLUMNS = 2000  # a longer run is drawn by the hull of several steps at a time
_SNAPSHOTS, _BOXES, _STATES, _SENSORS = 12, 1500, 4, 2
_MAP_SNAPSHOTS = 40
_SET, _TRUTH, _READING, _BROKEN = "#2b7bba", "#111111", "#e08214", "#d7301f"


class Plot:
    def __init__(self, settings: Settings, steps: int, options: Namespace) -> None:
        if Path(options.plot).suffix.lower() not in _FORMATS:
            raise InputError(f"--plot {options.plot}: the name must end in {', '.join(_FORMATS)}")
        self._model = model = settings.model
        first = list(range(len(model.states)))
        self._plane = self._named("--plane", options.plane) or [*settings.drawn_axes.values()][:2]
        if options.plane and len(set(self._plane)) != 2:
            raise InputError("--plane takes two different states, as A,B")
        self._states = self._named("--states", options.states) or first[:_STATES]
        on_map = model.pose and self._plane == list(model.pose.states[:2])
        self._map = model.pose_maps[0] if on_map and model.pose_maps else None
        snapshots = _MAP_SNAPSHOTS if self._map else _SNAPSHOTS
        self._stride, self._spacing = -(-steps // _COLUMNS), max((steps - 1) // snapshots, 1)
        columns = -(-steps // self._stride)
        self._lower = np.full((columns, len(first)), math.inf)
        self._upper, self._truth = -self._lower, self._lower * math.nan
        self._broken, self._missed = np.zeros((2, columns), bool)
        self._index = {name: index for index, name in enumerate(model.measurement_names)}
        self._readings: dict[tuple[int, int], tuple[float, float]] = {}  # by column and index
        self._snapshots: list[BoxGroup] = []
        self._positions: list[Raster] = []
        self._best = np.full((columns, 2), math.nan)

    def _named(self, flag: str, text: str | None) -> list[int]:
        known, names = self._model.state_names, normal_name(text or "").replace(",", " ").split()
        for name in names:
            if name not in known:
                raise InputError(f"{flag}: '{name}' is not a state{suggestion(name, known)}")
        return [known.index(name) for name in names]

    def add(self, row: Row, *, missed: bool = False) -> None:
        stamp, step, _, estimate = row.result
        column, names = step // self._stride, self._model.state_names
        self._lower[column] = np.minimum(self._lower[column], estimate.lower)
        self._upper[column] = np.maximum(self._upper[column], estimate.upper)
        self._broken[column] |= estimate.status is not Status.OK
        if row.truth and not self._missed[column]:
            self._truth[column] = [row.truth.get(name, math.nan) for name in names]
            self._missed[column] = missed
        for sample in row.samples:
            if sample.name in self._index:
                time = step * self._model.period + (sample.stamp - stamp) / SECOND
                self._readings[column, self._index[sample.name]] = time, sample.value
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
        direct, others = self._sorted_readings()
        panels, planar = len(self._states) + len(others), len(self._plane) == 2
        figure = Figure((13 if planar else 8, max(1.6 * panels, 5)), layout="constrained")
        grid = figure.add_gridspec(panels, 1 + planar)
        axes = [figure.add_subplot(grid[panel, 0]) for panel in range(panels)]
        for axis, state in zip(axes, self._states, strict=False):
            self._draw_state(axis, state, direct.get(state))
        for axis, (sensor, points) in zip(axes[len(self._states) :], others.items(), strict=True):
            axis.plot(*np.transpose(points), ".", color=_READING, markersize=1.5)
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
            figure.suptitle(title, color=_BROKEN if self._missed.any() else _TRUTH)
        if planar:
            self._draw_plane(figure.add_subplot(grid[:, 1]))
        figure.savefig(path, dpi=110)

    def _sorted_readings(self) -> tuple[dict[int, list[Floats]], dict[Sensor, list[Floats]]]:
        """A reading that is linear in one state is drawn on that state's scale."""
        model, direct, others = self._model, dict[int, list[Floats]](), dict[Sensor, list[Floats]]()
        every = range(len(model.measurements))
        at_zero = MeasurementEvaluator(model).at(every, np.zeros((len(model.states), len(every))))
        slopes = {}
        for sensor in model.sensors:
            state, *more = model.states_in(sensor.function)
            slope = derivative(model.graph, sensor.function, model.states[state].symbol).constant
            slopes[sensor] = state, 0.0 if more or slope is None else float(slope)
        for (_, index), (time, value) in self._readings.items():
            sensor = model.measurements[index].sensor
            state, factor = slopes[sensor]
            if factor:
                point = np.array([time, (value - at_zero[index]) / factor])
                direct.setdefault(state, []).append(point)
            elif sensor in others or len(others) < _SENSORS:
                others.setdefault(sensor, []).append(np.array([time, value]))
        return direct, others

    def _draw_state(self, axis: Axes, state: int, readings: list[Floats] | None) -> None:
        lower, upper, truth = self._lower[:, state], self._upper[:, state], self._truth[:, state]
        times: Floats = np.arange(len(lower), dtype=float) * self._stride * self._model.period
        shown, breaks = np.isfinite(upper - lower), []
        if self._model.states[state].angle:  # the turn of the truth that lies in the bounds
            truth = 0.5 * (lower + upper) + wrapped(truth - 0.5 * (lower + upper), True)
            breaks = (np.flatnonzero(np.abs(np.diff(truth)) > math.pi) + 1).tolist()
        for broken, colour, label in ((False, _SET, "bounds"), (True, _BROKEN, "not guaranteed")):
            if (where := shown & (self._broken == broken)).any():
                axis.fill_between(times, lower, upper, where, color=colour, alpha=0.4, label=label)
        if readings:
            axis.plot(*np.transpose(readings), ".", color=_READING, markersize=2, label="readings")
        if np.isfinite(truth).any():
            self._draw_truth(axis, times, truth, breaks)
        # The first steps can be as wide as the whole map, and would flatten the rest.
        later = shown & (times >= 0.03 * times[-1])
        if later.any() and (margin := 0.2 * (upper[later].max() - lower[later].min())) > 0:
            axis.set_ylim(lower[later].min() - margin, upper[later].max() + margin)
        axis.set_ylabel(self._model.state_names[state], parse_math=False)

    def _draw_truth(
        self, axis: Axes, across: Floats, along: Floats, breaks: Sequence[int] = ()
    ) -> None:
        """A line with a break before those columns, a dot for a lone value, and the misses."""
        line = np.insert([across, along], np.array(breaks, int), math.nan, axis=1)
        known = np.pad(np.isfinite(line).all(axis=0), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        axis.plot(*line, color=_TRUTH, linewidth=0.9, label="truth")
        axis.plot(*line[:, alone], ".", color=_TRUTH, markersize=2)
        if self._missed.any():
            misses = across[self._missed], along[self._missed]
            axis.plot(*misses, "x", color=_BROKEN, markersize=4, label="missed")

    def _draw_plane(self, axis: Axes) -> None:
        if self._map:
            self._draw_on_map(axis, self._map)
        for boxes in self._snapshots:
            finite = np.isfinite(boxes.upper - boxes.lower).all(axis=1)
            (left, bottom), (right, top) = boxes.lower[finite].T, boxes.upper[finite].T
            corners = np.transpose([[left, right, right, left], [bottom, bottom, top, top]])
            axis.add_collection(
                PolyCollection(list(corners), lw=0.3, fc=f"{_SET}0c", ec=f"{_SET}99")
            )
        self._draw_truth(axis, self._truth[:, self._plane[0]], self._truth[:, self._plane[1]])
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
            draw_positions(axis, squares, _SET, 0.7)
        axis.plot(*self._best.T, ".", color=_READING, markersize=1.5, label="best fit")
        axis.legend(loc="lower right", bbox_to_anchor=(1, 1), markerscale=4, frameon=False)
