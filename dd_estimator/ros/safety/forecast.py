"""The monitor's look-ahead, and what it publishes of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from ...model.model import Model
from ...observer.estimate import BoxGroup
from ...parameters.settings import Settings
from ...parameters.table import MONITOR, converted
from ...safety.constraints import Constraints, Finding
from ...safety.forecaster import Forecaster
from ...safety.look_ahead import Sets, steps_for
from ...timeline.messages.fields import header_stamp
from ...timeline.timing import SECOND
from ..common import build, message_type
from ..markers import forecast_markers

_TIMES = "dd_estimator/msg/SafeTimes"


class Forecast:
    def __init__(self, node: Node, model: Model, given: Mapping[str, Any]) -> None:
        self._node, self._seconds = node, converted(MONITOR, given)["look_ahead"]
        self._model = model
        self._forecaster: Forecaster | None = None
        steps_for(model, self._seconds)
        drawn = {name: v for name, v in given.items() if name.startswith(("pose.", "markers."))}
        axes = Settings(model, drawn).drawn_axes
        self._axes = {axis: model.state_names[state] for axis, state in axes.items()}
        self._times = node.create_publisher(message_type(_TIMES), "safe_times", 10)
        self._markers = node.create_publisher(MarkerArray, "forecast", 1)

    def use(self, model: Model) -> None:
        """The same model with other regions."""
        self._model, self._forecaster = model, None

    def check(
        self,
        boxes: Any,
        groups: Sequence[BoxGroup],
        constraints: Constraints,
        present: dict[str, Finding],
    ) -> dict[str, Finding]:
        """The findings from the stamp of `boxes` until `look_ahead` past now."""
        age = (self._node.get_clock().now().nanoseconds - (header_stamp(boxes) or 0)) / SECOND
        seconds = max(age, 0.0) + self._seconds
        if not self._forecaster or self._forecaster.constraints is not constraints:
            self._forecaster = Forecaster(self._model, constraints, self._axes.values())
        outlooks, sets = self._forecaster.check(groups, boxes.step, present, seconds)
        checked = steps_for(self._model, seconds) * self._model.period
        self._publish(boxes, {name: o.kept_for for name, o in outlooks.items()}, checked, sets)
        return {name: outlook.finding for name, outlook in outlooks.items()}

    def withdraw(self, boxes: Any, names: Sequence[str]) -> None:
        """Say that nothing is certain."""
        self._publish(boxes, dict.fromkeys(names, -1.0), 0.0, [])

    def _publish(self, boxes: Any, kept: dict[str, float], checked: float, sets: Sets) -> None:
        about = {"header": boxes.header, "step": boxes.step, "epoch": boxes.epoch}
        self._times.publish(
            build(_TIMES, **about, checked=checked, names=[*kept], seconds=[*kept.values()])
        )
        if self._markers.get_subscription_count():
            safe = min(kept.values()) >= checked
            self._markers.publish(forecast_markers(boxes.header, sets, self._axes, safe=safe))
