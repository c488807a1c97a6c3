"""One step of the set of poses: move it by odometry, and cut it by each reading in turn."""

from __future__ import annotations

from copy import copy

import numpy as np

from ...interval.compiler.jit import Floats
from ...sensors.odometry import Motion
from ...sensors.pose import BOUNDS, ORIGIN
from ...sensors.pose_model import PoseModel
from ...sensors.protocol import Match, TimedReading
from ..arguments import StepInput
from ..estimate import Estimate
from ..kernels.layout import FURTHER, NEXT_STEP
from ..outliers import allowing_outlier, counted_down
from ..program import Program
from . import clusters, moving, paving
from .coupling import Coupling
from .moving import moved
from .paving import MOST_CELLS, paved
from .samples import Samples, drift
from .sweeps import steadied, with_reports
from .track import Fix, Location, Track

_SAME_TIME = 1000  # nanoseconds
_NO_BOXES = np.zeros((0, BOUNDS))
_DETAIL = 16  # boxes with which the poses cut the ordinary boxes
_PARTS_PER_BOX = 32  # of `max_boxes`, when the ordinary boxes cut the poses


class Tracker:
    """The stage that follows the poses, while the ordinary boxes apply the model's equations.

    Each of the two sets then cuts the other.
    """

    def __init__(self, program: Program, pose: PoseModel) -> None:
        model = program.model
        self._pose, self._outliers = pose, model.outliers
        self._period, self._step = model.period, model.constants["dt"].offset.lower * 10**9
        self._countdowns = model.outliers.at_most if model.outliers and pose.sensors else 0
        self._coupling, self._is_coupled = Coupling(program, pose.states), model.couples_pose
        self._always_cuts = bool(model.invariants) or not pose.odometry
        self._always_cuts |= model.states[pose.states[2]].range is not None
        self._parts = _PARTS_PER_BOX * program.options.max_boxes
        x, y = (model.ranges[state] for state in pose.states[:2])
        self._limits = float(x[0]), float(x[1]), float(y[0]), float(y[1])
        moving.kernel(), paving.kernels(), clusters.kernel()

    def apply(self, previous: Estimate, new: Estimate, given: StepInput) -> bool:
        """The `Stage`: give `new` its poses. Its ordinary boxes are at the step already."""
        new._track = track = self._carried(previous, given.move)
        if not given.reaches_step:
            return True
        now, sensors = self._time_of(new), len(self._pose.sensors)
        timed = [
            TimedReading(signal, now + a, now + b, value) for signal, a, b, value in given.timed
        ]
        timed.sort(key=lambda reading: (reading.earliest, reading.latest, reading.signal))
        reports = [reading for reading in timed if reading.signal == sensors]
        track.reports = with_reports(track.reports, reports)
        samples = Samples(self._pose.odometry, reports, self._period, given.odometry_hold)
        earlier = [r for r in timed if r.signal < sensors and r.latest <= now]
        later = [r for r in timed if r.signal < sensors and r.latest > now]
        if not all(self._read(track, new, samples, reading) for reading in earlier):
            return False
        samples.approach(track, now, now)
        boxes = self._at(track, now, now)
        had_numbers = given.move == FURTHER or not np.isnan(given.lower).all()
        if self._is_coupled and (had_numbers or self._always_cuts):
            boxes = self._cut_by_ordinary(track, new, boxes, now)
        move = samples.guess(track, now)
        best, odometry = (pose and pose.then(move) for pose in (track.best, track.reported))
        if not len(boxes) or not all(self._read(track, new, samples, reading) for reading in later):
            return False
        if later and track.recent and track.best:
            boxes = paved(self._from(track.recent, now, now), boxes)
            best = best or track.best
        samples.approach(track)
        detail = _DETAIL if self._is_coupled else 1
        if not len(boxes) or not (group := self._coupling.publish(boxes, new._data, detail)):
            return False
        fits = {name: match.fit for name, match in track.matches.items()}
        reasons = {name: match.reason for name, match in track.matches.items()}
        new.location = Location(group, best, odometry, fits, track.jumps, track.last_jump, reasons)
        return True

    def _read(self, track: Track, new: Estimate, samples: Samples, reading: TimedReading) -> bool:
        """A scan's journey: move the poses to its time, cut them, and carry that to the anchor."""
        (_, earliest, latest, value), sensor = reading, self._pose.sensors[reading.signal]
        samples.approach(track, earliest, latest)
        middle, last = (earliest + latest) // 2, track.matches.get(sensor.name)
        value, blur = steadied(self._pose, sensor, value, middle, track.reports)
        before = paved(_blurred(self._at(track, earliest, latest), blur))
        move, memory = samples.guess(track, middle), last and last.memory
        match = sensor.contract(before, value, track.best and track.best.then(move), memory)
        if self._outliers:
            new.wrong_readings += (sensor.name,) * match.refutes_set
            match = allowing_outlier(match, before, memory, self._outliers.in_steps)
        track.matches = {**track.matches, sensor.name: match._replace(boxes=_NO_BOXES)}
        track.best = match.best.then(move.to(ORIGIN)) if match.best else track.best
        self._take(track, samples, match, (earliest, latest), blur)
        if track.is_doubted or not len(track.anchor.boxes):
            reason = match.reason and f": {match.reason}"
            new.cause = f"no pose of the set fits '{sensor.name}'{reason}"
        return not new.cause

    def _take(
        self,
        track: Track,
        samples: Samples,
        match: Match,
        span: tuple[int, int],
        blur: Motion | None,
    ) -> None:
        """Go on from the poses that a reading has left, which hold at some time of that span."""
        boxes = paved(match.boxes) if len(match.boxes) > MOST_CELLS else match.boxes
        fix = Fix(_blurred(boxes, blur), *span)
        if match.adds_places:
            track.anchor = self._back_to_anchor(track, fix)
            track.recent, track.is_doubted = None, True
            samples.approach(track)
        else:
            self._remember(track, fix, is_exact=not blur)

    def _carried(self, previous: Estimate, move: int) -> Track:
        """A copy of the last track. At step 0 and after a restart, the ordinary boxes begin one."""
        if not (track := copy(previous._track)):
            now = self._time_of(previous)
            track = Track(Fix(self._coupling.poses_of(previous._data, self._countdowns), now, now))
        track.is_doubted = False
        if self._countdowns and move == NEXT_STEP:
            anchor, recent = track.anchor, track.recent
            track.anchor = anchor._replace(boxes=counted_down(anchor.boxes))
            track.recent = recent and recent._replace(boxes=counted_down(recent.boxes))
        return track

    def _time_of(self, estimate: Estimate) -> int:
        return round(estimate.step * self._step)

    def _cut_by_ordinary(self, track: Track, new: Estimate, boxes: Floats, now: int) -> Floats:
        boxes = paved(boxes, self._coupling.poses_of(new._data, self._countdowns), self._parts)
        self._remember(track, Fix(boxes, now, now), self._parts)
        return boxes

    def _remember(self, track: Track, fix: Fix, parts: int = 0, *, is_exact: bool = True) -> None:
        """The anchor keeps what can reach this fix. Replacing it would add doubt each time."""
        anchor, back = track.anchor, self._back_to_anchor(track, fix)
        track.recent, track.detour = fix, anchor.distance(fix.earliest, fix.latest)
        if track.detour > _SAME_TIME or not is_exact:
            back = back._replace(boxes=paved(back.boxes, anchor.boxes, parts))
        track.anchor = back

    def _back_to_anchor(self, track: Track, fix: Fix) -> Fix:
        return track.anchor._replace(boxes=self._from(fix, *track.anchor[1:]))

    def _at(self, track: Track, earliest: int, latest: int) -> Floats:
        """The poses at any time of a span: from the anchor, and from the last fix if near."""
        boxes, recent = self._from(track.anchor, earliest, latest), track.recent
        by_anchor = track.anchor.distance(earliest, latest) + track.detour
        if recent and recent.distance(earliest, latest) + _SAME_TIME < by_anchor:
            return paved(self._from(recent, earliest, latest), boxes)
        return boxes

    def _from(self, fix: Fix, earliest: int, latest: int) -> Floats:
        """What the greatest speeds reach from a fix, within the ranges of x and y."""
        motion = drift(self._pose.speeds, fix.distance(earliest, latest))
        return moved(fix.boxes, motion, self._limits)


def _blurred(boxes: Floats, blur: Motion | None) -> Floats:
    return moved(boxes, blur) if blur else boxes
