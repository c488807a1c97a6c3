"""A new sensor of the pose, written by the recipe in CONTRIBUTING.md and nothing else.

A camera on the ceiling sees where the robot is, and not its heading.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dd_estimator.interval.numeric import above, below
from dd_estimator.model.file.poses import SensorSection
from dd_estimator.sensors.pose import Pose
from dd_estimator.sensors.protocol import Match, PoseSensor

TYPE = "geometry_msgs/msg/PointStamped"


class Spot(NamedTuple):
    x: float
    y: float

    def message(self, header, build):
        point = build("geometry_msgs/msg/Point", x=self.x, y=self.y, z=0.0)
        return build(TYPE, header=header, point=point)


@dataclass(frozen=True)
class CeilingCamera(PoseSensor):
    name: str
    error: float

    kind, message_type = Spot, TYPE

    def describe(self, pose):
        return f"The camera {self.name} sees {pose} to within {self.error:g} m."

    def decode(self, message, mounting):
        return Spot(message.point.x, message.point.y)

    def objection(self, value):
        return "" if np.isfinite(value).all() else "it has lost sight of the robot"

    def contract(self, boxes, reading, guess, memory):
        boxes = boxes.copy()
        for column, seen in zip((0, 2), reading, strict=True):
            boxes[:, column] = np.maximum(boxes[:, column], below(seen - self.error))
            boxes[:, column + 1] = np.minimum(boxes[:, column + 1], above(seen + self.error))
        boxes = boxes[(boxes[:, 0] <= boxes[:, 1]) & (boxes[:, 2] <= boxes[:, 3])]
        return Match(boxes, Pose(*reading, guess.yaw if guess else 0.0), fit=0.5)

    def simulate(self, pose, random):
        return Spot(*(pose[:2] + 0.99 * self.error * random.uniform(-1, 1, 2)).tolist())

    def diagnose(self, fit, reason):
        return f"the lens of {self.name} is dusty" if fit < 0.6 else ""


def _read(poses, name, fields):
    return CeilingCamera(name, poses.bound(fields["error"])[1])


SECTION = SensorSection(["error"], [], _read)
