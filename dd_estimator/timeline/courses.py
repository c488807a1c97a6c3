"""The inputs within a step, for models that need more of them than their hull.

A differential equation follows their time course, and stops at each reading on the way. A
measurement that uses an input takes it at the reading's own stamp.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from ..model.model import Bound
from ..observer.arguments import Moment, Stretch
from ..observer.estimate import Estimate
from ..observer.observer import Observer
from .inputs import InputTrack, hull, inside
from .offsets import Offsets, Reading
from .timing import SECOND, Grid


class Course(NamedTuple):
    stretches: list[Stretch]
    moments: dict[Reading, Moment]

    def covers(self, other: Course, index: int | None = None) -> bool:
        """Whether the other course, or one input of it, allows nothing that this one does not."""

        def holds(own: Sequence[Bound], theirs: Sequence[Bound]) -> bool:
            return (
                all(map(inside, theirs, own))
                if index is None
                else inside(theirs[index], own[index])
            )

        shared = self.moments.keys() & other.moments.keys()
        return all(holds(self.moments[r].inputs, other.moments[r].inputs) for r in shared) and all(
            holds(own.inputs, theirs.inputs)
            for own in self.stretches
            for theirs in other.stretches
            if min(own.end, theirs.end) > max(own.start, theirs.start)
        )


class Courses:
    def __init__(
        self, observer: Observer, tracks: Sequence[InputTrack], offsets: Offsets, grid: Grid
    ) -> None:
        self._grid = grid
        self._observer, self._tracks, self._offsets = observer, tracks, offsets
        self._model = model = observer.model
        self._moving = [
            index
            for index, signal in enumerate(model.inputs)
            if any(state.next.variables & signal.symbol.variables for state in model.states)
        ]

    def of(
        self, number: int, readings: Collection[Reading], awaited: set[int], settled: float
    ) -> Course:
        """A sample may still come for the inputs in `awaited`, and for any time after `settled`."""
        model, period, tracks = self._model, self._model.period, self._tracks
        stretches, moments = [], {}
        if model.is_continuous and number:
            start = number - 1
            cuts = {moment for index in self._moving for moment in tracks[index].changes(start)}
            for first, last in pairwise([start, *sorted(cuts), number]):
                inputs = [track.between(first, last) for track in tracks]
                for index in awaited if last > settled else ():
                    inputs[index] = hull(inputs[index], tracks[index].limits)
                stretches.append(Stretch((first - start) * period, (last - start) * period, inputs))
        for reading in readings if model.read_drivers else ():
            earliest, latest = self._offsets.span(reading)
            stamps = (self._grid.stamp(number) + offset for offset in (earliest, latest))
            first, last = map(self._grid.position, stamps)
            inputs = [
                track.at(first, last)
                if last <= settled or track.begins_at(last)
                else hull(track.at(first, last), track.limits)
                for track in tracks
            ]
            moments[reading] = Moment(inputs, earliest / SECOND, latest / SECOND)
        return Course(stretches, moments)

    def run(
        self, course: Course, readings: Collection[Reading], inputs: Sequence[Bound] | None
    ) -> Estimate:
        observer, before, period = self._observer, self._observer.estimate, self._model.period
        by_time = sorted(readings, key=lambda reading: (self._offsets.stop(reading), reading))
        stops = {stop: list(own) for stop, own in groupby(by_time, self._offsets.stop)}
        start = 0.0
        for stop in sorted({*stops, 0}):
            own = stops.get(stop, [])
            moments = [course.moments[reading] for reading in own] if course.moments else None
            bounds = self._offsets.widen(own, before, inputs, moments)
            if not course.stretches:
                return observer.update(inputs, bounds, moments)
            end = period + stop / SECOND
            part = [
                Stretch(max(s.start, start), min(s.end, end), s.inputs)
                for s in course.stretches
                if s.start < end and s.end > start
            ]
            observer.follow(part, bounds, moments)
            start = end
        return observer.estimate
