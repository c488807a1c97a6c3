"""The guard: from `cmd_vel_in` to `cmd_vel`, as far as that is provably safe."""

from __future__ import annotations

import time
from dataclasses import fields
from typing import Any

from rclpy.node import Node

from ...errors import InputError
from ...observer.estimate import Status
from ...parameters.table import COMMAND, CONSTRAINT, GUARD, converted
from ...safety.guard import NO_COMMAND, Guard, GuardOptions
from ...timeline.messages.fields import header_stamp
from ..common import (
    box_groups,
    describe,
    given_parameters,
    message_type,
    node_options,
    queue,
    refuse_changes,
    steady_timer,
    warn_of_unknown,
)
from .drawing import Drawing
from .report import Report
from .rules import Rules
from .source import TOPIC, Source
from .twists import Twists


class GuardNode(Node):
    """It answers each command at once, and decides again before the last answer has run out."""

    def __init__(self) -> None:
        super().__init__("guard", **node_options())
        warnings, given = warn_of_unknown(self), given_parameters(self)
        values, kinds = converted(GUARD, given), {"constraints": CONSTRAINT, "commands": COMMAND}
        describe(
            self, GUARD | {n: kinds[head] for n in given if (head := n.partition(".")[0]) in kinds}
        )
        refuse_changes(self)
        self._rules = Rules(self, self._follow_rules)
        self._model = self._rules.model
        self._twists = Twists(given, self._model.input_names)
        if not self._model.inputs:
            raise InputError(
                "the model has no input to command: set `base` to differential, holonomic, "
                "ackermann or a model of your own"
            )
        if not self._twists.fields:
            raise InputError("no input is commanded: set parameters like commands.v: linear.x")
        values["max_age"] = values["max_age"] if values["max_age"] > 0 else None
        self._options = GuardOptions(**{own.name: values[own.name] for own in fields(GuardOptions)})
        self._follow_rules()
        self._pace, self._refresh = values["real_time_factor"], self._options.command_time / 4
        self._source, self._sent = Source(self, self._twists, values["source_timeout"]), 0.0
        self._publisher = self.create_publisher(self._twists.type, "cmd_vel", 10)
        self._report, self._drawing = Report(self, warnings), Drawing(self, self._model)
        boxes = message_type("dd_estimator/msg/BoxCollection")
        self.create_subscription(boxes, "boxes", self._on_boxes, queue(1, reliable=True))
        self.create_subscription(
            self._twists.type, TOPIC, self._on_command, queue(1, reliable=False)
        )
        steady_timer(self, self._refresh, self._on_timer)

    def finish(self) -> int:
        self._source.forget()
        self._decide()
        return 0

    def _follow_rules(self) -> None:
        rules, commanded = self._rules, list(self._twists.fields)
        self._guard = Guard(rules.model, rules.conditions, commanded, self._options)

    def _steady(self) -> float:
        """Seconds that no pause can stop, at the slowest pace that the ROS clock may have."""
        return float(time.monotonic() * self._pace)

    def _on_boxes(self, message: Any) -> None:
        try:
            groups = box_groups(message, self._model)
            stamp = header_stamp(message) or 0
            self._guard.observe(stamp, message.status, groups, message.step, self._steady())
        except InputError as error:
            self._guard.stop_until_next_estimate(str(error))
        if message.status != Status.OK:
            self._decide()
        self._drawing.show_zones(message.header.frame_id)

    def _on_command(self, message: Any) -> None:
        self._source.hear(message, self.get_clock().now().nanoseconds, self._steady())
        self._decide()

    def _on_timer(self) -> None:
        if time.monotonic() >= self._sent + self._refresh:
            self._decide()

    def _decide(self) -> None:
        self._sent, now, steady = time.monotonic(), self.get_clock().now(), self._steady()
        wish = self._source.wish(now.nanoseconds, steady)
        if objection := self._rules.objection():
            self._guard.stop_until_next_estimate(objection)
        decision = self._guard.decide(now.nanoseconds, wish, steady)
        if (seconds := time.monotonic() - self._sent) > self._options.decision_time:
            decision = self._guard.too_late(seconds)
        sent = self.get_clock().now()
        self._publisher.publish(self._twists.write(decision.command, sent, self._source.frame))
        if decision.reason == NO_COMMAND:
            decision = decision._replace(reason=self._source.why_silent(now.nanoseconds, steady))
        self._report.add(decision, seconds, self._sent)
        self._drawing.show_swept(self._guard.swept, passed=not decision.reason)


create = GuardNode
