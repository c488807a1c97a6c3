"""The robot of a model with a pose: where it may be, and how it moves and senses."""

from __future__ import annotations

import math

import numpy as np

from ..interval.compiler.jit import Floats
from ..model.model import Model
from ..sensors.pose import Pose
from ..sensors.pose_model import PoseModel
from ..sensors.protocol import Simulated
from ..sensors.rays import cast, is_free
from .driver import ANGLES, SIGHT, Driver
from .sensing import Odometer

COMMANDS = ("v", "omega")  # a speed and a turn rate
_CRUISE = 0.6, 0.5  # of the greatest speed and turn rate
_RADIUS = 0.2  # metres, for a model without a footprint
_SUBSTEPS = 8


class Robot:
    """Under `odometry` it is a differential drive, whose `speeds` follow the commands."""

    def __init__(
        self,
        model: Model,
        pose: PoseModel,
        accelerations: tuple[float, float],
        random: np.random.Generator,
    ) -> None:
        self._sensors, self._period, self._random = pose.sensors, model.period, random
        self._states, self._odometry = list(pose.states), pose.odometry
        self._ranges = np.array([model.ranges[state] for state in pose.states[:2]])
        self._maps = model.pose_maps
        self._accelerations = np.array(accelerations)
        # Past half a turn in a step, odometry could not tell which way the robot has turned.
        turn_rate = min(pose.speeds.max_turn_rate, 3.0 / model.period)
        self._most = 0.999 * np.array([pose.speeds.max_speed, turn_rate])
        self._odometer = pose.odometry and Odometer(pose.odometry, model.period, random)
        self._radius = _RADIUS
        if outline := model.footprint:
            self._radius = max([outline.radius, *(math.hypot(*point) for point in outline.points)])
        speed, rate = (self._most * _CRUISE).tolist()
        self._driver = Driver(self._radius, (speed, rate), accelerations, model.period)
        self._last: Pose | None = None
        self.speeds = (0.0, 0.0)

    def pose_of(self, state: Floats) -> Pose:
        return Pose(*state[self._states].tolist())

    def is_free(self, pose: Pose) -> bool:
        lower, upper = self._ranges.T
        within = bool(((lower < pose[:2]) & (upper > pose[:2])).all())
        return within and all(is_free(grid, pose) for grid in self._maps)

    def has_room(self, pose: Pose) -> bool:
        """Whether its whole outline is on free cells, with some to spare."""
        return self.is_free(pose) and self._distances(pose).min() > self._radius + 0.1

    def wish(self, pose: Pose) -> dict[str, float]:
        """What its own driver would command."""
        return dict(zip(COMMANDS, self._driver.wish(pose, self._distances(pose)), strict=True))

    def drive(self, start: Pose, command: dict[str, float]) -> Floats:
        """Go on for a step, and return the mean rates of x, y and the heading. A wall stops it."""
        wanted = np.nan_to_num([command[name] for name in COMMANDS]).clip(-self._most, self._most)
        pose, speeds, turned = start, np.array(self.speeds), 0.0
        seconds = self._period / _SUBSTEPS
        for _ in range(_SUBSTEPS):
            most = self._accelerations * seconds
            change = (wanted - speeds).clip(-most, most)
            way, turn = ((speeds + 0.5 * change) * seconds).tolist()
            speeds, turned = speeds + change, turned + turn
            ahead = pose.then(Pose(way * math.cos(0.5 * turn), way * math.sin(0.5 * turn), turn))
            if not self.is_free(ahead):
                ahead, speeds[0] = pose._replace(yaw=ahead.yaw), 0.0
            pose = ahead
        self.speeds = float(speeds[0]), float(speeds[1])
        rates: Floats = np.array([pose.x - start.x, pose.y - start.y, turned]) / self._period
        return rates

    def sense(self, pose: Pose, chance: float) -> dict[str, Pose | Simulated]:
        """The odometry, and each sensor's reading by that chance. Call it once for each step."""
        sensed: dict[str, Pose | Simulated] = {}
        if self._odometer and self._odometry:
            if self._last:
                self._odometer.add(self._last.to(pose))
            self._last, sensed[self._odometry.name] = pose, self._odometer.reported
        for sensor in self._sensors:
            if self._random.uniform() < chance:
                sensed[sensor.name] = sensor.simulate(pose, self._random)
        return sensed

    def _distances(self, pose: Pose) -> Floats:
        """To what is not free, or to the end of a range, along each of the driver's angles."""
        rays = np.array([np.cos(ANGLES + pose.yaw), np.sin(ANGLES + pose.yaw)])
        ends = np.abs(self._ranges - np.reshape(pose[:2], (2, 1))).clip(max=1e9)
        ranges = np.where(rays < 0, ends[:, :1], ends[:, 1:]) / np.maximum(np.abs(rays), 1e-9)
        walls = [cast(grid, pose, ANGLES, SIGHT, walls_only=False) for grid in self._maps]
        distances: Floats = np.min([*ranges, *walls], axis=0)
        return distances
