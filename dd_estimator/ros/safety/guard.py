"""The guard: from `cmd_vel_in` to `cmd_vel`, as far as that is provably safe."""

from __future__ import annotations

import time
from collections import Counter
from dataclasses import fields
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ...errors import InputError
from ...observer.estimate import Status
from ...parameters.table import COMMAND, CONSTRAINT, GUARD, converted, under
from ...safety.guard import Decision, Guard, GuardOptions
from ...timeline.messages.fields import header_stamp
from ..common import (
    box_groups,
    describe,
    given_parameters,
    load_model,
    message_type,
    node_options,
    queue,
    refuse_changes,
    steady_timer,
)
from .twists import Twists

_REPORT_PERIOD = 0.5


class GuardNode(Node):
    """It answers each command at once, and decides again before the last answer has run out."""

    def __init__(self) -> None:
        super().__init__("guard", **node_options())
        given = given_parameters(self)
        values, self._twists = converted(GUARD, given), Twists(given)
        kinds = {"constraints": CONSTRAINT, "commands": COMMAND}
        describe(
            self, GUARD | {n: kinds[head] for n in given if (head := n.partition(".")[0]) in kinds}
        )
        refuse_changes(self)
        self._model = load_model(values["model"], self)
        if not self._twists.fields:
            raise InputError("no input is commanded: set parameters like commands.v: linear.x")
        values["max_age"] = values["max_age"] if values["max_age"] > 0 else None
        options = GuardOptions(**{field.name: values[field.name] for field in fields(GuardOptions)})
        conditions = under("constraints", CONSTRAINT, given)
        self._guard = Guard(self._model, conditions, list(self._twists.fields), options)
        self._timeout, self._refresh = values["source_timeout"], options.command_time / 4
        self._wish: dict[str, float] | None = None
        self._frame, self._heard, self._sent, self._reported = "", 0.0, 0.0, 0.0
        self._counts, self._kind, self._seconds = Counter[str](), "", 0.0
        self._publisher = self.create_publisher(self._twists.type, "cmd_vel", 10)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        boxes = message_type("dd_estimator/msg/BoxCollection")
        self.create_subscription(boxes, "boxes", self._on_boxes, queue(1, reliable=True))
        self.create_subscription(
            self._twists.type, "cmd_vel_in", self._on_command, queue(1, reliable=False)
        )
        steady_timer(self, self._refresh, self._on_timer)

    def finish(self) -> int:
        self._wish = None
        self._decide()
        return 0

    def _on_boxes(self, message: Any) -> None:
        try:
            groups = box_groups(message, self._model)
            stamp = header_stamp(message) or 0
            self._guard.observe(stamp, message.status, groups, message.step, time.monotonic())
        except InputError as error:
            self._guard.object(str(error))
        if message.status != Status.OK:
            self._decide()

    def _on_command(self, message: Any) -> None:
        self._wish, self._heard = self._twists.read(message), time.monotonic()
        self._frame = message.header.frame_id if hasattr(message, "header") else ""
        self._decide()

    def _on_timer(self) -> None:
        if time.monotonic() >= self._sent + self._refresh:
            self._decide()

    def _decide(self) -> None:
        steady, now = time.monotonic(), self.get_clock().now()
        wish = self._wish if steady <= self._heard + self._timeout else None
        decision = self._guard.decide(now.nanoseconds, wish, steady)
        self._publisher.publish(self._twists.write(decision.command, now, self._frame))
        self._sent, self._seconds = steady, max(self._seconds, time.monotonic() - steady)
        self._report(decision, steady, now)

    def _report(self, decision: Decision, steady: float, now: Any) -> None:
        kind = "slowed" if decision.fraction else "stopped"
        kind = "escaping" if decision.escaping else kind if decision.reason else "passed"
        self._counts[kind] += 1
        if steady < self._reported + (_REPORT_PERIOD if kind == self._kind else 0.05):
            return
        self._kind, self._reported, owner = kind, steady, self.get_fully_qualified_name()
        values = {
            "fraction": f"{decision.fraction:g}",
            "worst decision time (ms)": f"{1e3 * self._seconds:.3g}",
            **{
                name: str(self._counts[name])
                for name in ("passed", "slowed", "stopped", "escaping")
            },
        }
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if decision.reason else DiagnosticStatus.OK,
            name=f"{owner}: commands",
            message=decision.reason or "ok",
            hardware_id=owner,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = now.to_msg()
        self._diagnostics.publish(report)


create = GuardNode
