"""A node that resumes a paused bag once the estimator hears the player, and then ends."""

from __future__ import annotations

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rosbag2_interfaces.srv import Resume

from .common import steady_timer

_PLAYER = "rosbag2_player"


class ResumeBag(Node):
    """The estimator's diagnostics say how many publishers each of its subscriptions has matched."""

    def __init__(self) -> None:
        super().__init__("resume_bag")
        self.exit_code: int | None = None
        self._client = self.create_client(Resume, f"/{_PLAYER}/resume")
        self._answer: Any = None
        self._matched = 0  # reports in a row, so that the player's side has had time too
        self._owner = f"{self.get_namespace().rstrip('/')}/estimator"
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_report, 10)
        steady_timer(self, 0.2, self._on_timer)

    def _on_report(self, report: Any) -> None:
        own = [status for status in report.status if status.hardware_id == self._owner]
        if not own or not self._client.service_is_ready() or not self._is_played("/clock"):
            return
        heard = {
            status.name.rpartition(": ")[2]: int(pair.value)
            for status in own
            for pair in status.values
            if pair.key == "publishers"
        }
        waiting = any(self._is_played(name) and not count for name, count in heard.items())
        self._matched = 0 if waiting else self._matched + 1
        # Asking again does no harm, and an answer can be lost while discovery is under way.
        if self._matched >= 2 and not (self._answer and self._answer.done()):
            self._answer = self._client.call_async(Resume.Request())

    def _is_played(self, topic: str) -> bool:
        return any(other.node_name == _PLAYER for other in self.get_publishers_info_by_topic(topic))

    def _on_timer(self) -> None:
        if self._answer and self._answer.done():
            self.exit_code = 0


create = ResumeBag
