"""The odometry, the scans and the known poses of a log, on one clock."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..interval.compiler.jit import Floats
from ..logs.recording import Recording
from ..logs.truth import Truth
from ..observer.poses.sweeps import steadied
from ..parameters.settings import Settings
from ..sensors.audit import Path, SensorLog
from ..sensors.pose import ORIGIN, Pose
from ..sensors.pose_model import PoseModel
from ..timeline.timing import SECOND
from .odometry import moves

_NEAR_START = 1.0  # metres, of the initial box, within which its centre is a guess
_MOST_READINGS = 1600
_LONGEST_STRIDE = 0.5  # seconds


class PoseLog:
    """Times are seconds from the log's start, with the middle of each declared `shift` applied."""

    def __init__(
        self, settings: Settings, pose: PoseModel, recording: Recording, error: Mapping[str, float]
    ) -> None:
        model, self._start, self._pose = settings.model, recording.start, pose
        self._given = settings.given
        self._truth, names = Truth(model, settings.timing), model.state_names
        self._error = np.array([error.get(names[state], 0.0) for state in pose.states])
        self._initial = np.array([model.states[state].initial for state in pose.states])
        signals = {signal.name: signal for signal in pose.signals}
        self.shifts = {name: sum(settings.timing.of(name).shift) / 2 for name in signals}
        stamps = {name: list[int]() for name in signals}
        self.values: dict[str, list[Any]] = {name: [] for name in signals}
        for stamp, name, value, _ in recording.samples:
            if name in self._truth.states:
                self._truth.add(stamp, name, value)
            signal = signals.get(name)
            usable = signal and isinstance(value, signal.kind) and not signal.objection(value)
            if usable and stamps[name][-1:] != [stamp]:
                stamps[name].append(stamp)
                self.values[name].append(value)
        self.times = {
            name: (np.array(series, np.int64) - self._start) / SECOND + self.shifts[name]
            for name, series in stamps.items()
        }
        self.has_reference = all(names[state] in self._truth.known for state in pose.states)

    def odometry(self, shift: float = 0.0) -> Path | None:
        name = self._pose.odometry.name if self._pose.odometry else ""
        if len(poses := np.array(self.values.get(name, []))) < 2:
            return None
        return Path(self.times[name] + shift, poses, np.zeros_like(poses))

    def reference(self, times: Floats) -> Path:
        stamps = self._start + np.round(times * SECOND).astype(np.int64)
        poses, doubts = (rows[list(self._pose.states)].T for rows in self._truth.at(stamps))
        return Path(times, poses, doubts + self._error)

    def sweep_after_stamp(self, name: str) -> float:
        """The seconds by which a sensor's readings are usually taken to end after their stamps."""
        sensors = [sensor for sensor in self._pose.sensors if sensor.name == name]
        if not sensors or self._given.get(f"signals.{name}.sweep", "after_stamp") != "after_stamp":
            return 0.0
        return float(np.median([*map(sensors[0].duration, self.values[name])]))

    def of(self, name: str) -> SensorLog:
        """The part of the log that this sensor is checked with."""
        rows = _spaced(self.times[name])
        times, speeds = self.times[name][rows], self._pose.speeds
        steps = np.full((len(times), 3), math.nan)
        if odometry := self.odometry():
            reported = odometry.at(times)
            steps[1:] = moves(reported[:-1], reported[1:])
        most = (speeds.max_speed, speeds.max_speed, speeds.max_turn_rate)
        blind = np.outer(np.diff(times, prepend=times[0]), most)
        unknown = ~(np.abs(steps) <= 3.0 * blind + 0.3).all(axis=1, keepdims=True)
        errors = 0.3 * (np.hypot(steps[:, :1], steps[:, 1:2]) + np.abs(steps) * (0, 0, 1))
        errors = np.where(unknown, blind, errors)
        guesses = [ORIGIN if x else Pose(*s) for x, s in zip(unknown, steps.tolist(), strict=True)]
        start = None
        if np.ptp(self._initial, axis=1).max() <= 2 * _NEAR_START:
            start, errors[0] = Pose(*self._initial.mean(axis=1).tolist()), _NEAR_START
        reference = self.reference if self.has_reference else None
        readings, blurs = zip(*(self._steadied(name, row) for row in rows), strict=True)
        return SensorLog(times, readings, reference, start, guesses, errors, np.array(blurs))

    def _steadied(self, name: str, row: int) -> tuple[Any, tuple[float, float, float]]:
        """A reading with the robot's motion during it undone, and the error of that."""
        sensor = next(sensor for sensor in self._pose.sensors if sensor.name == name)
        end, reading, reports = self.times[name][row], self.values[name][row], []
        if odometry := self._pose.odometry:
            times, poses = self.times[odometry.name], self.values[odometry.name]
            first, last = np.searchsorted(times, (end - sensor.duration(reading), end))
            near = range(max(first - 2, 0), min(last + 2, len(times)))
            reports = [(round(times[at] * SECOND), poses[at]) for at in near]
        reading, blur = steadied(self._pose, sensor, reading, round(end * SECOND), tuple(reports))
        return reading, (blur.radius, blur.radius, blur.angle) if blur else (0.0, 0.0, 0.0)


def _spaced(times: Floats) -> list[int]:
    """The rows that are compared: all, or in a long log as many as take about half a minute."""
    stride = min(
        -(-len(times) // _MOST_READINGS), len(times) * _LONGEST_STRIDE / (np.ptp(times) + 1)
    )
    return list(range(0, len(times), max(int(stride), 1)))
