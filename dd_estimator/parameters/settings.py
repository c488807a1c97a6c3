"""The estimator's parameters, checked against a model and put to use."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from ..document import normal_name
from ..errors import InputError
from ..model.model import Model
from ..observer.observer import Observer
from ..text import suggestion
from ..timeline.messages.fields import Field
from ..timeline.messages.sources import SAMPLE_TYPE, Binding, Source
from ..timeline.timing import SECOND, SignalTiming, Timing
from .guarded import command_timing
from .spelling import unknown_parameters
from .table import ESTIMATOR, SIGNAL, converted, name_among

_LONGEST_SHIFT = 3600


class Settings:
    """`given` holds parameters by dotted name. Raises InputError, naming the parameter.

    Those that adapt the model are not applied here: load it with `adapted_model`.
    """

    def __init__(self, model: Model, given: Mapping[str, Any]) -> None:
        self.model = model
        self.unknown = unknown_parameters(given)  # with a message for each
        self.given = given
        general, by_signal = {}, dict[str, dict[str, Any]]()
        for name, value in given.items():
            head, _, rest = name.partition(".")
            if head == "signals":
                signal, _, key = rest.rpartition(".")
                if name in self.unknown:
                    raise InputError(self.unknown[name])
                value = name_among(value, ("y", "n")) if key == "field" else value
                by_signal.setdefault(normal_name(signal), {})[key] = SIGNAL[key].convert(
                    name, value
                )
            elif name in ESTIMATOR:
                general[name] = name_among(value, model.state_names) if rest else value
        self.values = converted(ESTIMATOR, general)
        self.signals = self._signals(by_signal)
        self.timing = self._timing()
        self.sources = self._sources()
        self.pose = self._axes("pose")
        if self.values["tf"] and not {"x", "y", "yaw"} <= set(self.pose):
            raise InputError("tf needs the states for pose.x, pose.y and pose.yaw")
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
        return kind(
            self.model,
            max_boxes or values["max_boxes"],
            values["strategy"],
            max_sweeps=values["max_sweeps"],
            split_bins=values["split_bins"],
            prune_bins=values["prune_bins"],
            groups=groups if any(groups) else None,
            horizon=horizon,
        )

    def _signals(self, given: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """What is said of a `for_each` measurement holds for each row, with `{key}` filled in."""
        model = self.model
        families = {item.name: item.sensor.name for item in model.measurements}
        families.update((name, name) for name in model.input_names)
        for name, keys in given.items():
            if name not in families and name not in families.values():
                hint = suggestion(name, families)
                raise InputError(
                    f"signals.{name}: the model has no such input or measurement{hint}"
                )
            is_input = name in model.input_names
            for key in keys.keys() & ({"rate", "tolerance"} if is_input else {"hold"}):
                raise InputError(
                    f"signals.{name}.{key} is only for {'measurements' if is_input else 'inputs'}"
                )
            least, most = keys.get("shift") or (0, 0)
            if not -_LONGEST_SHIFT <= least <= most <= _LONGEST_SHIFT:
                raise InputError(
                    f"signals.{name}.shift must be [least, most] in that order, "
                    f"within {_LONGEST_SHIFT} s"
                )
        defaults = converted(SIGNAL, {k: v for k, v in self.values.items() if k in SIGNAL})
        result = {}
        for name, family in families.items():
            result[name] = keys = defaults | given.get(family, {}) | given.get(name, {})
            for key in ("topic", "field"):
                keys[key] = keys[key].replace("{key}", name.removeprefix(f"{family}_"))
            if name in model.input_names:
                keys |= command_timing(name, keys, self.given, model.period)
        return result

    def _timing(self) -> Timing:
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
                    _declared(own["hold"]),
                    _declared(own["rate"]),
                    own["tolerance"],
                    _declared(own["delay"]),
                    shift=own["shift"] or (0.0, 0.0),
                )
                for name, own in self.signals.items()
            },
        )

    def _sources(self) -> list[Source]:
        """Signals that are not bound to a field come as `Sample` on `measurement` or `input`."""
        bound: dict[str, Source] = {}
        for name, keys in self.signals.items():
            missing = [key for key in ("topic", "type", "field") if not keys[key]]
            if len(missing) == 3:
                if keys["stamp"] != self.values["stamp"]:
                    raise InputError(f"signals.{name}.stamp needs a topic; set `stamp` instead")
                continue
            if missing:
                raise InputError(f"signals.{name}.{missing[0]} is missing")
            if not (match := re.fullmatch(r"(\w+)/(?:msg/)?(\w+)", keys["type"])):
                raise InputError(f"signals.{name}.type: write it like nav_msgs/msg/Odometry")
            topic, kind = keys["topic"], f"{match[1]}/msg/{match[2]}"
            source = bound.get(topic, Source(topic, kind, ()))
            if source.type != kind:
                raise InputError(f"signals.{name}.type: {topic} is already a {source.type}")
            try:
                binding = Binding(name, Field(keys["field"]), keys["stamp"] == "receive")
            except InputError as error:
                raise InputError(f"signals.{name}.field: {error}") from None
            signals, bindings = (*source.signals, name), (*source.bindings, binding)
            bound[topic] = replace(source, signals=signals, bindings=bindings)
        plain = {"measurement": self.model.measurement_names, "input": self.model.input_names}
        receive_time = self.values["stamp"] == "receive"
        return [*bound.values()] + [
            Source(topic, SAMPLE_TYPE, free, receive_time=receive_time)
            for topic, names in plain.items()
            if (free := [name for name in names if not self.signals[name]["topic"]])
        ]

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
