"""Checking what a caller gives the observer, and turning it into the input of a step."""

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
from ..model.model import UNBOUNDED, Bound, Model
from ..sensors.protocol import TimedReading
from ..text import suggestion
from .kernels.layout import FURTHER, NEXT_STEP, STAY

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


class StepInput(NamedTuple):
    """All that a step depends on, beside the estimate before it. It begins as a `Given` does."""

    move: int  # STAY, NEXT_STEP, or FURTHER along a step that has begun
    input_lower: Floats
    input_upper: Floats
    which: Ints = NO_READINGS[0]  # each number's measurement, and its bounds
    lower: Floats = NO_VALUES
    upper: Floats = NO_VALUES
    timed: Sequence[TimedReading] = ()  # the readings that are no numbers
    drivers: Floats | None = None  # (numbers or 1, drivers, 2), if a measurement uses any
    odometry_hold: float | None = None  # see `Observer.prepare`
    drive: Floats | None = None  # the course of the drivers, as `Moves` describes it
    reaches_step: bool = True  # false for a move that stops on the way
    is_forecast: bool = False


_NOT_TIMED: Sequence[TimedReading] = ()
_REST = StepInput(STAY, NO_VALUES, NO_VALUES)[StepInput._fields.index("drive") :]


class Arguments:
    """Makes each `StepInput`. `step` is always that of the estimate which it will follow."""

    def __init__(self, model: Model, odometry_hold: float | None = None) -> None:
        self._model, self._hold = model, odometry_hold
        self._inputs = {name: index for index, name in enumerate(model.input_names)}
        self._measurements = {name: index for index, name in enumerate(model.measurement_names)}
        self._all = np.arange(len(model.measurements), dtype=np.int64)
        self._ranges = np.reshape([signal.range for signal in model.inputs], (-1, 2))
        self._input_shape, self._reading_shape = (len(model.inputs),), self._all.shape
        self._pose_signals, self._reads_drivers = model.pose_signals, bool(model.read_drivers)
        self.unknown_inputs = np.full(len(model.inputs), math.nan)

    def of_values(self, step: int, move: int, u: Values, y: Values, u_now: Values) -> StepInput:
        """For `Observer.step` and `Observer.correct`."""
        inputs, drivers, timed = self.inputs(u), None, _NOT_TIMED
        if self._reads_drivers:
            drivers = self._drivers_at(step + move, self.inputs(u_now))
        if self._pose_signals:
            y, timed = self._parted(y)
        which, lower, upper = self.readings(y)
        fields = move, inputs, inputs, which, lower, upper, timed, drivers, self._hold
        return tuple.__new__(StepInput, fields + _REST)  # the constructor is 5% of a small step

    def of_bounds(
        self,
        step: int,
        inputs: Sequence[Bound] | None,
        readings: Sequence[tuple[int, float, float]] = (),
        moments: Sequence[Moment] | None = None,
        timed: Sequence[TimedReading] = (),
    ) -> StepInput:
        """For `Observer.update`."""
        move, lower, upper = STAY, self.unknown_inputs, self.unknown_inputs
        if inputs is not None:
            move, (lower, upper) = NEXT_STEP, self.input_bounds(inputs)
        drivers = self._drivers(step + move, readings, moments)
        numbers = self.reading_bounds(readings)
        return StepInput(move, lower, upper, *numbers, timed, drivers, self._hold)

    def of_course(
        self,
        step: int,
        course: Sequence[Stretch],
        readings: Sequence[tuple[int, float, float]] = (),
        moments: Sequence[Moment] | None = None,
        timed: Sequence[TimedReading] = (),
    ) -> StepInput:
        """For `Observer.follow`."""
        model = self._model
        if not model.is_continuous or not course or any(s.end < s.start for s in course):
            raise InputError(
                "a course is a list of stretches, and needs a model with `derivatives`"
            )
        move, ahead = (FURTHER, step) if course[0].start else (NEXT_STEP, step + 1)
        lower, upper = np.swapaxes([self.input_bounds(s.inputs) for s in course], 0, 1)
        times = np.array([((ahead - 1) * model.period + s.start,) * 2 for s in course])
        bounds = self.enclosed(lower, upper, times).reshape(len(course), -1)
        drive = np.column_stack([[s.length or s.end - s.start for s in course], bounds])
        at_end = Moment([UNBOUNDED] * len(model.inputs), *[course[-1].end - model.period] * 2)
        drivers = self._drivers(ahead, readings, moments or [at_end] * len(readings))
        reaches = course[-1].end >= model.period * (1.0 - 1e-12)
        numbers, timed = self.reading_bounds(readings), timed if reaches else ()
        return StepInput(
            move, lower[-1], upper[-1], *numbers, timed, drivers, self._hold, drive, reaches
        )

    def with_drive(self, step: int, given: StepInput) -> StepInput:
        """With a `drive` for a move that has none, and with the time as the last input."""
        now, lower, upper = step * self._model.period, given.input_lower, given.input_upper
        drive = given.drive
        if given.move and drive is None:
            bounds = self.enclosed(lower, upper, np.array([now, now]))
            drive = np.append(self._model.period, bounds)[np.newaxis]
        if self._model.clock:
            lower, upper = np.append(lower, now), np.append(upper, now)
        return given._replace(input_lower=lower, input_upper=upper, drive=drive)

    def _drivers(
        self, step: int, readings: Sequence[object], moments: Sequence[Moment] | None
    ) -> Floats | None:
        if not self._model.read_drivers:
            return None
        if not moments:
            return self._drivers_at(step, self.unknown_inputs)
        if len(moments) != len(readings):
            raise InputError(f"{len(moments)} moments for {len(readings)} readings")
        bounds = np.swapaxes([self.input_bounds(moment.inputs) for moment in moments], 0, 1)
        times = step * self._model.period + np.array([moment[1:] for moment in moments])
        return np.ascontiguousarray(self.enclosed(bounds[0], bounds[1], times))

    def _drivers_at(self, step: int, inputs: Floats) -> Floats:
        return self.enclosed(inputs, inputs, np.full(2, step * self._model.period))[np.newaxis]

    def inputs(self, u: Values) -> Floats:
        if u is None:
            return self.unknown_inputs
        if type(u) is np.ndarray or not isinstance(u, Mapping):
            return as_array(u, self._input_shape, "input")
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
        if not self._model.clock:
            return bounds
        clock = times + np.array([-1.0, 1.0]) * (np.abs(times) * 1e-14 + 1e-15)
        return np.concatenate(
            [bounds, np.broadcast_to(clock[..., None, :], (*bounds.shape[:-2], 1, 2))], -2
        )

    def _parted(self, y: Values) -> tuple[Values, Sequence[TimedReading]]:
        """The numbers, and the other readings. An empty scan, like a NaN, is no reading."""
        if not isinstance(y, Mapping):
            return y, ()
        numbers, timed = dict(y), []
        for at, signal in enumerate(self._pose_signals):
            if (value := numbers.pop(signal.name, None)) is not None:
                if not isinstance(value, signal.kind):
                    kind = signal.kind.__name__
                    raise InputError(f"'{signal.name}' takes a {kind}, not {type(value).__name__}")
                if not signal.objection(value):
                    timed.append(TimedReading(at, 0, 0, value))
        return numbers, timed

    def readings(self, y: Values) -> Readings:
        if y is None:
            return NO_READINGS
        if type(y) is np.ndarray or not isinstance(y, Mapping):
            values = as_array(y, self._reading_shape, "measurement")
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
