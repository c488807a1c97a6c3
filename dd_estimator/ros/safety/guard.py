"""The guard: from `cmd_vel_in` to `cmd_vel`, as far as that is provably safe."""

from __future__ import annotations

import time
from dataclasses import fields
from typing import Any

from rclpy.node import Node

from ...errors import InputError
from ...model.model import Model
from ...observer.estimate import Status
from ...parameters.table import COMMAND, CONSTRAINT, GUARD, converted
from ...safety.guard import NO_COMMAND, Guard, GuardOptions
from ...safety.pace import Pace
from ...text import listing
from ...timeline.messages.fields import header_stamp
from ...timeline.timing import SECOND
from ..common import (
    box_groups,
    describe,
    given_parameters,
    message_type,
    node_options,
    queue,
    steady_timer,
    warn_of_unknown,
)
from .drawing import Drawing
from .report import GuardDiagnostics
from .rules import Rules
from .source import CommandSource
from .twists import Twists
from .wiring import INPUT, OUTPUT, Wiring

_GRAPH_PERIOD = 1.0  # seconds between two looks at who publishes and subscribes


class GuardNode(Node):
    """It answers each command at once, and decides again before the last answer has run out."""

    def __init__(self) -> None:
        super().__init__("guard", **node_options())
        warnings, given = warn_of_unknown(self), given_parameters(self)
        values, kinds = converted(GUARD, given), {"constraints": CONSTRAINT, "commands": COMMAND}
        describe(
            self, GUARD | {n: kinds[head] for n in given if (head := n.partition(".")[0]) in kinds}
        )
        self._rules = Rules(self, self._follow_rules, self._stop)
        self.add_on_set_parameters_callback(self._rules.on_parameters)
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
        self._options = GuardOptions(**{f.name: values[f.name] for f in fields(GuardOptions)})
        self._drawing = Drawing(self, self._model)
        self._follow_rules(self._model, self._rules.conditions)
        if drifting := self._guard.drifting:
            self.get_logger().warning(
                f"the model lets {listing(drifting)} drift at rest, which no command can stop: "
                "that is covered only until look_ahead"
            )
        self._slowest, self._refresh = values["real_time_factor"], self._options.command_time / 4
        self._pace = Pace() if given.get("use_sim_time") else None
        self._source = CommandSource(self._twists, values["source_timeout"])
        self._decided, self._decided_stamp = 0.0, 0
        self._publisher = self.create_publisher(self._twists.type, OUTPUT, 10)
        self._report = GuardDiagnostics(self, {"parameters": warnings})
        self._wiring = Wiring(self, self._twists.type.__name__)
        boxes = message_type("dd_estimator/msg/BoxCollection")
        self.create_subscription(boxes, "boxes", self._on_boxes, queue(1, reliable=True))
        self.create_subscription(
            self._twists.type, INPUT, self._on_command, queue(1, reliable=False)
        )
        steady_timer(self, self._refresh, self._on_timer)
        if self._pace:  # a simulation may run faster than the steady timer
            self.create_timer(self._refresh, self._on_timer)
        steady_timer(self, _GRAPH_PERIOD, self._wiring.look)

    def finish(self) -> int:
        self._stop()
        return 0

    def _stop(self) -> None:
        """A base without a time-out would go on while the guard is busy, or gone."""
        self._source.forget()
        self._decide()

    def _follow_rules(self, model: Model, conditions: dict[str, str]) -> None:
        self._guard = Guard(model, conditions, list(self._twists.fields), self._options)
        self._drawing.use(model)

    def _steady(self) -> float:
        """Seconds that no pause can stop, at the slowest pace that the ROS clock may have."""
        return float(time.monotonic() * self._slowest)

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
        simulated = (self.get_clock().now().nanoseconds - self._decided_stamp) / SECOND
        if max(time.monotonic() - self._decided, simulated) >= self._refresh:
            self._decide()

    def _decide(self) -> None:
        began, now, steady = time.monotonic(), self.get_clock().now().nanoseconds, self._steady()
        self._decided, self._decided_stamp, pace = began, now, self._fastest_pace(now, began)
        if objection := self._rules.objection():
            self._guard.stop_until_next_estimate(objection)
        wish = self._source.wish(now, steady)
        decision = self._guard.decide(now, wish if pace else None, steady)
        if (seconds := (time.monotonic() - began) * (pace or 1)) > self._options.decision_time:
            decision = self._guard.too_late(seconds)
        sent = self.get_clock().now()
        self._publisher.publish(self._twists.write(decision.command, sent, self._source.frame))
        if decision.reason == NO_COMMAND:
            silence = self._wiring.input_fault or self._source.why_silent(now, steady)
            reason = "the pace of the simulated clock is not known yet" if wish else silence
            decision = decision._replace(reason=reason)
        self._report.warnings |= {
            "wiring": self._wiring.output_faults,
            "map": [self._rules.warning],
        }
        self._report.add(decision, seconds, began)
        self._drawing.show_swept(self._guard.swept, passed=not decision.reason)

    def _fastest_pace(self, now: int, real: float) -> float | None:
        """Seconds of the ROS clock in a real one. None until that is measured."""
        if not self._pace:
            return 1.0
        self._pace.note(now, real)
        return self._pace.fastest


create = GuardNode
