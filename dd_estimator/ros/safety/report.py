"""The guard's diagnostics."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ...safety.guard import Decision
from ...safety.rehearsal import outcome

_PERIOD, _SOONEST = 0.5, 0.05  # seconds between reports: of the same kind, and of another
_KINDS = ("passed", "slowed", "stopped", "escaping")


class GuardDiagnostics:
    """`warnings` stand in every report, under what they are about."""

    def __init__(self, node: Node, warnings: Mapping[str, Sequence[str]]) -> None:
        self._node, self.warnings = node, dict(warnings)
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._counts, self._kind, self._reported, self._slowest = Counter[str](), "", 0.0, 0.0

    def add(self, decision: Decision, seconds: float, steady: float) -> None:
        """`seconds` is how long the decision took."""
        kind = outcome(decision)
        self._counts[kind] += 1
        self._slowest = max(self._slowest, seconds)
        if steady < self._reported + (_PERIOD if kind == self._kind else _SOONEST):
            return
        self._kind, self._reported = kind, steady
        values = {
            "fraction": f"{decision.fraction:g}",
            "worst decision time (ms)": f"{1e3 * self._slowest:.3g}",
            **{name: str(self._counts[name]) for name in _KINDS},
        }
        statuses = [self._status("commands", decision.reason, values)]
        for about, texts in self.warnings.items():
            if any(texts):
                statuses.append(self._status(about, "; ".join(texts), {}))
        report = DiagnosticArray(status=statuses)
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)

    def _status(self, about: str, trouble: str, values: dict[str, str]) -> DiagnosticStatus:
        owner = self._node.get_fully_qualified_name()
        return DiagnosticStatus(
            level=DiagnosticStatus.WARN if trouble else DiagnosticStatus.OK,
            name=f"{owner}: {about}",
            message=trouble or "ok",
            hardware_id=owner,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
