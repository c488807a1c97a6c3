"""Turning the messages of a topic into samples."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...document import normal_name
from ...errors import InputError
from ..samples import Arrival, Sample
from .fields import Field, header_stamp
from .tree import TransformError, TransformTree

SAMPLE_TYPE = "dd_estimator/msg/Sample"


@dataclass(frozen=True)
class Binding:
    name: str
    field: Field
    receive_time: bool


@dataclass(frozen=True)
class Source:
    """A topic, with the fields that signals are bound to; without any, it carries `Sample`."""

    topic: str
    type: str
    signals: Sequence[str]
    bindings: Sequence[Binding] = ()
    receive_time: bool = False

    @property
    def needs_transforms(self) -> bool:
        return any(
            mounting and mounting.matrix is None
            for mounting in (b.field.mounting for b in self.bindings)
        )

    def samples(
        self, message: Any, received: int | None, label: str, tree: TransformTree | None = None
    ) -> Iterator[Sample]:
        """Raises InputError if the message has another shape, or there is no time for it.

        That is a TransformError if the tree cannot place a sensor.
        """
        tree = tree or TransformTree()
        for binding in self.bindings:
            try:
                readings = binding.field.readings(message, tree)
            except TransformError as error:
                cure = f"signals.{binding.name}.mounting gives the sensor's pose instead"
                raise type(error)(f"{error}; {cure}") from None
            for value, stamp in readings:
                stated = None if binding.receive_time else stamp
                yield _sample(stated, received, binding.name, value, label)
        if not self.bindings:
            if len(message.names) != len(message.values):
                raise InputError(f"{len(message.names)} names for {len(message.values)} values")
            stamp = None if self.receive_time else header_stamp(message)
            for name, value in zip(message.names, message.values, strict=True):
                plain = name if name.isascii() else normal_name(name)
                yield _sample(stamp, received, plain, float(value), label)


def _sample(stamp: int | None, received: int | None, name: str, value: Any, label: str) -> Sample:
    if stamp is not None:
        return Sample(stamp, name, value, label)
    if received is None:
        raise InputError("it has no stamp, and came before the clock")
    return Arrival(received, name, value, label)
