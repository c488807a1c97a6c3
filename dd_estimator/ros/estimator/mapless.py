"""What the estimator publishes while it has no map."""

from __future__ import annotations

from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from std_msgs.msg import Header

from ...observer.estimate import Status
from ..common import message_type, queue, steady_timer
from .diagnostics import REPORT_PERIOD, status_of
from .inputs import Inputs


class Mapless:
    """The messages name no states."""

    def __init__(
        self, node: Node, frame: str, epoch: int, awaited: Callable[[], str], inputs: Inputs
    ) -> None:
        self._inputs = inputs
        self._node, self._frame, self._epoch, self._awaited = node, frame, epoch, awaited
        self.active, self._said = False, ""
        self._hull, self._boxes = (
            node.create_publisher(
                message_type(f"dd_estimator/msg/{kind}"), topic, queue(10, reliable=True)
            )
            for kind, topic in (("IntervalHull", "hull"), ("BoxCollection", "boxes"))
        )
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._timer = steady_timer(node, REPORT_PERIOD, self._report)

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        for publisher in (self._hull, self._boxes, self._diagnostics):
            self._node.destroy_publisher(publisher)

    def _report(self) -> None:
        self._inputs.drain()
        watcher = self._inputs.watcher
        if (text := self._awaited()) != self._said:
            self._said = text
            self._node.get_logger().info(text)
        about = {"status": Status.WAITING.value, "epoch": self._epoch}
        if self.active:
            header = Header(frame_id=self._frame)
            self._hull.publish(self._hull.msg_type(header=header, detail=text, **about))
            self._boxes.publish(self._boxes.msg_type(header=header, **about))
            if watcher:
                watcher.waiting(self._epoch, text)
        statuses = [status_of(self._node, "estimate", DiagnosticStatus.WARN, text, about)]
        statuses += [watcher.status()] if watcher else []
        header = Header(stamp=self._node.get_clock().now().to_msg())
        self._diagnostics.publish(DiagnosticArray(header=header, status=statuses))
