"""The observer as Python sees it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..errors import InputError
from ..interval.jit import Floats, Ints, entry_point
from ..model.evaluator import tape_runner
from ..model.model import Bound, Model
from ..text import suggestion
from .estimate import Estimate, Status
from .grouping import Groups, automatic_groups, named_groups
from .layout import NO_JOB
from .program import Options, Program
from .step import advance

STRATEGIES = ("paper", "tight")
Values: TypeAlias = Mapping[str, float | None] | ArrayLike | None

_NO_VALUES: Floats = np.zeros(0)
_NO_INDICES: Ints = np.zeros(0, np.int64)
_OK = Status.OK
_NOTHING: frozenset[tuple[int, float, float]] = frozenset()


class Observer:
    """A divide-and-discard observer. Call `correct` with y[0], then `step` for each later step.

    `max_sweeps`, `split_bins` and `prune_bins` are the paper's I_max, K_split and K_prune.
    `groups` lists the states that share a collection of boxes under the `tight` strategy.
    """

    def __init__(
        self,
        model: Model,
        max_boxes: int = 256,
        strategy: str = "tight",
        *,
        max_sweeps: int = 5,
        split_bins: int = 20,
        prune_bins: int = 20,
        groups: Iterable[Sequence[str]] | None = None,
    ) -> None:
        if strategy not in STRATEGIES:
            raise InputError(f"strategy must be 'paper' or 'tight', not {strategy!r}")
        options = Options(
            _count("max_boxes", max_boxes, _most_boxes(model)),
            strategy == "tight",
            _count("max_sweeps", max_sweeps, 1000),
            _count("split_bins", split_bins, limits.BOXES),
            _count("prune_bins", prune_bins, limits.BOXES),
        )
        self.model, self.max_boxes, self.strategy = model, options.max_boxes, strategy
        self._program = program = Program(model, _groups(model, options.tight, groups), options)
        self._inputs = {name: index for index, name in enumerate(model.input_names)}
        self._measurements = {name: index for index, name in enumerate(model.measurement_names)}
        self._all = np.arange(len(model.measurements), dtype=np.int64)
        self._unknown_inputs = np.full(len(model.inputs), math.nan)
        self._advance = entry_point(
            advance,
            *(program.machine, program.plan, program.scratch, _NO_VALUES, True),
            *(_NO_VALUES, _NO_VALUES, _NO_INDICES, _NO_VALUES, _NO_VALUES),
        )
        tape_runner()  # now, so that nothing is left to compile in the middle of a run
        self._estimate = self._start(self.initial_box(), _OK, epoch=0)

    @property
    def estimate(self) -> Estimate:
        """The newest estimate; at first, the initial box."""
        return self._estimate

    @property
    def budgets(self) -> list[int]:
        """How many boxes each group may have."""
        return [int(budget) for budget in self._program.plan.groups["budget"]]

    def correct(self, y: Values = None) -> Estimate:
        """Apply readings of the current step, without moving on."""
        which, values = self._readings(y)
        unknown = self._unknown_inputs
        return self._update(False, unknown, unknown, which, values, values)

    def step(self, u: Values = None, y: Values = None) -> Estimate:
        """Move on by one step under the input u, and apply the new step's readings y.

        Both are mappings by name, or arrays in the model's order with NaN for no value.
        """
        inputs = self._unknown_inputs if u is None else self._input_values(u)
        which, values = self._readings(y)
        return self._update(True, inputs, inputs, which, values, values)

    def update(
        self,
        inputs: Sequence[Bound] | None,
        readings: Sequence[tuple[int, float, float]],
    ) -> Estimate:
        """`step` with intervals for values, or `correct` if `inputs` is None.

        A reading is (index of the measurement, lower, upper); one measurement may have several.
        """
        lower = upper = self._unknown_inputs
        if inputs is not None and len(inputs) != len(lower):
            raise InputError(f"expected {len(lower)} inputs, not {len(inputs)}")
        if inputs:
            if any(first > last for first, last in inputs):
                raise InputError("an input's lower bound is above its upper bound")
            lower, upper = (np.array(side, np.float64) for side in zip(*inputs, strict=True))
        if not readings:
            return self._update(
                inputs is not None, lower, upper, _NO_INDICES, _NO_VALUES, _NO_VALUES
            )
        which, low, high = zip(*readings, strict=True)
        if min(which) < 0 or max(which) >= len(self._all) or any(a > b for _, a, b in readings):
            raise InputError("a reading has no measurement's index, or reversed bounds")
        self._program.reserve(len(which))
        arrays = np.array(which, np.int64), np.array(low, np.float64), np.array(high, np.float64)
        return self._update(inputs is not None, lower, upper, *arrays)

    def reset(self, initial: Mapping[str, Bound] | None = None) -> Estimate:
        """Start a new epoch from the model's initial box, with `initial` replacing parts of it."""
        self._estimate = self._start(self.initial_box(initial), _OK, self._estimate.epoch + 1)
        return self._estimate

    def lose_track(self) -> Estimate:
        """Start a new epoch knowing nothing: from the ranges if there are any, else unverified."""
        status = _OK if self.model.can_restart else Status.UNVERIFIED
        self._estimate = self._start(self.model.ranges, status, self._estimate.epoch + 1)
        return self._estimate

    def distrust(self) -> Estimate:
        """Give up the guarantee: restart from the ranges if there are any, else run unverified."""
        if self.model.can_restart:
            return self.lose_track()
        self._estimate = self._estimate.with_status(Status.UNVERIFIED)
        self._estimate._resumes = Status.UNVERIFIED
        return self._estimate

    def rewind(self, estimate: Estimate) -> None:
        """Go on from an earlier estimate of this observer."""
        if estimate._program is not self._program:
            raise InputError("that estimate comes from another observer")
        self._estimate = estimate

    def initial_box(self, changes: Mapping[str, Bound] | None = None) -> list[Bound]:
        """The model's initial box with some states' bounds replaced, cut to the ranges."""
        changes = changes or {}
        for name in changes.keys() - set(self.model.state_names):
            raise InputError(f"'{name}' is not a state{suggestion(name, self.model.state_names)}")
        box = []
        for state in self.model.states:
            lower, upper = changes.get(state.name, state.initial)
            if not lower <= upper or lower == math.inf or upper == -math.inf:
                raise InputError(f"{state.name}: [{lower}, {upper}] is not an interval")
            if state.range and not state.angle:
                lower, upper = max(lower, state.range[0]), min(upper, state.range[1])
                if lower > upper:
                    raise InputError(f"{state.name}: the bounds lie outside the state's range")
            box.append((float(lower), float(upper)))
        return box

    def _start(self, box: Sequence[Bound], status: Status, epoch: int) -> Estimate:
        return Estimate(self._program, self._program.single_box(box), status, 0, epoch, status)

    def _update(
        self, predict: bool, u_low: Floats, u_high: Floats, which: Ints, low: Floats, high: Floats
    ) -> Estimate:
        program, previous = self._program, self._estimate
        data, status, epoch = previous._data.copy(), previous._resumes, previous.epoch
        step = previous.step + predict
        if status is _OK and previous.status is not _OK:
            epoch += 1
        applied = _NOTHING
        if self.model.outliers:
            applied, fresh = _once(_NOTHING if predict else previous._applied, which, low, high)
            which, low, high = which[fresh], low[fresh], high[fresh]
        machine, plan, scratch = program.machine, program.plan, program.scratch
        if not self._advance(
            machine, plan, scratch, data, predict, u_low, u_high, which, low, high
        ):
            wrong = self._wrong_readings() if self.model.outliers else ()
            if applied and not predict:
                wrong = previous.wrong_readings + wrong
            self._estimate = Estimate(program, data, status, step, epoch, status, wrong, applied)
            return self._estimate

        # Nothing agrees with the readings. Go on from the ranges, or from the bare prediction.
        data, restart = previous._data.copy(), self.model.can_restart
        nothing = _NO_INDICES, _NO_VALUES, _NO_VALUES
        if restart or self._advance(machine, plan, scratch, data, predict, u_low, u_high, *nothing):
            data = program.single_box(self.model.ranges)
        resumes = _OK if restart else Status.UNVERIFIED
        self._estimate = Estimate(program, data, Status.INCONSISTENT, step, epoch, resumes)
        return self._estimate

    def _wrong_readings(self) -> tuple[str, ...]:
        jobs = self._program.scratch.jobs
        jobs = jobs[: int(np.argmax(jobs["reading"] == NO_JOB))]
        wrong = dict(jobs[["reading", "measurement"]][jobs["wrong"] > 0].tolist())
        return tuple(self.model.measurement_names[wrong[reading]] for reading in sorted(wrong))

    def _input_values(self, u: Values) -> Floats:
        if type(u) is np.ndarray or not isinstance(u, Mapping):
            return _array(u, len(self._inputs), "input")
        values = self._unknown_inputs.copy()
        values[_indices(u, self._inputs, "input")] = _array(list(u.values()), len(u), "input")
        return values

    def _readings(self, y: Values) -> tuple[Ints, Floats]:
        if y is None:
            return _NO_INDICES, _NO_VALUES
        if type(y) is np.ndarray or not isinstance(y, Mapping):
            return self._all, _array(y, len(self._all), "measurement")
        names = sorted(y, key=lambda name: self._measurements.get(name, -1))
        values = _array([y[name] for name in names], len(names), "measurement")
        return _indices(names, self._measurements, "measurement"), values


def _once(
    applied: frozenset[tuple[int, float, float]], which: Ints, low: Floats, high: Floats
) -> tuple[frozenset[tuple[int, float, float]], list[int]]:
    """A step's readings with these among them, and which are new: an outlier must count once."""
    places = np.flatnonzero(low <= high)
    readings = zip(which[places].tolist(), low[places].tolist(), high[places].tolist(), strict=True)
    fresh = dict(zip(readings, places.tolist(), strict=True))
    return applied.union(fresh), [at for reading, at in fresh.items() if reading not in applied]


def _array(values: object, length: int, kind: str) -> Floats:
    try:
        array: Floats = np.ascontiguousarray(values, np.float64)
    except (TypeError, ValueError) as cause:
        raise InputError(f"{kind} values must be numbers: {cause}") from None
    if array.shape != (length,):
        raise InputError(f"expected {length} {kind} value(s), not an array of shape {array.shape}")
    return array


def _indices(names: Iterable[str], known: Mapping[str, int], kind: str) -> Ints:
    try:
        return np.array([known[name] for name in names], np.int64)
    except KeyError as cause:
        name = str(cause.args[0])
        raise InputError(f"the model has no {kind} '{name}'{suggestion(name, known)}") from None


def _count(name: str, value: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from 1 to {most}, not {value!r}")
    return int(value)


def _most_boxes(model: Model) -> int:
    rows = len(model.states)
    if model.outliers:  # each state may be a group with its own countdowns
        rows *= 1 + model.outliers.at_most
    return min(limits.BOXES, limits.BOX_BOUNDS // rows)


def _groups(model: Model, tight: bool, given: Iterable[Sequence[str]] | None) -> Groups:
    if given is None:
        given = model.groups
    named = None if given is None else named_groups(model, given)
    if not tight:
        return (tuple(range(len(model.states))),)
    return named or automatic_groups(model)
