"""The observer as Python sees it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..errors import InputError
from ..interval.compiler.jit import Floats
from ..model.model import UNBOUNDED, Bound, Model
from ..sensors.protocol import Sensed
from ..text import suggestion
from .arguments import NO_READINGS, Arguments, Moment, Readings, Stretch, whole_number
from .arguments import Values as Values
from .estimate import BoxGroup, Estimate, Status
from .grouping import Groups, automatic_groups, named_groups
from .horizon.choice import automatic_horizon
from .kernels.layout import FURTHER, NEXT_STEP, STAY
from .poses.paving import MOST_CELLS
from .program import Options, Program
from .projection import project
from .replay.runs import Run, tables
from .stepper import Stepper

STRATEGIES = ("paper", "tight")

_OK = Status.OK


class Observer:
    """A divide-and-discard observer. Call `correct` with y[0], then `step` for each later step.

    `max_sweeps`, `split_bins` and `prune_bins` are the paper's I_max, K_split and K_prune.
    Under the `tight` strategy, `groups` lists the states that share a collection of boxes, and
    `horizon` is the number of steps over which correlations are kept: 0 for none, None to choose.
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
        horizon: int | None = None,
    ) -> None:
        if strategy not in STRATEGIES:
            raise InputError(f"strategy must be 'paper' or 'tight', not {strategy!r}")
        options = Options(
            whole_number("max_boxes", max_boxes, _most_boxes(model)),
            strategy == "tight",
            whole_number("max_sweeps", max_sweeps, 1000),
            whole_number("split_bins", split_bins, limits.BOXES),
            whole_number("prune_bins", prune_bins, limits.BOXES),
            _horizon(model, strategy, horizon),
        )
        self.model, self.max_boxes, self.strategy = model, options.max_boxes, strategy
        self.horizon = options.horizon
        self._program = program = Program(model, _groups(model, options.tight, groups), options)
        self._arguments = Arguments(model)
        self._stepper = Stepper(program, self._arguments)
        self._estimate = self._start(self.initial_box(), _OK, epoch=0)
        self._initial = self._estimate._data

    @property
    def estimate(self) -> Estimate:
        """The newest estimate; at first, the initial box."""
        return self._estimate

    @property
    def unenclosed_steps(self) -> int:
        """On how many steps no enclosure of the flow was found."""
        return self._stepper.unenclosed_steps

    @property
    def budgets(self) -> list[int]:
        """How many boxes each group of the newest estimate may have."""
        program, located = self._program, self._estimate.location
        own = zip(program.groups, program.plan.groups["budget"].tolist(), strict=True)
        budgets = {self.model.state_names[state]: n for group, n in own for state in group}
        budgets |= dict.fromkeys(located.boxes.states if located else (), MOST_CELLS)
        return [budgets[group.states[0]] for group in self._estimate.groups]

    def prepare(self, odometry_hold: float | None = None) -> None:
        """Do now the slow work that a first scan would wait for.

        Up to `odometry_hold` seconds between two odometry samples, none is taken to be lost.
        """
        if self.model.pose and self._stepper.tracker:
            self._stepper.tracker.hold = odometry_hold
            for sensor in self.model.pose.sensors:
                sensor.prepare()

    def correct(self, y: Values = None, u_now: Values = None) -> Estimate:
        """Apply readings of the current step, without moving on. `u_now` is as for `step`."""
        unknown = self._arguments.unknown_inputs
        if self.model.read_drivers:
            self._read_with(u_now, 0)
        y, sensed = self._arguments.parted(y)
        return self._update(STAY, unknown, unknown, self._arguments.readings(y), None, sensed)

    def step(self, u: Values = None, y: Values = None, u_now: Values = None) -> Estimate:
        """Move on by one step under the input u, and apply the new step's readings y.

        Both are mappings by name, or arrays in the model's order with NaN for no value. `u_now`
        is the input at the time of y, for measurements that use it; without it they take its range.
        A mapping y may also hold a `Pose` for the model's odometry, and a `Scan` for each laser.
        """
        inputs = self._arguments.inputs(u)
        if self.model.read_drivers:
            self._read_with(u_now, 1)
        y, sensed = self._arguments.parted(y)
        return self._update(NEXT_STEP, inputs, inputs, self._arguments.readings(y), None, sensed)

    def update(
        self,
        inputs: Sequence[Bound] | None,
        readings: Sequence[tuple[int, float, float]],
        at_readings: Sequence[Moment] | None = None,
        sensed: Sequence[Sensed] = (),
    ) -> Estimate:
        """`step` with intervals for values, or `correct` if `inputs` is None.

        A reading is (index of the measurement, lower, upper); one measurement may have several.
        `at_readings` has a `Moment` for each, for measurements that use inputs or the time.
        `sensed` holds the readings that are no numbers.
        """
        lower = upper = self._arguments.unknown_inputs
        if inputs is not None:
            lower, upper = self._arguments.input_bounds(inputs)
        move = STAY if inputs is None else NEXT_STEP
        arrays = self._prepared(readings, at_readings, move)
        return self._update(move, lower, upper, arrays, None, sensed)

    def follow(
        self,
        course: Sequence[Stretch],
        readings: Sequence[tuple[int, float, float]],
        at_readings: Sequence[Moment] | None = None,
        sensed: Sequence[Sensed] = (),
    ) -> Estimate:
        """`update` for a differential equation: move along stretches, and read at their end.

        A course that starts at 0 begins the next step. One that ends before the period is over
        gives an estimate for that moment, from which the next call must go on.
        """
        if not self.model.is_continuous or not course or any(s.end < s.start for s in course):
            raise InputError(
                "a course is a list of stretches, and needs a model with `derivatives`"
            )
        move = FURTHER if course[0].start else NEXT_STEP
        start = (self._estimate.step - (move == FURTHER)) * self.model.period
        lower, upper = np.swapaxes([self._arguments.input_bounds(s.inputs) for s in course], 0, 1)
        times = np.array([(start + stretch.start,) * 2 for stretch in course])
        bounds = self._arguments.enclosed(lower, upper, times).reshape(len(course), -1)
        drive = np.column_stack([[s.length or s.end - s.start for s in course], bounds])
        at_end = Moment(
            [UNBOUNDED] * len(self.model.inputs), *[course[-1].end - self.model.period] * 2
        )
        arrays = self._prepared(readings, at_readings or [at_end] * len(readings), move)
        at_step = course[-1].end >= self.model.period * (1.0 - 1e-12)
        return self._update(move, lower[-1], upper[-1], arrays, drive, sensed if at_step else None)

    def run(self, inputs: ArrayLike | None, readings: ArrayLike | None) -> Run:
        """A regular log from step 0: row k has y[k], and the u[k] that leads on from there.

        An observer that is past step 0 is reset first. It ends at the last step.
        """
        u, y = tables(inputs, readings, (len(self.model.inputs), len(self.model.measurements)))
        result, step = Run.empty(len(y), len(self.model.states)), 0
        if self._estimate.step:
            self.reset()
        while step < len(y):
            if step:
                self._estimate = self._stepper.run(self._estimate, u, y, result)
                step = self._estimate.step + 1
            if step < len(y):
                given = y[step], u[step]
                result.record(
                    step, self.step(u[step - 1], *given) if step else self.correct(*given)
                )
                step += 1
        return result

    def forecast(self, steps: int, u: Any = None) -> list[Estimate]:
        """The next estimates without readings. The observer is unchanged.

        A value of `u` is a number, or (lower, upper) within which it may vary. A missing one is
        the input's range.
        """
        steps = whole_number("steps", steps, limits.GAP_STEPS, 0)
        lower, upper = self._arguments.input_bounds(self._arguments.loose_inputs(u))
        start, unenclosed = self._estimate, self.unenclosed_steps
        if self._program.horizon:
            self._program.horizon.mark(start._trail)
        self._stepper.ahead = True
        try:
            return [self._update(NEXT_STEP, lower, upper, NO_READINGS) for _ in range(steps)]
        finally:
            self._estimate, self._stepper.unenclosed_steps = start, unenclosed
            self._stepper.ahead = False

    @property
    def swept(self) -> tuple[BoxGroup, ...]:
        """What holds the state during the last move; for a difference equation, at its end."""
        if not (tubes := self._estimate._tubes):
            return self._estimate.groups
        names = self.model.state_names
        return tuple(
            BoxGroup(tuple(names[state] for state in group), tube[:, 0].T, tube[:, 1].T)
            for group, tube in zip(self._program.groups, tubes, strict=True)
        )

    def adopt(self, groups: Sequence[BoxGroup], step: int = 0) -> Estimate:
        """Go on from a set that is known in another way, such as a `BoxCollection`."""
        names, program = self.model.state_names, self._program
        parts = [
            project(groups, [names[state] for state in group], budget)
            for group, budget in zip(
                program.groups, program.plan.groups["budget"].tolist(), strict=True
            )
        ]
        self._estimate = Estimate(
            program, program.of_boxes(parts), _OK, step, self._estimate.epoch, _OK
        )
        return self._estimate

    def reset(self, initial: Mapping[str, Bound] | None = None) -> Estimate:
        """Start a new epoch from the model's initial box, with `initial` replacing parts of it."""
        data = self._program.single_box(self.initial_box(initial)) if initial else self._initial
        self._estimate = Estimate(self._program, data, _OK, 0, self._estimate.epoch + 1, _OK)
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

    def _read_with(self, u_now: Values, steps_on: int) -> None:
        inputs = self._arguments.inputs(u_now)
        now = (self._estimate.step + steps_on) * self.model.period
        self._program.share(
            self._arguments.enclosed(inputs, inputs, np.array([now, now]))[np.newaxis]
        )

    def _prepared(
        self,
        readings: Sequence[tuple[int, float, float]],
        moments: Sequence[Moment] | None,
        move: int,
    ) -> Readings:
        self._program.reserve(len(readings))
        if self.model.read_drivers and moments:
            if len(moments) != len(readings):
                raise InputError(f"{len(moments)} moments for {len(readings)} readings")
            bounds = np.swapaxes([self._arguments.input_bounds(m.inputs) for m in moments], 0, 1)
            now = (self._estimate.step + (move == NEXT_STEP)) * self.model.period
            times = now + np.array([moment[1:] for moment in moments])
            self._program.share(self._arguments.enclosed(bounds[0], bounds[1], times))
        elif self.model.read_drivers:
            self._read_with(None, move == NEXT_STEP)
        return self._arguments.reading_bounds(readings)

    def _update(
        self,
        move: int,
        lower: Floats,
        upper: Floats,
        readings: Readings,
        drive: Floats | None = None,
        sensed: Sequence[Sensed] | None = (),
    ) -> Estimate:
        step = self._stepper.update
        self._estimate = step(self._estimate, move, lower, upper, readings, drive, sensed)
        return self._estimate


def _horizon(model: Model, strategy: str, given: int | None) -> int:
    if given is None:
        return automatic_horizon(model) if strategy == "tight" and not model.pose else 0
    states = len(model.states)
    if given and strategy != "tight":
        raise InputError("a horizon is part of the `tight` strategy; `paper` has none")
    if given and states > limits.HORIZON_STATES:
        raise InputError(f"a horizon is limited to {limits.HORIZON_STATES} states")
    return whole_number(
        "horizon", given, min(limits.HORIZON, limits.HORIZON_NUMBERS // states**3), 0
    )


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
    groups = named or automatic_groups(model)
    if not model.pose:
        return groups
    apart = [group for group in groups if not set(group) & set(model.pose.states)]
    joined = sorted(state for group in groups if group not in apart for state in group)
    return tuple(sorted([tuple(joined), *apart]))
