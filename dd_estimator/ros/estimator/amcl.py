"""The topics and services by which Nav2 and RViz know a localiser."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import State
from rclpy.node import Node

from ...errors import InputError
from ...interval.compiler.jit import Floats
from ...model.model import Bound
from ...observer.box_group import BoxGroup
from ...parameters.settings import Settings
from ...sensors.pose import Pose
from ...timeline.messages.rigid import is_rotation, yaw
from ...timeline.messages.tree import frame_name
from ..common import LATCHED, queue
from .services import offer

_PLANAR = np.ix_((0, 1, 5), (0, 1, 5))  # x, y and yaw in a pose's covariance


def spread(boxes: BoxGroup, about: Pose) -> Floats:
    """The covariance about a pose, as if every pose of the boxes were equally likely."""
    widths = np.clip(boxes.upper - boxes.lower, 1e-9, (1e9, 1e9, math.tau))
    offsets = np.nan_to_num(0.5 * (boxes.lower + boxes.upper) - about, posinf=0.0, neginf=0.0)
    offsets[:, 2] = (offsets[:, 2] + math.pi) % math.tau - math.pi
    weights = widths.prod(axis=1)
    weights /= weights.sum()
    covariance: Floats = (offsets.T * weights) @ offsets + np.diag(weights @ widths**2 / 12)
    return covariance


def with_spread(header: Any, pose: Pose, boxes: BoxGroup) -> Any:
    """A `PoseWithCovarianceStamped`, whose covariance is the spread of the boxes about the pose."""
    message, covariance = PoseWithCovarianceStamped(header=header), np.zeros((6, 6))
    covariance[_PLANAR] = spread(boxes, pose)
    message.pose.covariance = covariance.ravel()
    place, turn = message.pose.pose.position, message.pose.pose.orientation
    place.x, place.y, turn.z, turn.w = *pose[:2], math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
    return message


class PosePublisher:
    def __init__(self, node: Node) -> None:
        self.publisher = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)

    def publish(self, stamped: Any, boxes: BoxGroup, best: Pose) -> None:
        """`stamped` is the best pose as a `PoseStamped`."""
        message = with_spread(stamped.header, best, boxes)
        message.pose.pose = stamped.pose
        self.publisher.publish(message)


class Localiser(Protocol):
    settings: Settings

    @property
    def active(self) -> bool: ...

    def start_from(self, box: Mapping[str, Bound]) -> None:
        """Start a new epoch from these bounds, which hold now. Raises InputError."""


class AmclRequests:
    """`initialpose`, and with a sensor of the pose AMCL's services. No covariance is used."""

    def __init__(self, node: Node, localiser: Localiser) -> None:
        self._node, self._localiser = node, localiser
        self._subscription = node.create_subscription(
            PoseWithCovarianceStamped, "initialpose", self._on_pose, queue(1, reliable=False)
        )
        services: dict[str, tuple[str, Callable[[Any, Any], object]]] = {
            "amcl/get_state": ("lifecycle_msgs/GetState", self._on_get_state),
            "reinitialize_global_localization": ("std_srvs/Empty", self._on_global_search),
            "request_nomotion_update": ("std_srvs/Empty", lambda *_: None),  # every scan is used
            "set_initial_pose": ("nav2_msgs/SetInitialPose", lambda r, _: self._on_pose(r.pose)),
        }
        if node.get_name() == "amcl":  # as a lifecycle node it answers already
            del services["amcl/get_state"]
        wanted = services.items() if localiser.settings.model.pose_sensors else ()
        self._services = [offer(node, name, *how) for name, how in wanted]

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)
        for service in filter(None, self._services):
            self._node.destroy_service(service)

    def _on_get_state(self, _request: Any, response: Any) -> None:
        label = "active" if self._localiser.active else "inactive"
        response.current_state.id = getattr(State, f"PRIMARY_STATE_{label.upper()}")
        response.current_state.label = label

    def _on_global_search(self, _request: Any, _response: Any) -> None:
        model = self._localiser.settings.model
        anywhere = {state.name: (-math.inf, math.inf) for state in model.states if state.range}
        self._localiser.start_from(model.known_ranges | anywhere)

    def _on_pose(self, message: Any) -> None:
        settings, pose = self._localiser.settings, message.pose.pose
        frame, ours = frame_name(message.header.frame_id), frame_name(settings.values["frame_id"])
        try:
            if frame not in ("", ours):
                raise InputError(
                    f"it is in the frame '{frame}', not in '{ours}' (RViz's fixed frame)"
                )
            if not is_rotation(pose.orientation):
                raise InputError("it has no orientation")
            if not math.isfinite(pose.position.x + pose.position.y):
                raise InputError("its position is not finite")
            box = settings.box_around(pose.position.x, pose.position.y, yaw(pose.orientation))
            self._localiser.start_from(box)
        except InputError as error:
            self._node.get_logger().error(f"initialpose is ignored: {error}")
