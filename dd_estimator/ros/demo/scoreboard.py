"""The demo's display: the live bounds beside the truth, and a summary at the end."""

from __future__ import annotations

import time
from collections import Counter
from typing import Any

import numpy as np
from rclpy.node import Node

from ...interval.numeric import holds_angle
from ...observer.estimate import BoxGroup, Status
from ...parameters.table import CONSTRAINT, MONITOR, SCOREBOARD, converted, under
from ...safety.constraints import Constraints
from ...timeline.messages.fields import header_stamp
from ...timeline.messages.sources import SAMPLE_TYPE
from ...timeline.timing import SECOND
from ..common import (
    box_groups,
    describe,
    given_parameters,
    load_model,
    message_type,
    node_options,
    refuse_changes,
    steady_timer,
    warn_of_unknown,
)

_SHOW_EVERY = SECOND // 2
_SHOWN_STATES = 3
_PATIENCE = 10.0  # seconds of silence that end the run, once it has begun
_UNPAIRED = 1000


class Scoreboard(Node):
    """Exits with 1 if the truth was ever outside the boxes, a set not ok, or a guard in vain."""

    def __init__(self) -> None:
        super().__init__("scoreboard", **node_options())
        warn_of_unknown(self)
        describe(self, SCOREBOARD)
        refuse_changes(self)
        given, self._entered = given_parameters(self), 0
        self._duration = converted(SCOREBOARD, given)["duration"] * SECOND
        self._guarded = None  # the constraints that the truth must keep
        if any(name.startswith("commands.") for name in given):
            model = load_model(converted(MONITOR, given)["model"], self)
            self._guarded = Constraints(model, under("constraints", CONSTRAINT, given))
        self.exit_code: int | None = None
        self._pairs: dict[int, dict[str, Any]] = {}
        self._statuses, self._verdicts = Counter[str](), Counter[str]()
        self._misses, self._verdict = 0, "no monitor"
        self._first: int | None = None
        self._shown, self._heard = -_SHOW_EVERY, 0.0
        for topic, kind in (("truth", SAMPLE_TYPE), ("boxes", "dd_estimator/msg/BoxCollection")):
            self.create_subscription(message_type(kind), topic, self._pairing(topic), 1000)
        report = message_type("dd_estimator/msg/SafetyReport")
        self.create_subscription(report, "safety", self._on_safety, 100)
        steady_timer(self, 0.5, self._check_silence)

    def finish(self) -> int:
        steps = self._statuses.total()
        statuses = ", ".join(f"{count} {status}" for status, count in self._statuses.items())
        print(f"{steps} steps ({statuses}); the truth was outside on {self._misses}")
        if self._verdicts:
            print("monitor:", ", ".join(f"{n} {verdict}" for verdict, n in self._verdicts.items()))
        if self._guarded:
            print(f"the true robot broke a constraint on {self._entered} steps")
        failed = bool(
            self.exit_code
            or self._misses
            or self._entered
            or steps != self._statuses[Status.OK.value]
        )
        print("FAILED" if failed else "PASSED" if steps else "stopped before any step", flush=True)
        return int(failed)

    def _pairing(self, topic: str) -> Any:
        def callback(message: Any) -> None:
            stamp = header_stamp(message) or 0
            pair = self._pairs.setdefault(stamp, {})
            pair[topic] = message
            if len(pair) == 2:
                self._score(stamp, **self._pairs.pop(stamp))
            elif len(self._pairs) > _UNPAIRED:
                del self._pairs[min(self._pairs)]

        return callback

    def _on_safety(self, report: Any) -> None:
        violated = any(item.verdict == item.VIOLATED for item in report.constraints)
        self._verdict = "safe" if report.safe else "violated" if violated else "unknown"

    def _check_silence(self) -> None:
        if self._first is not None and time.monotonic() > self._heard + _PATIENCE:
            print(f"no estimate for {_PATIENCE:g} s")
            self.exit_code = 1

    def _score(self, stamp: int, truth: Any, boxes: Any) -> None:
        values = dict(zip(truth.names, truth.values, strict=True))
        is_angle, inside, texts = (
            dict(zip(boxes.state_names, boxes.is_angle, strict=True)),
            True,
            [],
        )
        for group in box_groups(boxes):
            holds = np.ones(len(group), bool)
            for name, lower, upper in zip(group.states, group.lower.T, group.upper.T, strict=True):
                x = values[name]
                holds &= (
                    holds_angle(lower, upper, x) if is_angle[name] else (lower <= x) & (x <= upper)
                )
                texts.append(f"{name} {x:7.3f} in [{lower.min():7.3f}, {upper.max():7.3f}]")
            inside &= bool(holds.any())
        self._statuses[boxes.status] += 1
        self._verdicts[self._verdict] += 1
        self._misses += not inside
        if self._guarded:
            point = np.array([truth.values])
            findings = self._guarded.check_groups([BoxGroup(tuple(truth.names), point, point)])
            self._entered += any(finding.best_margin < 0 for finding in findings.values())
        self._first, self._heard = self._first or stamp, time.monotonic()
        if (elapsed := stamp - self._first) >= self._shown + _SHOW_EVERY:
            self._shown, state = elapsed, boxes.status if inside else "MISSED"
            shown = "  ".join(texts[:_SHOWN_STATES])
            print(f"{elapsed / SECOND:5.1f} s  {state}  {shown}  {self._verdict}", flush=True)
        if 0 < self._duration <= elapsed:
            self.exit_code = 0


create = Scoreboard
