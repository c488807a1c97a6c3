"""Checking what a caller gives the observer, and turning it into arrays."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..interval.compiler.jit import Floats, Ints
from ..interval.numeric import above, below
from ..model.model import Bound, Model
from ..sensors.protocol import Sensed
from ..text import suggestion

Values: TypeAlias = Mapping[str, Any] | ArrayLike | None
Readings: TypeAlias = tuple[Ints, Floats, Floats]  # each one's measurement, and its bounds
Applied: TypeAlias = tuple[Readings, ...]

NO_VALUES: Floats = np.zeros(0)
NO_READINGS: Readings = (np.zeros(0, np.int64), NO_VALUES, NO_VALUES)


class Stretch(NamedTuple):
    """A time over which the inputs keep to these bounds, in seconds since the last step."""

    start: float
    end: float
    inputs: Sequence[Bound]
    length: float | None = None  # where end - start would lose digits


class Moment(NamedTuple):
    """The inputs when a reading was taken, and when that was, in seconds after its step."""

    inputs: Sequence[Bound]
    earliest: float = 0.0
    latest: float = 0.0


class Arguments:
    def __init__(self, model: Model) -> None:
        self._inputs = {name: index for index, name in enumerate(model.input_names)}
        self._measurements = {name: index for index, name in enumerate(model.measurement_names)}
        self._all = np.arange(len(model.measurements), dtype=np.int64)
        self._ranges = np.reshape([signal.range for signal in model.inputs], (-1, 2))
        self._pose_signals = model.pose_signals
        self._timed = model.clock is not None
        self.unknown_inputs = np.full(len(model.inputs), math.nan)

    def inputs(self, u: Values) -> Floats:
        if u is None:
            return self.unknown_inputs
        if type(u) is np.ndarray or not isinstance(u, Mapping):
            return as_array(u, (len(self._inputs),), "input")
        values = self.unknown_inputs.copy()
        values[_indices(u, self._inputs, "input")] = as_array(list(u.values()), (len(u),), "input")
        return values

    def input_bounds(self, inputs: Sequence[Bound]) -> tuple[Floats, Floats]:
        if len(inputs) != len(self._inputs):
            raise InputError(f"expected {len(self._inputs)} inputs, not {len(inputs)}")
        if not len(inputs):
            return NO_VALUES, NO_VALUES
        if any(first > last for first, last in inputs):
            raise InputError("an input's lower bound is above its upper bound")
        lower, upper = (np.array(side, np.float64) for side in zip(*inputs, strict=True))
        return lower, upper

    def loose_inputs(self, u: Any) -> list[Bound]:
        """By name or in order, each a number, (lower, upper) or None."""
        values: list[Any] = [None] * len(self._inputs)
        if isinstance(u, Mapping):
            for at, value in zip(_indices(u, self._inputs, "input"), u.values(), strict=True):
                values[at] = value
        elif u is not None:
            values = list(u)
        pairs = [value if np.ndim(value) else (value, value) for value in values]
        bounds = as_array(pairs or np.zeros((0, 2)), (len(self._inputs), 2), "input")
        return [(lower, upper) for lower, upper in bounds.tolist()]

    def enclosed(self, lower: Floats, upper: Floats, times: Floats) -> Floats:
        """(..., drivers, 2), rounded outward. An input without a finite value is its range.

        `times` is (..., 2), and only counts if the model uses the time.
        """
        with np.errstate(invalid="ignore"):
            bounds = np.stack([below(lower), above(upper)], axis=-1)
        bounds = np.where(np.isfinite(bounds).all(axis=-1, keepdims=True), bounds, self._ranges)
        if not self._timed:
            return bounds
        clock = times + np.array([-1.0, 1.0]) * (np.abs(times) * 1e-14 + 1e-15)
        return np.concatenate(
            [bounds, np.broadcast_to(clock[..., None, :], (*bounds.shape[:-2], 1, 2))], -2
        )

    def parted(self, y: Values) -> tuple[Values, Sequence[Sensed]]:
        """The numbers, and the other readings. An empty scan, like a NaN, is no reading."""
        if not self._pose_signals or not isinstance(y, Mapping):
            return y, ()
        numbers, sensed = dict(y), []
        for at, signal in enumerate(self._pose_signals):
            if (value := numbers.pop(signal.name, None)) is not None:
                if not isinstance(value, signal.kind):
                    kind = signal.kind.__name__
                    raise InputError(f"'{signal.name}' takes a {kind}, not {type(value).__name__}")
                if not signal.objection(value):
                    sensed.append(Sensed(at, 0, 0, value))
        return numbers, sensed

    def readings(self, y: Values) -> Readings:
        if y is None:
            return NO_READINGS
        if type(y) is np.ndarray or not isinstance(y, Mapping):
            values = as_array(y, self._all.shape, "measurement")
            return self._all, values, values
        names = sorted(y, key=lambda name: self._measurements.get(name, -1))
        values = as_array([y[name] for name in names], (len(names),), "measurement")
        return _indices(names, self._measurements, "measurement"), values, values

    def reading_bounds(self, readings: Sequence[tuple[int, float, float]]) -> Readings:
        if not readings:
            return NO_READINGS
        which, low, high = zip(*readings, strict=True)
        if min(which) < 0 or max(which) >= len(self._all) or any(a > b for _, a, b in readings):
            raise InputError("a reading has no measurement's index, or reversed bounds")
        return np.array(which, np.int64), np.array(low, np.float64), np.array(high, np.float64)


def once(applied: Applied, readings: Readings) -> tuple[Applied, Readings]:
    """A step's readings with these among them, and these with NaN for each repeat.

    An outlier must count once.
    """
    which, lower, upper = readings
    fresh = which, lower.copy(), upper.copy()
    if applied or len(set(which.tolist())) < len(which):
        seen = {reading for earlier in applied for reading in zip(*earlier, strict=True)}
        for at, reading in enumerate(zip(*readings, strict=True)):
            if reading in seen:
                fresh[1][at] = math.nan
            seen.add(reading)
    return (*applied, fresh), fresh


def as_array(values: object, shape: tuple[int, ...], kind: str) -> Floats:
    try:
        array: Floats = np.ascontiguousarray(values, np.float64)
    except (TypeError, ValueError) as cause:
        raise InputError(f"{kind} values must be numbers: {cause}") from None
    if array.shape != shape:
        wanted = " by ".join(map(str, shape))
        raise InputError(f"expected {wanted} {kind} value(s), not an array of shape {array.shape}")
    return array


def whole_number(name: str, value: int, most: int, least: int = 1) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def _indices(names: Iterable[str], known: Mapping[str, int], kind: str) -> Ints:
    try:
        return np.array([known[name] for name in names], np.int64)
    except KeyError as cause:
        name = str(cause.args[0])
        raise InputError(f"the model has no {kind} '{name}'{suggestion(name, known)}") from None
