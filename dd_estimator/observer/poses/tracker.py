"""One step of the set of poses: move it by odometry, and cut it by each reading in turn."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from ...interval.compiler.jit import Floats
from ...sensors.pose import BOUNDS, ORIGIN
from ...sensors.pose_model import PoseModel
from ...sensors.protocol import PoseSensor, Sensed
from ..estimate import Estimate
from ..program import Program
from . import moving, paving
from .coupling import Coupling
from .moving import moved
from .paving import MOST_CELLS, paved
from .samples import Samples, drift
from .track import Fix, Location, Track

_SAME_TIME = 1000  # nanoseconds
_MEMORY = 0.8  # of the usual fit, from one reading to the next
_DETAIL = 16  # boxes with which the poses cut the ordinary boxes
_PARTS_PER_BOX = 32  # of `max_boxes`, when the ordinary boxes cut the poses


class Tracker:
    """The ordinary boxes apply the model's equations. Each of the two sets then cuts the other."""

    def __init__(self, program: Program, pose: PoseModel) -> None:
        model = program.model
        self.hold: float | None = None  # see `Samples`
        self._pose, self._outliers = pose, model.outliers
        self._period, self._step = model.period, model.constants["dt"].offset.lower * 10**9
        self._countdowns = model.outliers.at_most if model.outliers and pose.sensors else 0
        self._coupling, self._is_coupled = Coupling(program, pose.states), model.couples_pose
        self._always_cuts = bool(model.invariants) or not pose.odometry
        self._always_cuts |= model.states[pose.states[2]].range is not None
        self._parts = _PARTS_PER_BOX * program.options.max_boxes
        x, y = (model.ranges[state] for state in pose.states[:2])
        self._limits = float(x[0]), float(x[1]), float(y[0]), float(y[1])
        moving.kernel(), paving.kernels()

    def start(self, estimate: Estimate) -> Track:
        """From the ordinary boxes alone, as at step 0 and after a restart."""
        now = round(estimate.step * self._step)
        return Track(Fix(self._coupling.poses_of(estimate._data, self._countdowns), now, now))

    def count_down(self, track: Track) -> Track:
        """One step on, each reading that a box has disbelieved counts for one step less."""
        if not self._countdowns:
            return track
        recent = track.recent and _count_down(track.recent)
        return replace(track, anchor=_count_down(track.anchor), recent=recent)

    def update(self, track: Track, new: Estimate, sensed: Sequence[Sensed], *, read: bool) -> bool:
        """Give `new` its poses, and say whether there are any.

        Its ordinary boxes are at the step already, and `read` says whether they had readings.
        """
        new._track = track = copy(track)
        now, sensors = round(new.step * self._step), self._pose.sensors
        timed = [Sensed(signal, now + a, now + b, value) for signal, a, b, value in sensed]
        reports = [own for own in timed if own.signal == len(sensors)]
        samples = Samples(self._pose.odometry, reports, self._period, self.hold)
        readings = [own for own in timed if own.signal < len(sensors)]
        readings.sort(key=lambda own: (own.earliest, own.latest, own.signal))
        if not all(self._apply(track, new, samples, own) for own in readings if own.latest <= now):
            return False
        samples.approach(track, now, now)
        boxes = self._at(track, now, now)
        if self._is_coupled and (read or self._always_cuts):
            boxes = self._cut_by_ordinary(track, new, boxes, now)
        move = samples.guess(track, now)
        best, odometry = (own and own.then(move) for own in (track.best, track.reported))
        later = [own for own in readings if own.latest > now]
        if not len(boxes) or not all(self._apply(track, new, samples, own) for own in later):
            return False
        if later and track.recent and track.best:
            boxes = paved(self._from(track.recent, now, now), boxes)
            best = best or track.best
        samples.approach(track)
        detail = _DETAIL if self._is_coupled else 1
        if not len(boxes) or not (group := self._coupling.publish(boxes, new._data, detail)):
            return False
        new.location = Location(group, best, odometry, track.fits, track.jumps, track.last_jump)
        return True

    def _apply(self, track: Track, new: Estimate, samples: Samples, reading: Sensed) -> bool:
        """Cut the poses at the time of the reading, and carry that back to the anchor."""
        (_, earliest, latest, value), sensor = reading, self._pose.sensors[reading.signal]
        samples.approach(track, earliest, latest)
        before = paved(self._at(track, earliest, latest))
        move = samples.guess(track, (earliest + latest) // 2)
        guess, usual = track.best and track.best.then(move), track.usual_fits.get(sensor.name, 0.0)
        boxes, best, fit = sensor.contract(before, value, guess, usual)
        track.fits = {**track.fits, sensor.name: fit}
        if len(boxes):
            track.best = best.then(move.to(ORIGIN)) if best else track.best
            usual = fit + _MEMORY * ((usual or fit) - fit)
            track.usual_fits = {**track.usual_fits, sensor.name: usual}
        if self._outliers:
            boxes = self._or_wrong(sensor, new, boxes, before, self._outliers.in_steps)
        self._remember(
            track, Fix(paved(boxes) if len(boxes) > MOST_CELLS else boxes, *reading[1:3])
        )
        if not len(track.anchor.boxes):
            new.cause = _no_fit(sensor, fit)
        return bool(len(track.anchor.boxes))

    def _or_wrong(
        self, sensor: PoseSensor, new: Estimate, believed: Floats, before: Floats, steps: int
    ) -> Floats:
        """The reading may be an outlier, so each box that may still have one is also kept uncut."""
        if not len(believed):
            new.wrong_readings += (sensor.name,)
        copies = before[before[:, -1] <= 0.0]
        copies[:, BOUNDS + 1 :] = copies[:, BOUNDS:-1]
        copies[:, BOUNDS] = steps
        return np.concatenate([believed, copies])

    def _cut_by_ordinary(self, track: Track, new: Estimate, boxes: Floats, now: int) -> Floats:
        boxes = paved(boxes, self._coupling.poses_of(new._data, self._countdowns), self._parts)
        self._remember(track, Fix(boxes, now, now), self._parts)
        return boxes

    def _remember(self, track: Track, fix: Fix, parts: int = 0) -> None:
        """The anchor keeps what can reach this fix. Replacing it would add doubt each time."""
        anchor = track.anchor
        track.recent, track.detour = fix, anchor.distance(fix.earliest, fix.latest)
        boxes = self._from(fix, anchor.earliest, anchor.latest)
        if track.detour > _SAME_TIME:
            boxes = paved(boxes, anchor.boxes, parts)
        track.anchor = anchor._replace(boxes=boxes)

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


def _count_down(fix: Fix) -> Fix:
    boxes = fix.boxes.copy()
    boxes[:, BOUNDS:] = np.maximum(boxes[:, BOUNDS:] - 1.0, 0.0)
    return fix._replace(boxes=boxes)


def _no_fit(sensor: PoseSensor, fit: float) -> str:
    return (
        f"no pose of the set fits '{sensor.name}' well enough (the best fit found is {fit:.2f}): "
        "the robot may have been carried, or be off the map"
    )
