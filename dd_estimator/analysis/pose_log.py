"""The odometry, the scans and the known poses of a log, on one clock."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..interval.compiler.jit import Floats
from ..logs.recording import Recording
from ..logs.truth import Truth
from ..parameters.settings import Settings
from ..sensors.audit import Path, SensorLog
from ..sensors.pose import ORIGIN, Pose
from ..sensors.pose_model import PoseModel
from ..timeline.timing import SECOND
from .odometry import moves

_NEAR_START = 1.0  # metres, of the initial box, within which its centre is a guess


class PoseLog:
    """Times are seconds from the log's start, with the middle of each declared `shift` applied."""

    def __init__(
        self, settings: Settings, pose: PoseModel, recording: Recording, error: Mapping[str, float]
    ) -> None:
        model, self._start, self._pose = settings.model, recording.start, pose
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
            usable = (own := signals.get(name)) and isinstance(value, own.kind)
            if own and usable and not own.objection(value) and stamps[name][-1:] != [stamp]:
                stamps[name].append(stamp)
                self.values[name].append(value)
        self.times = {
            name: (np.array(own, np.int64) - self._start) / SECOND + self.shifts[name]
            for name, own in stamps.items()
        }
        self.has_reference = all(names[state] in self._truth.known for state in pose.states)

    def odometry(self, shift: float = 0.0) -> Path | None:
        name = self._pose.odometry.name if self._pose.odometry else ""
        if len(poses := np.array(self.values.get(name, []))) < 2:
            return None
        return Path(self.times[name] + shift, poses, np.zeros_like(poses))

    def reference(self, times: Floats) -> Path:
        stamps = self._start + np.round(times * SECOND).astype(np.int64)
        poses, doubts = (own[list(self._pose.states)].T for own in self._truth.at(stamps))
        return Path(times, poses, doubts + self._error)

    def of(self, name: str) -> SensorLog:
        """The part of the log that this sensor is checked with."""
        times, speeds = self.times[name], self._pose.speeds
        steps = np.full((len(times), 3), math.nan)
        if odometry := self.odometry():
            reported = odometry.at(times)
            steps[1:] = moves(reported[:-1], reported[1:])
        most = (speeds.max_speed, speeds.max_speed, speeds.max_turn_rate)
        blind = np.outer(np.diff(times, prepend=times[0]), most)
        unknown = ~(np.abs(steps) <= 3.0 * blind + 0.3).all(axis=1, keepdims=True)
        errors = np.where(unknown, blind, 0.3 * np.hypot(steps[:, :1], steps[:, 1:2]))
        guesses = [ORIGIN if x else Pose(*s) for x, s in zip(unknown, steps.tolist(), strict=True)]
        start = None
        if np.ptp(self._initial, axis=1).max() <= 2 * _NEAR_START:
            start, errors[0] = Pose(*self._initial.mean(axis=1).tolist()), _NEAR_START
        reference = self.reference if self.has_reference else None
        return SensorLog(times, self.values[name], reference, start, guesses, errors)
