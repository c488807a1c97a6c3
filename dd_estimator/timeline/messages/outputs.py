"""Turning results into messages, for rclpy and rosbags alike."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...model.model import Bound, Model
from ...observer.estimate import Status
from ..timeline import Result
from ..timing import SECOND


class Outputs:
    """`build(type, **fields)` makes a message, and `array` a field from a NumPy array."""

    def __init__(
        self,
        model: Model,
        parameters: Mapping[str, Any],
        build: Callable[..., Any],
        array: Callable[[Any], Any],
    ) -> None:
        self._build, self._array = build, array
        self._names = list(model.state_names)
        self._angles = array(np.array([state.angle for state in model.states]))
        self._frame, self._limit = parameters["frame_id"], parameters["boxes_limit"]
        self._spacing = round(parameters["boxes_period"] * SECOND)
        self._last_boxes: tuple[int, int, Status] | None = None

    def header(self, stamp: int) -> Any:
        whole, rest = divmod(stamp, SECOND)
        time = self._build("builtin_interfaces/msg/Time", sec=whole, nanosec=rest)
        return self._build("std_msgs/msg/Header", stamp=time, frame_id=self._frame)

    def hull(self, result: Result) -> Any:
        return self.refill(self.waiting(0, ""), result)

    def refill(self, hull: Any, result: Result) -> Any:
        """Write over a message from `hull` or `waiting`, which is cheaper than making one."""
        stamp, hull.step, hull.epoch, estimate = result
        time = hull.header.stamp
        time.sec, time.nanosec = divmod(stamp, SECOND)
        hull.status, hull.wrong_readings = estimate.status.value, list(estimate.wrong_readings)
        hull.lower, hull.upper = self._array(estimate.lower), self._array(estimate.upper)
        return hull

    def waiting(self, epoch: int, detail: str) -> Any:
        """A hull that claims nothing, for no time."""
        return self._build(
            "dd_estimator/msg/IntervalHull",
            **self._about(0, 0, epoch, Status.WAITING),
            lower=self._array(np.full(len(self._names), -np.inf)),
            upper=self._array(np.full(len(self._names), np.inf)),
            wrong_readings=[],
            detail=detail,
        )

    def no_boxes(self, epoch: int) -> Any:
        """What goes with `waiting`: no group, so nothing is bounded."""
        about = self._about(0, 0, epoch, Status.WAITING)
        return self._build("dd_estimator/msg/BoxCollection", **about, groups=[])

    def boxes(self, result: Result) -> Any:
        """None while throttled, which a new status or epoch never is."""
        stamp, step, epoch, estimate = result
        last = self._last_boxes
        if last and last[1:] == (epoch, estimate.status) and stamp - last[0] < self._spacing:
            return None
        self._last_boxes = (stamp, epoch, estimate.status)
        groups = [group.merged(self._limit or len(group)) for group in estimate.groups]
        return self._build(
            "dd_estimator/msg/BoxCollection",
            **self._about(stamp, step, epoch, estimate.status),
            groups=[
                self._build(
                    "dd_estimator/msg/BoxGroup",
                    states=list(group.states),
                    lower=self._array(group.lower.ravel()),
                    upper=self._array(group.upper.ravel()),
                )
                for group in groups
            ],
        )

    def linear_bounds(self, result: Result, bounds: Mapping[tuple[float, ...], Bound]) -> Any:
        lower, upper = np.transpose([*bounds.values()])
        return self._build(
            "dd_estimator/msg/LinearBounds",
            header=self.header(result.stamp),
            step=result.step,
            epoch=result.epoch,
            state_names=self._names,
            directions=self._array(np.ravel([*bounds])),
            lower=self._array(lower),
            upper=self._array(upper),
        )

    def _about(self, stamp: int, step: int, epoch: int, status: Status) -> dict[str, Any]:
        return {
            "header": self.header(stamp),
            "step": step,
            "epoch": epoch,
            "status": status.value,
            "state_names": self._names,
            "is_angle": self._angles,
        }
