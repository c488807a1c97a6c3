"""The report's page, section by section."""

from __future__ import annotations

import shlex
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timezone
from pathlib import Path

from ... import __version__
from ...logs.replay import Replay, Row
from ...parameters.settings import Settings
from ...text import listing
from ...timeline.timing import SECOND
from ..plot_states import states_named
from ..summary import Summary
from .answer import Answer, answer_of
from .charts import pose_charts, state_chart, status_chart, watch_chart
from .deliveries import Delivery, deliveries
from .events import Event
from .map_picture import GUARD_EVENTS, guard_picture, route_picture
from .markup import Html, duration, prose, share, shortened, table, tag
from .pictures import page_style
from .record import RunRecord
from .style import STYLE

_STATES = 8  # drawn unless `--states` names others
_MOST_ROWS = 200  # of a table or a list
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_FIRST_DATE = 10**9 * SECOND  # earlier stamps count from a start of their own


class ReportPage:
    """Give it each row after the summary has had it, and then write it."""

    def __init__(
        self, options: Namespace, settings: Settings, replay: Replay, summary: Summary
    ) -> None:
        self._options, self._replay, self._summary = options, replay, summary
        self._model = model = settings.model
        self._record = RunRecord(settings, replay.steps)
        on_map = model.pose.states if model.pose and model.pose_maps else ()
        self._others = [state for state in range(len(model.states)) if state not in on_map]
        self._states = states_named(model, "--states", options.states) or self._others[:_STATES]

    def add(self, row: Row) -> None:
        self._record.add(row, missed=self._summary.missed)

    def write(self, path: Path, printed: str) -> None:
        """`printed` is the summary, as the command prints it."""
        sources = list(deliveries(self._record, self._replay))
        title = shortened(" + ".join(str(Path(*Path(log).parts[-2:])) for log in self._options.log))
        head = tag(
            "head",
            tag("meta", charset="utf-8"),
            tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
            tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
            tag("title", f"{title}: dd_estimator report"),
            tag("style", Html(STYLE)),
        )
        with page_style():
            body = tag(
                "body",
                tag("header", tag("h1", title), _aside(self._subtitle())),
                *_opening(answer_of(self._record, self._replay, self._summary, sources)),
                _section("route", "Where it went", self._route()),
                _section("events", "What happened", self._episodes(set(Event) - {*GUARD_EVENTS})),
                _section("guard", "What the guard would have done", self._guard()),
                _section("time", "Over time", self._charts()),
                _section("messages", "What was dropped or late", self._messages(sources)),
                _section("parameters", "Parameters", self._parameters()),
                _section("command", "To make this page again", self._command(printed)),
            )
        path.write_text(f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n", "utf-8")

    def _subtitle(self) -> str:
        start, parts = self._replay.recording.start, [f"Model {Path(self._model.source).name}"]
        parts += [f"map {Path(grid.source).name}" for grid in self._model.pose_maps[:1]]
        if start >= _FIRST_DATE:
            date = datetime.fromtimestamp(start // SECOND, timezone.utc)
            parts.append(f"recorded {date:%Y-%m-%d %H:%M:%S} UTC")
        return " · ".join([*parts, f"dd_estimator {__version__}"])

    def _route(self) -> Iterator[Html]:
        if route := self._record.route:
            yield route_picture(self._model, route)
            yield _aside(
                "A set is every pose that agrees with the readings and the model's bounds. Its "
                "width is the larger of its extents along the two axes. The path is only a guess "
                "within the sets."
            )

    def _episodes(self, events: Iterable[Event]) -> Iterator[Html]:
        record, period = self._record, self._model.period
        found = [(e, event) for event in events for e in record.events[event].longest()]
        found.sort(key=lambda pair: (pair[0].first, pair[1].words))
        rows = []
        for episode, event in found:
            symbol = tag("span", event.symbol, style=f"color:{event.colour}", aria_hidden="true")
            place = episode.position if event is not Event.SPLIT else None
            rows.append(
                (
                    tag("span", symbol, event.words),
                    _clock(episode.first * period),
                    duration(episode.steps * period),
                    "{:.1f},\xa0{:.1f}".format(*place) if place and abs(sum(place)) < 1e9 else "",
                    prose(episode.reason) if episode.reason else "",
                )
            )
        if rows:
            yield table(("Event", "Starts at", "Lasts", "Near x, y", "Detail"), rows)
        if (count := sum(record.events[event].episodes for event in events)) > len(rows):
            yield _aside(f"These are the longest {len(rows)} of {count:,}.")

    def _guard(self) -> Iterator[Html]:
        route, guarding = self._record.route, self._record.guarding
        if not (route and guarding):
            return
        counts = guarding.outcomes
        if not (total := counts.total()):
            yield tag(
                "p", prose(f"It was not asked: {guarding.obstacle or 'the robot stood still'}.")
            )
            return
        slowed, stopped = counts["slowed"] + counts["escaping"], counts["stopped"]
        yield tag(
            "p",
            f"Of the time in motion, it would have passed {share(counts['passed'], total)}, "
            f"slowed {share(slowed, total)} and stopped {share(stopped, total)}.",
        )
        if slowed or stopped:
            yield guard_picture(self._model, route)
            yield from self._episodes(GUARD_EVENTS)
        yield _aside(
            "This is the stock guard with the base `differential`, given the odometry's speeds as "
            f"commands every {duration(guarding.stride * self._model.period)}. "
            "The robot goes on as recorded, whatever it decides."
        )

    def _charts(self) -> Iterator[Html]:
        record = self._record
        yield status_chart(record)
        yield from pose_charts(record)
        if record.verdicts:
            yield watch_chart(record)
        yield from (state_chart(record, state) for state in self._states)
        if left := [self._model.state_names[s] for s in self._others if s not in self._states]:
            yield _aside(f"Not drawn: {listing(left)}. `--states` chooses which are.")

    def _messages(self, sources: Sequence[Delivery]) -> Iterator[Html]:
        rows = [
            (*source[:4], _bullets(source.remarks) if source.remarks else "nothing")
            for source in sources[:_MOST_ROWS]
        ]
        yield table(("Source", "Received", "Longest gap", "Delay", "Dropped or late"), rows)
        told = tuple(f"{s.source}: {remark}" for s in sources for remark in s.remarks)
        notes = [note for note in self._replay.recording.notes if not note.endswith(told)]
        if notes := [*notes, *self._summary.input_lines(self._replay)]:
            yield _bullets(notes)
        if any(source.delay for source in sources):
            yield _aside("A delay is the time from a message's stamp to when the bag recorded it.")

    def _parameters(self) -> Iterator[Html]:
        settings, model = self._record.settings, self._model
        constants = {
            f"constants.{n}": f"{float(c.offset):.12g}" for n, c in model.constants.items()
        }
        defaults = {"period": model.period, **constants, **settings.values}
        rest = [
            (n, v) for n, v in defaults.items() if n not in settings.given and v not in ("", ())
        ]
        yield _values(settings.given.items()) if settings.given else tag("p", "None were given.")
        yield tag(
            "details", tag("summary", "The model's constants, and the defaults"), _values(rest)
        )

    def _command(self, printed: str) -> Iterator[Html]:
        command = shlex.join(["dd-estimator", *self._options.arguments])
        yield tag("pre", f"cd {shlex.quote(str(Path.cwd()))}\n{command}")
        lines = map(shortened, printed.splitlines()[:_MOST_ROWS])
        yield tag("details", tag("summary", "What it printed"), tag("pre", "\n".join(lines)))


def _opening(answer: Answer) -> Iterator[Html]:
    first, *more = answer.advice or ["This run shows nothing that needs changing."]
    sentences = (tag("p", prose(text)) for text in (answer.outcome, answer.closeness, first))
    tone = "broken" if answer.is_broken else "advised" if answer.advice else "sound"
    yield tag("section", *sentences, id="answer", class_=tone)
    if more:
        yield tag(
            "details", tag("summary", f"{len(more)} more to look at"), _bullets(more), open=""
        )


def _section(name: str, heading: str, content: Iterable[Html]) -> Html:
    parts = list(content)
    return tag("section", tag("h2", heading), *parts, id=name) if parts else Html()


def _aside(text: str) -> Html:
    return tag("p", prose(text), class_="aside")


def _bullets(texts: Sequence[str]) -> Html:
    return tag("ul", *(tag("li", prose(text)) for text in texts[:_MOST_ROWS]))


def _values(parameters: Iterable[tuple[str, object]]) -> Html:
    rows = [(name, _as_yaml(value)) for name, value in parameters]
    more = [(f"and {len(rows) - _MOST_ROWS:,} more", "")] * (len(rows) > _MOST_ROWS)
    return table(("Name", "Value"), rows[:_MOST_ROWS] + more)


def _as_yaml(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_yaml, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _clock(seconds: float) -> str:
    """From the run's start, exactly enough to find the place in the bag."""
    return f"{seconds:,.1f}\xa0s"
