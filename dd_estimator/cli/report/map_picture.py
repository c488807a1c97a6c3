"""The route from above: on the map if there is one, with the sets and the events along it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from ...analysis.raster import Raster
from ...interval.compiler.jit import Floats
from ...model.model import Model
from ...regions.map import Map
from ...regions.map_file import OCCUPIED
from ..plot_map import draw_cells, draw_map
from .events import Event
from .markup import Html, amount, tag
from .pictures import INK, legend, picture
from .route import Route

View = tuple[float, float, float, float]  # left, right, bottom and top
GUARD_EVENTS = (Event.SLOWED, Event.STOPPED)
_SET_EVENTS = [event for event in Event if event.marker and event not in GUARD_EVENTS]
_WIDTHS = ListedColormap(colormaps["viridis"](np.linspace(0.28, 0.97, 64)))
_SEARCHED, _KEEP_OUT, _WATCHED, _GREY_PATH = "#c9a0dc", "#f2b8b5", "#e6194b", "#7d8a96"
_LEFT, _RIGHT, _TOP, _BOTTOM, _COLOUR_BAR = 40, 8, 6, 24, 56  # CSS pixels
_TALLEST = 620
_SET_PIXELS, _SEARCH_PIXELS = 1400, 500  # along the view's longer side
_MARKS_ACROSS = 32
_SURROUNDINGS = 4.0  # metres of the map that are shown around the route, at least


class _Plan:
    """The map and the keep-out zones, with the view on the route."""

    def __init__(self, model: Model, route: Route) -> None:
        self.figure, self._route = Figure(), route
        self.axis = self.figure.add_axes((0, 0, 1, 1))
        self.keys: list[tuple[str, str, str]] = []
        self.colour_bar: Axes | None = None
        self._markers: list[Line2D] = []
        whole = None
        if grid := next(iter((*model.pose_maps, *model.maps.values())), None):
            draw_map(self.axis, grid)
            whole = (*self.axis.get_xlim(), *self.axis.get_ylim())
        self.view = _view(route, whole)
        for zone in model.zones.values():
            if isinstance(zone, Map):
                colours = ListedColormap([(0, 0, 0, 0), to_rgba(_KEEP_OUT, 0.7)])
                draw_cells(self.axis, zone, (zone.cells == OCCUPIED).view(np.uint8), colours)
            elif zone:
                self.axis.fill(*np.transpose(zone), color=_KEEP_OUT, alpha=0.7, linewidth=0)
        if any(isinstance(zone, Map) or zone for zone in model.zones.values()):
            self.keys.append(("■", _KEEP_OUT, "keep out"))

    def mark(self, events: Sequence[Event]) -> None:
        """Markers are thinned out, so that they do not hide the route."""
        left, right, bottom, top = self.view
        square = max(right - left, top - bottom) / _MARKS_ACROSS
        for event in events:
            points = np.reshape([*self._route.marks[event].values()], (-1, 2))
            if len(points := points[np.isfinite(points).all(axis=1)]):
                _, firsts = np.unique(np.floor(points / square), axis=0, return_index=True)
                self._markers += self.axis.plot(
                    *points[firsts].T,
                    event.marker,
                    mfc=event.colour,
                    mec="white",
                    mew=0.5,
                    zorder=6,
                )
                self.keys.append((event.symbol, event.colour, event.words.lower()))

    def html(self, description: str) -> Html:
        self._label_ends()
        self.axis.set(xlim=self.view[:2], ylim=self.view[2:], aspect="auto")
        self.axis.spines[:].set_visible(True)
        self.axis.tick_params(length=3)
        caption = tag("figcaption", legend(*self.keys))
        return tag("figure", picture(self.figure, self._arrange, description), caption)

    def _label_ends(self) -> None:
        is_located = self._route.is_located
        if not len(located := self._route.positions[is_located]):
            return
        box = {"boxstyle": "round,pad=0.15", "fc": "#ffffffcc", "lw": 0}
        for words, point, rise in (
            ("start" if is_located[0] else "found", located[0], 12),
            ("end" if is_located[-1] else "last located", located[-1], -12),
        ):
            self.axis.plot(*point, "o", mfc="white", mec=INK, ms=4, zorder=7)
            self.axis.annotate(
                words,
                point,
                (0, rise),
                textcoords="offset points",
                ha="center",
                va="center",
                bbox=box,
                zorder=7,
            )

    def _arrange(self, width: int) -> float:
        left, right, bottom, top = self.view
        room, below = width - _LEFT - _RIGHT, _BOTTOM + _COLOUR_BAR * bool(self.colour_bar)
        scale = min(room / (right - left), _TALLEST / (top - bottom))
        across, rise = scale * (right - left), scale * (top - bottom)
        height, start = below + rise + _TOP, _LEFT + (room - across) / 2
        self.axis.set_position((start / width, below / height, across / width, rise / height))
        self.axis.locator_params(nbins=max(int(max(across, rise)) // 70, 3), steps=[1, 2, 5, 10])
        for markers in self._markers:
            markers.set_markersize(min(max(max(across, rise) / 110, 4.5), 7.5))
        if self.colour_bar:
            bar = (_LEFT + room / 2 - 130) / width, 42 / height, 260 / width, 8 / height
            self.colour_bar.set_position(bar)
        return height


def _view(route: Route, whole: View | None) -> View:
    """The `whole` map, unless the route takes little of it or leaves it."""
    steady = route.positions[route.is_located]
    marks = [point for points in route.marks.values() for point in points.values()]
    places = np.reshape(marks, (-1, 2))
    if whole:  # the middle of a set that has left the map may be a kilometre away
        places = places.clip(whole[::2], whole[1::2])
    points = np.vstack([steady, route.truth, places])
    points = points[(np.abs(points) < 1e9).all(axis=1)]
    if not len(steady) or not len(points):
        return whole or (-1.0, 1.0, -1.0, 1.0)
    lower, upper = points.min(axis=0), points.max(axis=0)
    usual_width = float(np.median(route.widths[route.is_located]))
    room = max(0.08 * (upper - lower).max(), usual_width, _SURROUNDINGS if whole else 1e-3)
    near = lower - room, upper + room
    if whole:
        around = (
            np.minimum(whole[::2], lower - usual_width),
            np.maximum(whole[1::2], upper + usual_width),
        )
        near = np.maximum(near[0], around[0]), np.minimum(near[1], around[1])
        if np.prod(around[1] - around[0]) < 3 * np.prod(near[1] - near[0]):
            near = around
    middle, half = 0.5 * (near[0] + near[1]), 0.5 * (near[1] - near[0])
    (left, bottom), (right, top) = middle + np.outer([-1, 1], np.maximum(half, half.max() / 5))
    return float(left), float(right), float(bottom), float(top)


def _canvas(view: View, pixels: int) -> Floats:
    across, rise = view[1] - view[0], view[3] - view[2]
    scale = pixels / max(across, rise)
    return np.zeros((math.ceil(rise * scale), math.ceil(across * scale)))


def _covered(canvas: Floats, view: View, squares: Raster) -> tuple[Floats, NDArray[np.bool_]]:
    """The part of the canvas that the squares reach, and which of its pixels they cover."""
    slices, indices = [], []
    for side, (start, end) in enumerate((view[:2], view[2:])):
        count, edges = canvas.shape[1 - side], squares.extent[2 * side : 2 * side + 2]
        pixel = (end - start) / count
        first, last = (min(max((edge - start) / pixel, 0), count) for edge in edges)
        pixels = np.arange(math.floor(first), math.ceil(last))
        places = (start + (pixels + 0.5) * pixel - edges[0]) // squares.size
        slices.append(slice(math.floor(first), math.ceil(last)))
        indices.append(places.clip(0, squares.covered.shape[1 - side] - 1).astype(int))
    return canvas[slices[1], slices[0]], squares.covered[np.ix_(indices[1], indices[0])]


def _draw_sets(plan: _Plan, route: Route, scale: LogNorm) -> None:
    """Where sets overlap, the widest shows. Those that locate nothing lie pale underneath."""
    widths, counts = _canvas(plan.view, _SET_PIXELS), _canvas(plan.view, _SEARCH_PIXELS)
    for squares, width, is_located in route.snapshots:
        part, covered = _covered(widths if is_located else counts, plan.view, squares)
        part[covered] = np.maximum(part[covered], width) if is_located else part[covered] + 1
    place: dict[str, Any] = {"origin": "lower", "extent": plan.view, "interpolation": "nearest"}
    if counts.any():
        image = np.full((*counts.shape, 4), to_rgba(_SEARCHED))
        image[..., 3] = np.where(counts > 0, 0.2 + 0.5 * counts / counts.max(), 0)
        plan.axis.imshow(image, zorder=1.5, **place)
        plan.keys.append(("■", _SEARCHED, "where it may have been while not located"))
    colours = np.zeros((*widths.shape, 4), np.uint8)
    colours[widths > 0] = _WIDTHS(scale(widths[widths > 0]), alpha=0.85, bytes=True)
    plan.axis.imshow(colours, zorder=3, **place)


def _segments(route: Route) -> tuple[Floats, Floats]:
    """The path's pieces while the robot was located, and their widths."""
    joined = route.is_located[:-1] & route.is_located[1:]
    pieces = np.stack([route.positions[:-1], route.positions[1:]], axis=1)
    return pieces[joined], route.widths[1:][joined]


def route_picture(model: Model, route: Route) -> Html:
    plan, (pieces, widths) = _Plan(model, route), _segments(route)
    least, most = np.percentile(widths, [1, 99]) if widths.any() else (0.1, 1.0)
    least = max(least, 1e-4 * most, 1e-12)
    scale = LogNorm(least, most := max(most, 2 * least), clip=True)
    _draw_sets(plan, route, scale)
    if len(pieces):
        colours = _WIDTHS(scale(widths))
        plan.axis.add_collection(LineCollection(list(pieces), colors=colours, lw=1.4, zorder=2))
        plan.keys.insert(0, ("■", "#21918c", "path, and the sets along it"))
        plan.colour_bar = plan.figure.add_axes((0, 0, 1, 0.1))
        bar = plan.figure.colorbar(
            ScalarMappable(scale, _WIDTHS), plan.colour_bar, orientation="horizontal"
        )
        ticks = np.geomspace(least, most, 4).tolist()
        bar.set_ticks(ticks, labels=[*map(amount, ticks)])
        plan.colour_bar.xaxis.set_minor_locator(NullLocator())
        bar.set_label("width of the set" + ", in metres" * bool(model.pose), labelpad=2)
    for points, colour, words in (
        (route.truth, "#111111", "truth"),
        (route.watched, _WATCHED, "watched localiser"),
    ):
        if len(known := points[np.isfinite(points).all(axis=1)]):
            plan.axis.plot(*_without_leaps(known).T, color=colour, lw=0.6, zorder=4)
            plan.keys.append(("━", colour, words))
    plan.mark(_SET_EVENTS)
    return plan.html("The path and the sets along it, coloured by their width")


def _without_leaps(points: Floats) -> Floats:
    """A line breaks where it leaps, as a localiser does."""
    lengths = np.hypot(*np.diff(points, axis=0).T)
    longest = max(1.0, 3 * float(np.percentile(lengths, 95))) if len(lengths) else 0.0
    return np.insert(points, np.flatnonzero(lengths > longest) + 1, math.nan, axis=0)


def guard_picture(model: Model, route: Route) -> Html:
    plan = _Plan(model, route)
    plan.axis.add_collection(LineCollection(list(_segments(route)[0]), colors=_GREY_PATH, lw=1.4))
    plan.keys.insert(0, ("━", _GREY_PATH, "path"))
    plan.mark(GUARD_EVENTS)
    return plan.html("The path, with the places where the guard would have slowed or stopped")
