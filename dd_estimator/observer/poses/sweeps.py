"""Undoing the robot's motion during a reading that takes time, as a laser's sweep does."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import cast

import numpy as np

from ...interval.compiler.jit import Floats
from ...sensors.odometry import Motion
from ...sensors.pose import ORIGIN, Pose
from ...sensors.pose_model import PoseModel
from ...sensors.protocol import PoseSensor, TimedReading

Reports = tuple[tuple[int, Pose], ...]  # of the odometry, with nanoseconds since step 0

_SECOND = 10**9
_KEPT = 3 * _SECOND // 2  # before a step's first report: more than the longest sweep


def with_reports(reports: Reports, new: Sequence[TimedReading]) -> Reports:
    """`new` is in order of time."""
    if not new:
        return reports
    first = 0
    while first + 2 < len(reports) and reports[first + 1][0] < new[0].earliest - _KEPT:
        first += 1
    added = (((a + b) // 2, cast(Pose, pose)) for _, a, b, pose in new)
    return (*reports[first:], *added)


def steadied(
    model: PoseModel, sensor: PoseSensor, reading: Hashable, end: int, reports: Reports
) -> tuple[Hashable, Motion | None]:
    """The reading as if it were all taken at its end, and a bound on the error of that.

    Each part of it is moved by what the odometry reports since. So it seems to be taken from a pose
    that is off by the odometry's error over that time, and the bound is that of the whole sweep.
    Where odometry is missing or jumps, nothing is moved, and the bound is what the speeds reach.
    """
    if not (seconds := sensor.duration(reading)):
        return reading, None
    around = _around(reports, end - seconds * _SECOND, end)
    if not (error := _error(model, around, seconds)):
        return sensor.in_an_instant(reading), model.speeds.within(seconds)
    times = np.array([time - end for time, _ in around]) / _SECOND
    poses = np.array([around[-1][1].to(pose) for _, pose in around])
    poses[:, 2] = np.unwrap(poses[:, 2])
    if times[-1] < 0.0:  # the robot is taken to go on as it did
        ahead = poses[-1] - times[-1] * (poses[-1] - poses[-2]) / (times[-1] - times[-2])
        times, poses = np.append(times, 0.0), np.vstack([poses, ahead])

    def base_at(ages: Floats) -> Floats:
        x, y, yaw = (
            np.interp(-ages, times, side) - np.interp(0.0, times, side) for side in poses.T
        )
        last = float(np.interp(0.0, times, poses[:, 2]))
        cos, sin = math.cos(last), math.sin(last)
        return np.column_stack([cos * x + sin * y, cos * y - sin * x, yaw])

    return sensor.steadied(reading, base_at), error


def _around(reports: Reports, start: float, end: int) -> Reports:
    """From the last before the start to the first after the end; empty if they fall short."""
    ordered = sorted(dict(reports).items())
    earlier = [report for report in ordered if report[0] <= start]
    within = [report for report in ordered if start < report[0] < end]
    later = [report for report in ordered if report[0] >= end]
    around = (*earlier[-1 if within or later else -2 :], *within, *later[:1])
    if not earlier or len(around) < 2 or end - around[-1][0] > 2 * (around[-1][0] - around[-2][0]):
        return ()
    return around


def _error(model: PoseModel, around: Reports, seconds: float) -> Motion | None:
    """The odometry's bound for a sweep, at the fastest that it reports around it.

    The position's error is small beside a wall's tolerance, so all returns count, and their mean
    age is half the sweep. The heading's error can move most returns off their walls, and leave the
    oldest to decide.
    """
    if not (odometry := model.odometry) or not around:
        return None
    speed = turn_rate = 0.0
    for (start, before), (end, after) in pairwise(around):
        move, elapsed = before.to(after), (end - start) / _SECOND
        if not odometry.motion(before, after, elapsed, lossy=False):
            return None
        speed = max(speed, min(math.hypot(move.x, move.y) / elapsed, model.speeds.max_speed))
        turn_rate = max(turn_rate, min(abs(move.yaw) / elapsed, model.speeds.max_turn_rate))
    radius, angle = odometry.errors(speed * seconds, turn_rate * seconds, seconds)
    return Motion(ORIGIN, 0.5 * radius, angle)
