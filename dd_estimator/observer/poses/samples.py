"""The odometry samples of one step, and moving a track's anchor along them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import cast

from ...sensors.odometry import Motion, Odometry, Speeds
from ...sensors.pose import ORIGIN, Pose
from ...sensors.protocol import TimedReading
from .moving import moved
from .track import Fix, Track

NANOSECOND = 1e-9
_GRID_ROUNDING = 2  # nanoseconds, for a period that is no whole number of them
_JITTER = 1.5  # after this many usual intervals without a sample, one may have been lost
_SLOWEST = 0.25  # seconds: rarer samples than that, and than the steps, may hide a detour


def drift(speeds: Speeds, nanoseconds: int) -> Motion:
    return speeds.within((nanoseconds + _GRID_ROUNDING) * NANOSECOND)


class Samples:
    """Their times are since step 0. Up to `hold` seconds apart, two hide no detour."""

    def __init__(
        self,
        odometry: Odometry | None,
        samples: Iterable[TimedReading],
        period: float,
        hold: float | None,
    ) -> None:
        self._odometry, self._period, self._hold = odometry, period, hold
        self._pending = deque(sorted(samples, key=lambda sample: sample[1:]))
        self._passed: tuple[int, Pose] | None = None  # the sample before the anchor's

    def approach(self, track: Track, earliest: int | None = None, latest: int = 0) -> None:
        """Move the anchor on to the sample that is nearest to that span, or else to the last."""
        motion, reported, anchor, pending = Motion(), ORIGIN, track.anchor, self._pending
        while self._odometry and pending:
            ahead = Fix(anchor.boxes, pending[0].earliest, pending[0].latest)
            is_past = earliest is None or ahead.earliest <= earliest
            if not is_past and ahead.distance(earliest or 0, latest) >= track.anchor.distance(
                earliest or 0, latest
            ):
                break
            pose = cast(Pose, pending.popleft().value)
            motion = motion.then(self._motion(self._odometry, track, ahead, pose))
            if self._passed:  # it was no jump
                reported = reported.then(self._passed[1].to(pose))
            track.anchor, track.reported = ahead, pose
        if track.anchor is not anchor:
            track.anchor = track.anchor._replace(boxes=moved(anchor.boxes, motion))
            track.best = track.best and track.best.then(reported)

    def guess(self, track: Track, time: int) -> Pose:
        """The move from the anchor to a time near it, if the robot moved evenly. It is no bound."""
        start, other = track.anchor.latest, self._passed
        if time > start and self._pending:
            other = self._pending[0].latest, cast(Pose, self._pending[0].value)
        if not (self._odometry and track.reported and other) or other[0] == start:
            return ORIGIN
        move, share = track.reported.to(other[1]), (time - start) / (other[0] - start)
        reach = drift(self._odometry.speeds, abs(other[0] - start)).radius
        if abs(share) > 2.0 or math.hypot(move.x, move.y) > 2.0 * reach:
            return ORIGIN
        return Pose(share * move.x, share * move.y, share * move.yaw)

    def _motion(self, odometry: Odometry, track: Track, ahead: Fix, pose: Pose) -> Motion:
        elapsed = track.anchor.distance(ahead.earliest, ahead.latest)
        if not track.reported:
            return drift(odometry.speeds, elapsed)
        interval, seconds = (
            ahead.latest - track.anchor.latest,
            (elapsed + _GRID_ROUNDING) * NANOSECOND,
        )
        usual = max(self._period, min((track.interval or 0) * NANOSECOND, _SLOWEST))
        lossy = interval * NANOSECOND > (_JITTER * usual if self._hold is None else self._hold)
        track.interval = min(interval, track.interval or interval)
        if motion := odometry.motion(track.reported, pose, seconds, lossy=lossy):
            self._passed = track.anchor.latest, track.reported
            return motion
        move, self._passed = track.reported.to(pose), None
        track.jumps += 1
        track.last_jump = (
            f"{odometry.name} moved {math.hypot(move.x, move.y):.3g} m and {abs(move.yaw):.3g} rad "
            f"in {seconds:.3g} s"
        )
        return odometry.across_jump(seconds)
