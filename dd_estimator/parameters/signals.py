"""The parameters `signals.NAME.KEY`: where each signal comes from, and when its samples hold."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..document import normal_name
from ..errors import InputError
from ..model.model import Model
from ..sensors.protocol import PoseSensor
from ..text import suggestion
from ..timeline.messages.fields import Field
from ..timeline.messages.mounting import Mounting
from ..timeline.messages.poses import PoseField, SensorField
from ..timeline.messages.rigid import mounted
from ..timeline.messages.sources import SAMPLE_TYPE, Binding, Source
from ..timeline.messages.tree import BASE_FRAME, TF_TYPE, frame_name
from .guarded import command_timing
from .table import SIGNAL, converted, name_among

_LONGEST_SHIFT = 3600
_ONLY_FOR = {
    "hold": ("inputs", "odometry"),
    "rate": ("measurements",),
    "tolerance": ("measurements",),
    "delay": ("inputs", "measurements", "odometry", "sensors of the pose"),
    "sweep": ("sensors of the pose",),
    "frame": ("inputs", "measurements", "the truth"),
}


class Signals:
    """`keys` has every key of every signal, and `truths` those of each `true_STATE` that is named.

    `values` are the estimator's general parameters. Raises InputError, naming the parameter.
    """

    def __init__(self, model: Model, given: Mapping[str, Any], values: Mapping[str, Any]) -> None:
        self._model, self._values = model, values
        self._kinds = dict.fromkeys(model.measurement_names, "measurements")
        self._kinds |= dict.fromkeys(model.input_names, "inputs")
        self._pose_signals = {signal.name: signal for signal in model.pose_signals}
        self._kinds |= dict.fromkeys(self._pose_signals, "odometry")
        self._kinds |= {sensor.name: "sensors of the pose" for sensor in model.pose_sensors}
        own = list(self._kinds)
        # What is said of a `for_each` measurement holds for each of its rows.
        self._families = {item.name: item.sensor.name for item in model.measurements}
        self._any_of = {item.name for item in model.measurements if item.any_of}
        self._kinds |= dict.fromkeys(self._families.values(), "measurements")
        truths = [name for s in model.state_names if (name := f"true_{s}") not in self._kinds]
        self._kinds |= dict.fromkeys(truths, "the truth")
        self._said = self._by_signal(given)
        self._defaults = converted(SIGNAL, {k: x for k, x in values.items() if k in SIGNAL})
        self.keys = {name: self._keys(name) for name in own}
        self.truths = {name: self._keys(name) for name in truths if name in self._said}
        for name in model.input_names:
            self.keys[name] |= command_timing(name, self.keys[name], given, model.period)

    def sources(self) -> list[Source]:
        """Signals that are not bound to a field come as `Sample` on `measurement` or `input`."""
        plain = {"measurement": self._model.measurement_names, "input": self._model.input_names}
        receive_time = self._values["stamp"] == "receive"
        return self._bound(self.keys) + [
            Source(topic, SAMPLE_TYPE, free, receive_time=receive_time)
            for topic, names in plain.items()
            if (free := [name for name in names if not self.keys[name]["topic"]])
        ]

    def truth_sources(self) -> list[Source]:
        return self._bound(self.truths)

    def _by_signal(self, given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        said: dict[str, dict[str, Any]] = {}
        for parameter, value in given.items():
            if not parameter.startswith("signals."):
                continue
            name, _, key = parameter.removeprefix("signals.").rpartition(".")
            if (name := normal_name(name)) not in self._kinds:
                hint = suggestion(name, self._kinds)
                raise InputError(
                    f"signals.{name}: the model has no such input or measurement{hint}"
                )
            if key in _ONLY_FOR and self._kinds[name] not in _ONLY_FOR[key]:
                raise InputError(f"{parameter} is only for {', '.join(_ONLY_FOR[key])}")
            value = name_among(value, ("y", "n")) if key == "field" else value
            said.setdefault(name, {})[key] = value = SIGNAL[key].convert(parameter, value)
            if key == "shift" and value and not _is_shift(*value):
                raise InputError(
                    f"{parameter} must be [least, most] in that order, within {_LONGEST_SHIFT} s"
                )
        return said

    def _keys(self, name: str) -> dict[str, Any]:
        family, kind = self._families.get(name, name), self._kinds[name]
        keys = self._defaults | self._said.get(family, {}) | self._said.get(name, {})
        for key in ("topic", "field"):
            keys[key] = keys[key].replace("{key}", self._row(name) or name)
        if name in self._pose_signals:
            keys["topic"] = keys["topic"] or name
            is_tf = kind == "odometry" and keys["topic"].rpartition("/")[2] == "tf"
            keys["type"] = keys["type"] or (
                TF_TYPE if is_tf else self._pose_signals[name].message_type
            )
            if keys["type"].endswith("TFMessage") and not keys["field"]:
                parent = frame_name(self._values["odom_frame"])
                child = frame_name(self._values["base_frame"] or BASE_FRAME)
                keys["field"] = f"transforms[header.frame_id={parent}, child_frame_id={child}]"
        return keys

    def _row(self, name: str) -> str:
        """The key of the table row that a measurement is of; empty for other signals."""
        return name.removeprefix(self._families.get(name, name)).removeprefix("_")

    def _bound(self, signals: Mapping[str, Mapping[str, Any]]) -> list[Source]:
        bound: dict[str, Source] = {}
        for name, keys in signals.items():
            needed = ("topic", "type") if name in self._pose_signals else ("topic", "type", "field")
            if not any(keys[key] for key in needed):
                self._refuse_unbound(name, keys)
                continue
            for key in needed:
                if not keys[key]:
                    raise InputError(f"signals.{name}.{key} is missing")
            if not (match := re.fullmatch(r"(\w+)/(?:msg/)?(\w+)", keys["type"])):
                raise InputError(f"signals.{name}.type: write it like nav_msgs/msg/Odometry")
            topic, kind = keys["topic"], f"{match[1]}/msg/{match[2]}"
            source = bound.get(topic, Source(topic, kind, ()))
            if source.type != kind:
                raise InputError(f"signals.{name}.type: {topic} is already a {source.type}")
            binding = Binding(name, self._field(name, keys), keys["stamp"] == "receive")
            names, bindings = (*source.signals, name), (*source.bindings, binding)
            bound[topic] = replace(source, signals=names, bindings=bindings)
        return list(bound.values())

    def _refuse_unbound(self, name: str, keys: Mapping[str, Any]) -> None:
        for key in ("stamp", "frame", "mounting"):
            if (keys[key] or "") != self._defaults[key]:
                cure = "; set `stamp` instead" if key == "stamp" else ""
                raise InputError(f"signals.{name}.{key} needs a topic{cure}")

    def _field(self, name: str, keys: Mapping[str, Any]) -> Field:
        signal, text = self._pose_signals.get(name), keys["field"]
        matrix = mounted(keys["mounting"]) if keys["mounting"] else None
        mounting = Mounting(frame_name(keys["frame"]), matrix)
        try:
            if isinstance(signal, PoseSensor):
                field: Field = SensorField(signal, text, mounting, keys["sweep"])
            elif signal:
                field = PoseField(text, mounting=mounting)
            else:
                turned = mounting if keys["frame"] or keys["mounting"] else None
                field = Field(text, self._row(name), self._values["datum"], turned)
            if field.takes_all and name not in self._any_of:
                raise InputError(
                    "[*] is for an `any_of` measurement; others choose an element, as with [id=3]"
                )
        except InputError as error:
            raise InputError(f"signals.{name}.field: {error}") from None
        return field


def _is_shift(least: float, most: float) -> bool:
    return -_LONGEST_SHIFT <= least <= most <= _LONGEST_SHIFT
