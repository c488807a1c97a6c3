"""Turning the messages of a topic into samples."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...document import normal_name
from ...errors import InputError
from ..samples import Arrival, Sample
from .fields import Field, header_stamp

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

    def samples(self, message: Any, received: int | None, label: str) -> Iterator[Sample]:
        """Raises InputError if the message has another shape, or there is no time for it."""
        for binding in self.bindings:
            if (value := binding.field.read(message)) is not None:
                stamp = None if binding.receive_time else binding.field.stamp(message)
                yield _sample(stamp, received, binding.name, value, label)
        if not self.bindings:
            if len(message.names) != len(message.values):
                raise InputError(f"{len(message.names)} names for {len(message.values)} values")
            stamp = None if self.receive_time else header_stamp(message)
            for name, value in zip(message.names, message.values, strict=True):
                plain = name if name.isascii() else normal_name(name)
                yield _sample(stamp, received, plain, float(value), label)


def _sample(stamp: int | None, received: int | None, name: str, value: float, label: str) -> Sample:
    if stamp is not None:
        return Sample(stamp, name, value, label)
    if received is None:
        raise InputError("it has no stamp, and came before the clock")
    return Arrival(received, name, value, label)
