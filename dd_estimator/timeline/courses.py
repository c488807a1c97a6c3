"""The inputs within a step, for models that need more of them than their hull.

A differential equation follows their time course, and stops at each reading on the way. A
measurement that uses an input takes it at the reading's own stamp.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

from ..model.model import Bound
from ..observer.arguments import Moment, Stretch
from ..observer.estimate import Estimate
from ..observer.observer import Observer
from ..sensors.protocol import TimedReading
from .inputs import InputTrack, hull, inside
from .offsets import Offsets, Reading
from .timing import SECOND, Grid

_ROUNDING = 2.0**-49  # of a position: several times its error, and that of the seconds it gives


class Course(NamedTuple):
    stretches: list[Stretch]
    moments: dict[Reading, Moment]

    def covers(self, other: Course, index: int | None = None) -> bool:
        """Whether the other course, or one input of it, allows nothing that this one does not."""

        def holds(ours: Sequence[Bound], theirs: Sequence[Bound]) -> bool:
            return (
                all(map(inside, theirs, ours))
                if index is None
                else inside(theirs[index], ours[index])
            )

        shared = self.moments.keys() & other.moments.keys()
        return all(holds(self.moments[r].inputs, other.moments[r].inputs) for r in shared) and all(
            holds(ours.inputs, theirs.inputs)
            for ours in self.stretches
            for theirs in other.stretches
            if min(ours.end, theirs.end) > max(ours.start, theirs.start)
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
            for first, last in pairwise([start, *self._cuts(number), number]):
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

    def _cuts(self, number: int) -> list[float]:
        """Where the stretches on the way to this step meet.

        The time of a switch is rounded, so it gets a very short stretch that allows both values.
        """
        doubt, start = (number + 1) * _ROUNDING, number - 1
        changes = {moment for at in self._moving for moment in self._tracks[at].changes(start)}
        ends = {moment + side for moment in changes for side in (-doubt, doubt)}
        return sorted(end for end in ends if start < end < number)

    def _part(self, stretches: list[Stretch], first: int | None, last: int) -> list[Stretch]:
        """Those from one offset to another, or from the step before. Their lengths stay exact."""
        if first is None and not last:
            return stretches
        period = self._model.constants["dt"].offset.lower
        start = Fraction(0) if first is None else period + Fraction(first, SECOND)
        end, part = period + Fraction(last, SECOND), []
        ends = [*(Fraction(stretch.start) for stretch in stretches), period]
        for stretch, (a, b) in zip(stretches, pairwise(ends), strict=True):
            if a < end and b > start:
                a, b = max(a, start), min(b, end)
                part.append(Stretch(float(a), float(b), stretch.inputs, float(b - a)))
        return part

    def advance(
        self,
        before: Estimate,
        course: Course,
        readings: Collection[Reading],
        inputs: Sequence[Bound] | None,
        timed: Sequence[TimedReading] = (),
        margins: Mapping[int, float] | None = None,
    ) -> Estimate:
        """The step after `before`, as a move to each reading's stop and then to the step."""
        observer, arguments = self._observer, self._observer.arguments
        by_time = sorted(readings, key=lambda reading: (self._offsets.stop(reading), reading))
        stops = {stop: list(there) for stop, there in groupby(by_time, self._offsets.stop)}
        estimate, start = before, None
        for stop in sorted({*stops, 0}):
            there = stops.get(stop, [])
            moments = [course.moments[reading] for reading in there] if course.moments else None
            bounds = self._offsets.widen(there, before, inputs, moments, margins)
            if not course.stretches:
                given = arguments.of_bounds(before.step, inputs, bounds, moments, timed)
                return observer.advance(before, given)
            part, start = self._part(course.stretches, start, stop), stop
            given = arguments.of_course(estimate.step, part, bounds, moments, timed)
            estimate = observer.advance(estimate, given)
        return estimate
