"""The report's charts over time. They share their margins, so that their times line up."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ...interval.compiler.jit import Floats
from ..plot_states import BROKEN, READING, SET, TRUTH
from .events import Event
from .markup import Html, duration, tag
from .pictures import FAINT, legend, picture
from .record import RunRecord

_LEFT, _RIGHT, _TOP, _BOTTOM, _BETWEEN = 52, 12, 6, 38, 12  # CSS pixels
_CHART, _LANE = 120, 34
_GOOD = "#3a9d5d"
_LINES = (SET, "#d9822b", "#7570b3", "#e7298a")
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


class _Chart:
    """Panels of those heights, one above the other."""

    def __init__(self, record: RunRecord, *heights: int) -> None:
        self._figure, self._heights, self._times = Figure(), heights, record.states.times
        self.axes = [self._figure.add_axes((0, at, 1, 1)) for at in range(len(heights))]
        for axis in self.axes:
            axis.set_xlim(0, max(record.seconds, record.model.period) / record.unit)
            axis.tick_params(labelbottom=axis is self.axes[-1], length=3)
            axis.yaxis.set_major_formatter(_PLAIN)
            axis.set_axisbelow(True)
            axis.grid()
        self.axes[-1].set_xlabel("seconds" if record.unit == 1 else "minutes", labelpad=2)

    def band(self, axis: Axes, least: Floats, most: Floats, colour: str) -> None:
        """A line, which thickens where a column's steps differ."""
        shown = np.isfinite(most)
        axis.fill_between(self._times, least, most, shown, color=colour, linewidth=1.0)

    def html(self, title: str, *keys: tuple[str, str, str]) -> Html:
        caption = tag("figcaption", tag("b", title), legend(*keys))
        return tag("figure", caption, picture(self._figure, self._arrange, title))

    def _arrange(self, width: int) -> float:
        height = _TOP + sum(self._heights) + _BETWEEN * (len(self.axes) - 1) + _BOTTOM
        top = height - _TOP
        for axis, rise in zip(self.axes, self._heights, strict=True):
            across = (width - _LEFT - _RIGHT) / width
            axis.set_position((_LEFT / width, (top - rise) / height, across, rise / height))
            axis.xaxis.set_major_locator(MaxNLocator(width // 70, steps=[1, 2, 5, 10]))
            top -= rise + _BETWEEN
        return height


def _scale_widths(axis: Axes, widths: Sequence[Floats]) -> None:
    """From 0, or by a logarithm if the widest would flatten the rest."""
    known = np.concatenate(widths)
    known = known[np.isfinite(known) & (known > 0)]
    if len(known) and known.max() > 8 * np.median(known):
        least, most = max(known.min(), known.max() * 1e-12) / 1.3, known.max() * 1.3
        axis.set(yscale="log", ylim=(least, most))
        axis.yaxis.set_major_locator(
            LogLocator(
                subs=(1, 3) if most < 300 * least else (1,), numticks=9 if most < 300 * least else 5
            )
        )
        axis.yaxis.set_minor_locator(NullLocator())
        axis.yaxis.set_major_formatter(_PLAIN)
    else:
        axis.set_ylim(0, 1.1 * known.max() if len(known) else 1)


def status_chart(record: RunRecord) -> Html:
    """A lane for the status, and one for each other event that happened."""
    others = [e for e in Event if e is not Event.UNGUARANTEED and record.events[e].steps]
    chart = _Chart(record, _LANE * (1 + len(others)))
    (axis,), column = chart.axes, record.states.stride * record.model.period / record.unit
    axis.set(ylim=(1 + len(others), 0), yticks=[])
    axis.spines["left"].set_visible(False)
    axis.grid(False)
    for lane, event in enumerate([Event.UNGUARANTEED, *others]):
        occurrences, bar = record.events[event], (lane + 0.48, 0.36)
        words = f"{event.words}: {duration(record.seconds_of(event))}"
        if not occurrences.steps:
            words = "Status ok throughout"
        edges = np.flatnonzero(np.diff(occurrences.columns, prepend=False, append=False))
        spans = [(first * column, (end - first) * column) for first, end in edges.reshape(-1, 2)]
        axis.text(0, lane + 0.38, words)
        axis.broken_barh([axis.get_xlim()], bar, color=FAINT if lane else _GOOD, linewidth=0)
        axis.broken_barh(spans, bar, color=event.colour, linewidth=0.8)
    return chart.html(
        "Status", ("▬", _GOOD, "ok: the set holds the true state, if the bounds hold")
    )


def pose_charts(record: RunRecord) -> Iterator[Html]:
    model = record.model
    if not model.pose:
        return
    names, (x, y, heading) = model.state_names, model.pose.states
    chart = _Chart(record, _CHART)
    for state, colour in zip((x, y), _LINES, strict=False):
        chart.band(chart.axes[0], *record.states.widths(state), colour)
    _scale_widths(chart.axes[0], [record.states.widths(state)[1] for state in (x, y)])
    keys = [("━", _LINES[0], names[x]), ("━", _LINES[1], names[y])]
    yield chart.html("Width of the position, in metres", *keys)
    chart = _Chart(record, _CHART)
    least, most = np.degrees(np.minimum(record.states.widths(heading), math.tau))
    chart.band(chart.axes[0], least, most, SET)
    _scale_widths(chart.axes[0], [most])
    yield chart.html("Width of the heading, in degrees")
    if sensors := model.pose_sensors[: len(_LINES)]:
        chart, (least, most) = _Chart(record, _CHART), record.fits.bounds()
        for at in range(len(sensors)):
            chart.band(chart.axes[0], 100 * least[:, at], 100 * most[:, at], _LINES[at])
        chart.axes[0].set_ylim(0, 102)
        keys = [("━", colour, s.name) for s, colour in zip(sensors, _LINES, strict=False)]
        yield chart.html("Fit: how much of each scan the map explains, in percent", *keys)


def watch_chart(record: RunRecord) -> Html:
    chart, (least, most) = _Chart(record, _CHART), record.watched_error.bounds()
    (axis,), tolerated = chart.axes, record.settings.values["watch_metres"]
    chart.band(axis, least[:, 0], most[:, 1], f"{SET}88")
    axis.axhline(tolerated, color=Event.WRONG.colour, linewidth=1, linestyle="--")
    _scale_widths(axis, [most[:, 1], np.array([tolerated])])
    keys = ("■", f"{SET}88", "it lies in this range"), ("╌", Event.WRONG.colour, "tolerated")
    return chart.html("Error of the watched position, in metres", *keys)


def state_chart(record: RunRecord, state: int) -> Html:
    chart = _Chart(record, _CHART + 20, _CHART // 2)
    bounds, widths = chart.axes
    record.states.draw(bounds, state)
    chart.band(widths, *record.states.widths(state), SET)
    _scale_widths(widths, [record.states.widths(state)[1]])
    keys = {
        "bounds": ("■", f"{SET}88", "bounds, with their width below"),
        "not guaranteed": ("■", f"{BROKEN}88", "no guarantee"),
        "readings": ("•", READING, "readings"),
        "truth": ("━", TRUTH, "truth"),
        "missed": ("✖", BROKEN, "truth outside the set"),
    }
    drawn = bounds.get_legend_handles_labels()[1]
    return chart.html(record.model.state_names[state], *(keys[k] for k in keys if k in drawn))
