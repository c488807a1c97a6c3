"""Watching another localiser live: its topic, `pose_check`, and sending it the right place."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from std_msgs.msg import Header

from ...errors import InputError
from ...parameters.settings import Settings
from ...timeline.samples import Result
from ...timeline.timing import SECOND
from ...watch.pose_watch import PoseWatch
from ...watch.statements import KINDS, POSE_TYPES, StatementReader, is_tf
from ...watch.verdict import PoseCheck, PoseVerdict
from ..common import build, message_type, queue
from ..internals import subscribe, take
from .amcl import with_spread
from .diagnostics import status_of
from .tf_feed import TfFeed

_DEPTH = 1000
_LOOK_EVERY = 0.1  # seconds between looks at the topic's publishers
_RECOVER_EVERY = 5 * SECOND  # so that the localiser has time to act on the last one
_JITTER = SECOND // 100  # a simulated clock may go back this far without starting again
_LEVELS = {
    PoseVerdict.RIGHT: DiagnosticStatus.OK,
    PoseVerdict.UNKNOWN: DiagnosticStatus.WARN,
    PoseVerdict.WRONG: DiagnosticStatus.ERROR,
}


class PoseTopic:
    """A subscription that takes its type and its durability from the topic's publishers."""

    def __init__(self, node: Node, name: str) -> None:
        self._node, self._name = node, name
        self._subscription: Any = None
        self._chosen: tuple[str, bool] | None = None  # the type, and whether it is latched
        self._next_look, self.problem = 0.0, ""

    def take(self) -> list[tuple[Any, int | None]]:
        messages = list(take(self._subscription)) if self._subscription else []
        if time.monotonic() >= self._next_look:
            self._next_look = time.monotonic() + _LOOK_EVERY
            self._follow_publishers()
        return messages

    def close(self) -> None:
        if self._subscription:
            self._node.destroy_subscription(self._subscription)

    def _follow_publishers(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self._name)
        if not (usable := [other for other in publishers if other.topic_type in POSE_TYPES]):
            self.problem = f"nothing publishes {self._name}"
            if publishers:
                self.problem = f"{self._name} is a {publishers[0].topic_type}, not {KINDS}"
            return
        kind, latched = min(other.topic_type for other in usable), DurabilityPolicy.TRANSIENT_LOCAL
        offers = [other.qos_profile for other in usable]
        wanted = kind, all(qos.durability == latched for qos in offers)
        self.problem = ""
        if wanted != self._chosen:
            self.close()
            qos = queue(_DEPTH, reliable=False)
            if wanted[1] and len({qos.reliability for qos in offers}) == 1:
                qos = QoSProfile(
                    depth=_DEPTH, durability=latched, reliability=offers[0].reliability
                )
            self._subscription = subscribe(self._node, message_type(kind), self._name, qos)
            self._chosen = wanted


class Watcher:
    """It lasts from configuration to cleanup, so the watched pose outlives a change of map."""

    def __init__(self, node: Node, settings: Settings) -> None:
        values, self._node, self.watch = settings.values, node, PoseWatch(settings)
        self._frame, self._simulated = values["frame_id"], settings.given["use_sim_time"] is True
        self._reader = StatementReader(self._frame, receive_time=values["stamp"] == "receive")
        try:
            name = self.watch.topic = node.resolve_topic_name(values["watch"])
        except (InvalidTopicNameException, RuntimeError) as error:
            raise InputError(f"watch: '{values['watch']}' is no topic: {error}") from None
        self._topic = None if is_tf(values["watch"]) else PoseTopic(node, name)
        self._feed: TfFeed | None = None
        if self._topic:
            with suppress(InputError):  # without tf2_msgs, poses in the map's own frame still count
                self._feed = TfFeed(node, depth=1)
        else:
            self._feed = TfFeed(node, values["watch"])
        kind = message_type("dd_estimator/msg/PoseCheck")
        self._publisher = node.create_publisher(kind, "pose_check", queue(200, reliable=True))
        self._recovery: Any = None
        if values["watch_recovers"]:
            self._recovery = node.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
        self._check, self._now, self._next_recovery = PoseCheck(), 0, -math.inf
        self._logged, self._recoveries = PoseVerdict.UNKNOWN, 0

    def listen(self, base: str, now: int) -> None:
        """Call it before the odometry is taken in. The states are the pose of `base`."""
        if now < self._now - _JITTER:
            self.watch.forget()
            self._next_recovery = -math.inf
        self._now = now
        for message, _ in self._feed.static() if self._feed else ():
            self._reader.hear_static(message)
        read = self._reader.of_pose if self._topic else self._reader.of_transforms
        moving = self._feed.moving() if self._feed else ()
        for message, arrival in self._topic.take() if self._topic else moving:
            if statement := read(message, base, now if self._simulated else arrival or now):
                self.watch.add_statement(statement)

    def publish(self, result: Result) -> None:
        self._check = check = self.watch.check(result)
        header = Header(frame_id=self._frame, stamp=Time(nanoseconds=result.stamp).to_msg())
        self._publisher.publish(check.message(build, header, result.step, result.epoch))
        may_recover = self._recovery and result.stamp >= self._next_recovery
        if may_recover and check.verdict is PoseVerdict.WRONG:
            self._recover(header, result)

    def waiting(self, epoch: int, detail: str) -> None:
        """While there is no set."""
        self._check = PoseCheck(detail=detail)
        self._publisher.publish(self._check.message(build, Header(frame_id=self._frame), 0, epoch))

    def status(self) -> DiagnosticStatus:
        """It also logs each change between `right` and `wrong`."""
        check, problem = self._check, self._topic.problem if self._topic else ""
        errors = "{:.2f} to {:.2f} m and {:.2f} to {:.2f} rad".format(
            *check.position, *check.heading
        )
        text = f"{check.verdict}: {check.detail or f'the pose is off by {errors}'}"
        if check.verdict not in (self._logged, PoseVerdict.UNKNOWN):
            self._logged, logger = check.verdict, self._node.get_logger()
            if check.verdict is PoseVerdict.WRONG:  # rclpy allows one severity for each line
                logger.warning(f"{self.watch.topic} is {text}")
            else:
                logger.info(f"{self.watch.topic} is {text}")
        values = {
            "watched": self.watch.topic,
            "verdict": check.verdict,
            "position error, least (m)": check.position[0],
            "position error, most (m)": check.position[1],
            "heading error, least (rad)": check.heading[0],
            "heading error, most (rad)": check.heading[1],
            "age (s)": check.age,
            "recoveries": self._recoveries,
        }
        level = max(
            _LEVELS[check.verdict], DiagnosticStatus.WARN if problem else DiagnosticStatus.OK
        )
        return status_of(
            self._node, "watch", level, f"{text}; {problem}" if problem else text, values
        )

    def close(self) -> None:
        for source in (self._topic, self._feed):
            if source:
                source.close()
        for publisher in filter(None, (self._publisher, self._recovery)):
            self._node.destroy_publisher(publisher)

    def _recover(self, header: Any, result: Result) -> None:
        if place := self.watch.only_place(result.estimate):
            self._recovery.publish(with_spread(header, place, self.watch.poses_of(result.estimate)))
            self._next_recovery, self._recoveries = (
                result.stamp + _RECOVER_EVERY,
                self._recoveries + 1,
            )
            self._node.get_logger().warning(
                f"{self.watch.topic} is wrong, so x {place.x:.2f}, y {place.y:.2f} and yaw "
                f"{place.yaw:.2f} are sent to initialpose"
            )
