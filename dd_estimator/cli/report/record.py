"""All that the report keeps of a run. Its size does not depend on the run's length."""

from __future__ import annotations

import math
from collections import Counter

from ...logs.replay import Row
from ...observer.estimate import Estimate, Status
from ...parameters.settings import Settings
from ...watch.verdict import PoseCheck, PoseVerdict
from ..envelope import Envelope
from ..plot_states import StateHistory
from .events import Event, Occurrences, Position
from .guarding import Guarding
from .route import Route

LOCATED_WIDTH = 2.0  # metres: on a map, one place that is no wider has located the robot
_COLUMNS = 900
_PAUSE = 1.0  # seconds between two episodes
_LONGEST_IN_SECONDS = 600  # longer runs are drawn in minutes


class RunRecord:
    """Give it every row, in order."""

    def __init__(self, settings: Settings, steps: int) -> None:
        self.settings, self.model, self.steps = settings, settings.model, steps
        model = settings.model
        self.seconds = (steps - 1) * model.period
        self.unit = 1.0 if self.seconds <= _LONGEST_IN_SECONDS else 60.0
        self.states = StateHistory(model, steps, _COLUMNS, self.unit)
        self.route = Route(model, plane, steps) if (plane := _plane(settings)) else None
        is_guarded = model.footprint and model.odometry and (model.maps or model.zones)
        self.guarding = Guarding(model, steps) if is_guarded else None
        shape = len(self.states.times), self.states.stride, round(_PAUSE / model.period)
        self.events = {event: Occurrences(*shape) for event in Event}
        self.fits = Envelope(steps, _COLUMNS, len(model.pose_sensors))
        self.watched_error = Envelope(steps, _COLUMNS, 2)  # its lower and upper bound
        self.verdicts = Counter[PoseVerdict]()
        self.scored = self.located = 0  # steps
        self.first_located: int | None = None
        self.last: Estimate | None = None
        self.ends_located = False
        self.silences: dict[str, int] = {}  # the most steps between two samples, by source
        self._heard: dict[str, int] = {}  # the step of each source's last sample
        self._sensors = [sensor.name for sensor in model.pose_sensors]
        self._has_map = bool(model.pose_maps)

    def add(self, row: Row, *, missed: bool) -> None:
        _, step, _, estimate = row.result
        self.states.add(row, missed=missed)
        self._hear(row)
        events, is_ok = dict[Event, str](), estimate.status is Status.OK
        if not is_ok:
            events[Event.UNGUARANTEED] = row.cause or estimate.cause or f"it is {estimate.status}"
        if missed:
            events[Event.MISSED] = ""
        self.scored += is_ok and bool(row.truth)
        if estimate.location:
            self._add_location(row, events)
        if row.check:
            self._add_check(step, row.check, events)
        if self.guarding:
            self.guarding.add(row, events)
        position = self._add_position(row, self.route, events) if self.route else None
        for event, reason in events.items():
            self.events[event].add(step, position, reason)
        self.last = estimate

    def seconds_of(self, event: Event) -> float:
        return min(self.events[event].steps * self.model.period, self.seconds or math.inf)

    def _hear(self, row: Row) -> None:
        step = row.result.step
        for source in {sample.source for sample in row.samples}:
            silence = step - self._heard.get(source, 0)
            self._heard[source] = step
            if silence > self.silences.get(source, -1):
                self.silences[source] = silence

    def longest_silence(self, source: str) -> float | None:
        """In seconds, from the start of the run to its end. None if no sample was used."""
        if source not in self._heard:
            return None
        return max(self.silences[source], self.steps - 1 - self._heard[source]) * self.model.period

    def _add_location(self, row: Row, events: dict[Event, str]) -> None:
        _, step, _, estimate = row.result
        location, before = estimate.location, self.last and self.last.location
        assert location
        if self._sensors:
            self.fits.add(step, [location.fits.get(name, math.nan) for name in self._sensors])
        if location.clusters > 1 and estimate.status is Status.OK:
            events[Event.SPLIT] = f"{location.clusters} places agree with the readings"
        if reasons := [f"{name}: {why}" for name, why in location.reasons.items() if why]:
            events[Event.ABSTAINED] = "; ".join(reasons)
        if location.jumps > (before.jumps if before else 0):
            events[Event.JUMPED] = location.last_jump

    def _add_check(self, step: int, check: PoseCheck, events: dict[Event, str]) -> None:
        self.verdicts[check.verdict] += 1
        if check.pose and math.isfinite(check.position[1]):
            self.watched_error.add(step, check.position)
        if check.verdict is PoseVerdict.WRONG:
            metres, degrees = check.position[0], math.degrees(check.heading[0])
            events[Event.WRONG] = f"at first by at least {metres:.2f} m and {degrees:.0f}°"

    def _add_position(self, row: Row, route: Route, events: dict[Event, str]) -> Position:
        """It is the best fit, or else the middle of the bounds."""
        _, step, _, estimate = row.result
        bounds, (x, y), count = estimate.hull_bounds(), route.plane, len(self.model.states)
        left, right, bottom, top = bounds[x], bounds[count + x], bounds[y], bounds[count + y]
        width, best = max(right - left, top - bottom), estimate.location and estimate.location.best
        position = (best.x, best.y) if best else (0.5 * (left + right), 0.5 * (bottom + top))
        is_located = Event.UNGUARANTEED not in events and Event.SPLIT not in events
        if is_located and width > (LOCATED_WIDTH if self._has_map else 1e9):
            events[Event.WIDE], is_located = f"it is over {LOCATED_WIDTH:g} m wide", False
        self.located, self.ends_located = self.located + is_located, is_located
        if is_located and self.first_located is None:
            self.first_located = step
        route.add(row, position, width, events, is_located)
        return position


def _plane(settings: Settings) -> tuple[int, int] | None:
    """The states x and y, if the model or the parameters say which those are."""
    model = settings.model
    if model.pose:
        return model.pose.states[0], model.pose.states[1]
    if {"x", "y"} <= settings.pose.keys():
        return settings.pose["x"], settings.pose["y"]
    if model.footprint:
        x, y, *_ = map(model.state_names.index, model.footprint.pose)
        return x, y
    return None
