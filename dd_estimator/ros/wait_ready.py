"""A node that ends once the estimator is ready, for a launch file to start a bag after."""

from __future__ import annotations

from typing import Any

from rclpy.node import Node
from std_msgs.msg import Bool

from .common import LATCHED, steady_timer


class WaitReady(Node):
    def __init__(self) -> None:
        super().__init__("wait_ready")
        self.exit_code: int | None = None
        self.create_subscription(Bool, "ready", self._on_ready, LATCHED)
        steady_timer(self, 0.2, lambda: None)  # lets signals in

    def _on_ready(self, message: Any) -> None:
        self.exit_code = 0 if message.data else None


create = WaitReady
