"""The estimator's parameters, checked against a model and put to use."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from ..document import normal_name
from ..errors import InputError
from ..interval.numeric import above, below
from ..model.model import Bound, Model
from ..observer.observer import Observer
from ..sensors.laser.field import extent_of
from ..text import suggestion
from ..timeline.messages.tree import BASE_FRAME
from ..timeline.timing import SECOND, SignalTiming, Timing
from .signals import Signals
from .spelling import unknown_parameters
from .table import ESTIMATOR, converted, name_among


class Settings:
    """`given` holds parameters by dotted name. Raises InputError, naming the parameter.

    Those that adapt the model are not applied here: load it with `adapted_model`.
    """

    def __init__(self, model: Model, given: Mapping[str, Any]) -> None:
        self.model = model
        self.unknown = unknown_parameters(given)  # with a message for each
        self.given = given
        for name, message in self.unknown.items():
            if name.startswith("signals."):
                raise InputError(message)
        general = {
            name: name_among(value, model.state_names) if "." in name else value
            for name, value in given.items()
            if name in ESTIMATOR
        }
        self.values = values = converted(ESTIMATOR, general)
        if (datum := values["datum"]) and not (abs(datum[0]) <= 90 and abs(datum[1]) <= 360):
            raise InputError(f"datum must be [latitude, longitude, altitude] in degrees: {datum}")
        signals = Signals(model, given, values)
        self.signals = signals.keys
        self.timing = self._timing(signals.keys | signals.truths)
        self.sources, self.truth_sources = signals.sources(), signals.truth_sources()
        # It stays empty if the odometry's first message is to name it.
        self.base_frame = values["base_frame"] or ("" if model.odometry else BASE_FRAME)
        values["base_frame"] = values["base_frame"] or BASE_FRAME
        own_pose = zip(("x", "y", "yaw"), model.pose.states, strict=True) if model.pose else ()
        self.pose = self._axes("pose") or dict(own_pose)
        for name in ("tf", "watch", "initialpose"):
            if values[name] and not {"x", "y", "yaw"} <= set(self.pose):
                raise InputError(f"{name} needs the states for pose.x, pose.y and pose.yaw")
        if values["watch_recovers"] and not values["watch"]:
            raise InputError("watch_recovers needs `watch`, the topic of the localiser to recover")
        if values["watch"]:  # the watched localiser has the transform, and may have been misled
            values["tf"], values["initialpose"] = False, ()
        position = {axis: state for axis, state in self.pose.items() if axis != "yaw"}
        first_states = dict(zip("xy", range(len(model.states)), strict=False))
        self.drawn_axes = self._axes("markers") or position or first_states

    @property
    def from_ranges(self) -> bool:
        return bool(self.values["start"] == "ranges")

    def observer(
        self,
        max_boxes: int | None = None,
        kind: Callable[..., Observer] = Observer,
        horizon: int | None = None,
    ) -> Observer:
        values = self.values
        if horizon is None and values["horizon"] >= 0 and values["strategy"] == "tight":
            horizon = values["horizon"]
        groups = [re.findall(r"\w+", normal_name(part)) for part in values["groups"].split(";")]
        observer = kind(
            self.model,
            max_boxes or values["max_boxes"],
            values["strategy"],
            max_sweeps=values["max_sweeps"],
            split_bins=values["split_bins"],
            prune_bins=values["prune_bins"],
            groups=groups if any(groups) else None,
            horizon=horizon,
        )
        if values["initialpose"]:
            try:
                observer.reset(self.on_the_map(self.box_around(*values["initialpose"])))
            except InputError as error:
                raise InputError(f"initialpose is off the map: {error}") from None
        return observer

    def box_around(self, x: float, y: float, yaw: float) -> dict[str, Bound]:
        """What an initial pose says of the pose's states, by name."""
        metres, radians = self.values["initialpose_metres"], self.values["initialpose_radians"]
        parts = {"x": (x, metres), "y": (y, metres), "yaw": (yaw, min(radians, math.pi))}
        return {
            self.model.state_names[self.pose[axis]]: (below(at - error), above(at + error))
            for axis, (at, error) in parts.items()
        }

    def on_the_map(self, box: Mapping[str, Bound]) -> Mapping[str, Bound]:
        """The same box. Raises InputError if it lies wholly beside the map's floor."""
        for grid in self.model.pose_maps[:1]:
            for axis, (least, most) in zip("xy", extent_of(grid), strict=True):
                name = self.model.state_names[self.pose[axis]] if axis in self.pose else ""
                if name in box and (box[name][0] > most or box[name][1] < least):
                    raise InputError(f"the map's floor has {name} from {least:.4g} to {most:.4g}")
        return box

    def _timing(self, signals: Mapping[str, Mapping[str, Any]]) -> Timing:
        values, start = self.values, self.values["start_time"]
        return Timing(
            history=values["history"],
            lag=_declared(values["lag"]),
            input_delay=_declared(values["input_delay"]),
            start_time=None if start < 0 else round(Decimal(repr(start)) * SECOND),
            max_catch_up=values["max_catch_up"],
            max_backlog=values["max_backlog"],
            max_offset=values["max_offset"],
            signals={
                name: SignalTiming(
                    _declared(keys["hold"]),
                    _declared(keys["rate"]),
                    keys["tolerance"],
                    _declared(keys["delay"]),
                    shift=keys["shift"] or (0.0, 0.0),
                    sweeps_after_stamp=keys["sweep"] == "after_stamp",
                )
                for name, keys in signals.items()
            },
        )

    def _axes(self, prefix: str) -> dict[str, int]:
        """The index of the state on each axis that has one."""
        names, axes = self.model.state_names, dict[str, int]()
        for parameter, state in self.values.items():
            if parameter.startswith(f"{prefix}.") and state:
                if state not in names:
                    hint = suggestion(state, names)
                    raise InputError(f"{parameter}: '{state}' is not a state{hint}")
                if names.index(state) in axes.values():
                    raise InputError(f"{parameter}: '{state}' is already on another axis")
                axes[parameter.partition(".")[2]] = names.index(state)
        return axes


def _declared(value: float) -> float | None:
    return None if value < 0 else value
