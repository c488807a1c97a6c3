"""What a simulated robot publishes, for rclpy and rosbags alike."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..sensors.odometry import Odometry
from ..sensors.pose import Pose
from ..sensors.protocol import Simulated
from ..timeline.messages.tree import BASE_FRAME, TF_TYPE
from ..timeline.timing import SECOND
from .simulation import Simulation

_ODOMETRY_FRAME = "odom"


class RobotMessages:
    """`build(type, **fields)` makes a message, and `array` a field from an array of float32.

    Sensors are in the base's own frame, so that reading them needs no transform.
    """

    def __init__(self, build: Callable[..., Any], array: Callable[[Any], Any]) -> None:
        self._build, self._array = build, array

    def of_last_moment(self, simulation: Simulation, stamp: int) -> Iterator[tuple[str, Any]]:
        """Each message with its topic, which is the signal's name."""
        for name, value in simulation.sensed.items():
            yield name, self.of(stamp, value, simulation.speeds)

    def of(self, stamp: int, value: Pose | Simulated, speeds: tuple[float, float]) -> Any:
        if not isinstance(value, Pose):
            return value.message(self._header(stamp, BASE_FRAME), self._with_arrays)
        position = self._geometry("Point", x=value.x, y=value.y, z=0.0)
        pose = self._geometry("Pose", position=position, orientation=self._turn(value))
        linear, angular = self._vector(x=speeds[0]), self._vector(z=speeds[1])
        twist = self._geometry("Twist", linear=linear, angular=angular)
        return self._build(
            Odometry.message_type,
            header=self._header(stamp, _ODOMETRY_FRAME),
            child_frame_id=BASE_FRAME,
            pose=self._geometry("PoseWithCovariance", pose=pose, covariance=np.zeros(36)),
            twist=self._geometry("TwistWithCovariance", twist=twist, covariance=np.zeros(36)),
        )

    def transforms(self, stamp: int, reported: Pose) -> Any:
        """The odometry as /tf has it."""
        place, turn = self._vector(reported.x, reported.y), self._turn(reported)
        stamped = self._geometry(
            "TransformStamped",
            header=self._header(stamp, _ODOMETRY_FRAME),
            child_frame_id=BASE_FRAME,
            transform=self._geometry("Transform", translation=place, rotation=turn),
        )
        return self._build(TF_TYPE, transforms=[stamped])

    def _with_arrays(self, kind: str, **fields: Any) -> Any:
        singles = [name for name, x in fields.items() if getattr(x, "dtype", "") == "float32"]
        return self._build(kind, **fields | {name: self._array(fields[name]) for name in singles})

    def _header(self, stamp: int, frame: str) -> Any:
        whole, rest = divmod(stamp, SECOND)
        time = self._build("builtin_interfaces/msg/Time", sec=whole, nanosec=rest)
        return self._build("std_msgs/msg/Header", stamp=time, frame_id=frame)

    def _geometry(self, kind: str, **fields: Any) -> Any:
        return self._build(f"geometry_msgs/msg/{kind}", **fields)

    def _vector(self, x: float = 0.0, y: float = 0.0, z: float = 0.0) -> Any:
        return self._geometry("Vector3", x=x, y=y, z=z)

    def _turn(self, pose: Pose) -> Any:
        half = 0.5 * pose.yaw
        return self._geometry("Quaternion", x=0.0, y=0.0, z=math.sin(half), w=math.cos(half))
