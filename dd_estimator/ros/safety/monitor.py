"""A reference safety monitor: constraints against the published boxes."""

from __future__ import annotations

import time
from typing import Any

from rclpy.node import Node

from ...errors import InputError
from ...model.model import Model
from ...observer.estimate import Status
from ...parameters.table import CONSTRAINT, MONITOR, converted
from ...safety.constraints import Constraints
from ...safety.watch import Watch, default_max_age
from ...timeline.messages.fields import header_stamp
from ..common import (
    box_groups,
    build,
    describe,
    given_parameters,
    linear_bounds,
    message_type,
    node_options,
    queue,
    steady_timer,
    warn_of_unknown,
)
from .drawing import Drawing
from .forecast import Forecast
from .rules import Rules

_CHECKS = 5  # of the estimate's age, per `max_age`


class Monitor(Node):
    """Reports on every estimate, and on a steady timer while there is no good one."""

    def __init__(self) -> None:
        super().__init__("monitor", **node_options())
        warn_of_unknown(self)
        values = converted(MONITOR, given := given_parameters(self))
        describe(self, MONITOR | {n: CONSTRAINT for n in given if n.startswith("constraints.")})
        self._rules = Rules(self, self._follow_rules)
        model, conditions = self._rules.model, self._rules.conditions
        if not conditions:
            raise InputError("nothing to monitor: set parameters like constraints.NAME: 'x < 1'")
        self._constraints = Constraints(model, conditions)
        self._model, self._pace = model, values["real_time_factor"]
        self._drawing = Drawing(self, model, swept=False)
        self.add_on_set_parameters_callback(self._on_parameters)
        max_age = values["max_age"] if values["max_age"] > 0 else default_max_age(model)
        self._forecast = Forecast(self, model, given) if values["look_ahead"] else None
        self._watch, self._findings = Watch(max_age), self._constraints.unknown()
        boxes = message_type("dd_estimator/msg/BoxCollection")
        self._newest, self._said, self._said_at = boxes(), "", 0.0
        self._objected = False
        self._publisher = self.create_publisher(
            message_type("dd_estimator/msg/SafetyReport"), "safety", 10
        )
        linear = message_type("dd_estimator/msg/LinearBounds")
        self._linear, self._deferred = linear(), False
        self.create_subscription(linear, "linear_bounds", self._on_linear, queue(1, reliable=True))
        self.create_subscription(boxes, "boxes", self._on_boxes, queue(1, reliable=True))
        steady_timer(self, min(max(max_age / _CHECKS, 1e-3), 0.5), self._on_timer)

    def _follow_rules(self, model: Model, conditions: dict[str, str]) -> None:
        if not conditions:
            raise InputError("that would leave nothing to monitor")
        self._constraints, self._model = Constraints(model, conditions), model
        self._findings, self._deferred = self._constraints.unknown(), True
        self._drawing.use(model)
        if self._forecast:
            self._forecast.use(model)

    def _on_parameters(self, parameters: list[Any]) -> Any:
        """A change that is accepted is checked from that moment on."""
        result = self._rules.on_parameters(parameters, constraints=True)
        if result.successful:
            self._check()
        return result

    def _on_boxes(self, message: Any) -> None:
        # Linear bounds are sent first, but may come second: wait for them if the last had some.
        expected, self._newest = self._are_paired(), message
        self._watch.heard(header_stamp(message) or 0, message.status, self._steady())
        self._drawing.show_zones(message.header.frame_id)
        wait = expected and message.status == Status.OK and not self._are_paired()
        if wait and not self._deferred:
            self._deferred = True
        else:
            self._check()

    def _on_linear(self, message: Any) -> None:
        self._linear = message
        if self._are_paired():
            self._check()

    def _are_paired(self) -> bool:
        boxes, linear = self._newest, self._linear
        same = (boxes.header, boxes.step, boxes.epoch) == (linear.header, linear.step, linear.epoch)
        return same and tuple(linear.state_names) == self._model.state_names

    def _check(self) -> None:
        self._deferred = False
        if self._newest.status == Status.OK:
            try:
                groups = box_groups(self._newest, self._model)
                linear = linear_bounds(self._linear) if self._are_paired() else {}
                self._findings = self._constraints.check_groups(groups, linear)
                if self._forecast and not self._objection():
                    self._findings = self._forecast.check(
                        self._newest, groups, self._constraints, self._findings
                    )
                elif self._forecast:
                    self._findings = self._constraints.unknown()
            except InputError as error:
                self._watch.object(str(error))
        self._report(self._objection())

    def _on_timer(self) -> None:
        # An objection can end between estimates: /clock may come after the boxes it led to.
        objection = self._objection()
        if self._deferred or (self._objected and not objection):
            self._check()
        elif objection:
            self._report(objection)

    def _objection(self) -> str:
        now = self.get_clock().now().nanoseconds
        return self._rules.objection() or self._watch.objection(now, self._steady())

    def _steady(self) -> float:
        """Seconds that no pause can stop, at the slowest pace that the ROS clock may have."""
        return float(time.monotonic() * self._pace)

    def _report(self, objection: str) -> None:
        self._objected = bool(objection)
        findings = self._constraints.unknown() if objection else self._findings
        verdicts = [
            build(
                "dd_estimator/msg/ConstraintVerdict",
                name=name,
                verdict=finding.verdict.value,
                margin=finding.margin,
                best_margin=finding.best_margin,
            )
            for name, finding in findings.items()
        ]
        report = build(
            "dd_estimator/msg/SafetyReport",
            header=self._newest.header,
            step=self._newest.step,
            epoch=self._newest.epoch,
            safe=all(verdict.verdict == verdict.SAFE for verdict in verdicts),
            detail=objection,
            constraints=verdicts,
        )
        self._publisher.publish(report)
        if self._forecast and objection:
            self._forecast.withdraw(self._newest, list(findings))
        news = ", ".join(f"{verdict.name} {verdict.verdict}" for verdict in verdicts)
        if news != self._said and time.monotonic() > self._said_at + 1.0:
            self._said, self._said_at = news, time.monotonic()
            self.get_logger().info(f"{news} ({objection})" if objection else news)


create = Monitor
