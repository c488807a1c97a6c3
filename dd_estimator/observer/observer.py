"""The observer: it holds the newest estimate, and `Stepper.advance` makes the next."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .. import limits
from ..errors import InputError
from ..interval.compiler.jit import Floats
from ..model.model import Bound, Model
from ..model.parts import hulls
from ..sensors.protocol import TimedReading
from ..text import suggestion
from .arguments import Arguments, Moment, StepInput, Stretch, Values, whole_number
from .estimate import BoxGroup, Estimate, FlowMemory, Status
from .grouping import Groups, automatic_groups, named_groups
from .horizon.choice import automatic_horizon
from .kernels.layout import NEXT_STEP, STAY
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
        self.arguments = Arguments(model)
        self._stepper = Stepper(program, self.arguments)
        self._initial = program.single_box(self.initial_box())
        self._estimate = Estimate(program, self._initial, _OK, 0, 0, _OK)

    @property
    def estimate(self) -> Estimate:
        """The newest estimate; at first, the initial box."""
        return self._estimate

    @property
    def unenclosed_steps(self) -> int:
        """On how many steps no enclosure of the flow was found."""
        return self._estimate._flow.unenclosed_steps

    @property
    def budgets(self) -> list[int]:
        """How many boxes each group of the newest estimate may have."""
        program, located = self._program, self._estimate.location
        pairs = zip(program.groups, program.plan.groups["budget"].tolist(), strict=True)
        budgets = {self.model.state_names[state]: n for group, n in pairs for state in group}
        budgets |= dict.fromkeys(located.boxes.states if located else (), MOST_CELLS)
        return [budgets[group.states[0]] for group in self._estimate.groups]

    def prepare(self, odometry_hold: float | None = None) -> None:
        """Do now the slow work that a first scan would wait for.

        Up to `odometry_hold` seconds between two odometry samples, none is taken to be lost.
        """
        self.arguments = Arguments(self.model, odometry_hold)
        for sensor in self.model.pose_sensors:
            sensor.prepare()

    def advance(self, previous: Estimate, given: StepInput) -> Estimate:
        """The estimate that follows. Nothing changes, so a step can be tried at no risk."""
        return self._stepper.advance(previous, given)

    def correct(self, y: Values = None, u_now: Values = None) -> Estimate:
        """Apply readings of the current step, without moving on. `u_now` is as for `step`."""
        given = self.arguments.of_values(self._estimate.step, STAY, None, y, u_now)
        self._estimate = self.advance(self._estimate, given)
        return self._estimate

    def step(self, u: Values = None, y: Values = None, u_now: Values = None) -> Estimate:
        """Move on by one step under the input u, and apply the new step's readings y.

        Both are mappings by name, or arrays in the model's order with NaN for no value. `u_now`
        is the input at the time of y, for measurements that use it; without it they take its range.
        A mapping y may also hold a `Pose` for the model's odometry, and a `Scan` for each laser.
        """
        given = self.arguments.of_values(self._estimate.step, NEXT_STEP, u, y, u_now)
        self._estimate = self._stepper.advance(self._estimate, given)
        return self._estimate

    def update(
        self,
        inputs: Sequence[Bound] | None,
        readings: Sequence[tuple[int, float, float]],
        at_readings: Sequence[Moment] | None = None,
        timed: Sequence[TimedReading] = (),
    ) -> Estimate:
        """`step` with intervals for values, or `correct` if `inputs` is None.

        A reading is (index of the measurement, lower, upper); one measurement may have several.
        `at_readings` has a `Moment` for each, for measurements that use inputs or the time.
        `timed` holds the readings that are no numbers.
        """
        given = self.arguments.of_bounds(self._estimate.step, inputs, readings, at_readings, timed)
        self._estimate = self.advance(self._estimate, given)
        return self._estimate

    def follow(
        self,
        course: Sequence[Stretch],
        readings: Sequence[tuple[int, float, float]],
        at_readings: Sequence[Moment] | None = None,
        timed: Sequence[TimedReading] = (),
    ) -> Estimate:
        """`update` for a differential equation: move along stretches, and read at their end.

        A course that starts at 0 begins the next step. One that ends before the period is over
        gives an estimate for that moment, from which the next call must go on.
        """
        given = self.arguments.of_course(self._estimate.step, course, readings, at_readings, timed)
        self._estimate = self.advance(self._estimate, given)
        return self._estimate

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
        course = [Stretch(0.0, self.model.period, self.arguments.loose_inputs(u))]
        return list(self.foresee(self._estimate, [course] * steps))

    def foresee(self, start: Estimate, courses: Iterable[Sequence[Stretch]]) -> Iterator[Estimate]:
        """The forecast from any estimate, along a course of the inputs for each step.

        A difference equation takes the hull of a course. The observer is unchanged.
        """
        model, arguments, estimate, last = self.model, self.arguments, start, None
        if self._program.horizon:
            self._program.horizon.mark(start._trail)
        for course in courses:
            if course is not last or model.clock:
                if model.is_continuous:
                    given = arguments.of_course(estimate.step, course)
                else:
                    given = arguments.of_bounds(estimate.step, hulls(s.inputs for s in course))
                given, last = given._replace(is_forecast=True), course
            yield (estimate := self.advance(estimate, given))

    @property
    def swept(self) -> tuple[BoxGroup, ...]:
        """What holds the state during the last move; for a difference equation, at its end."""
        return self._estimate.swept

    def adopt(self, groups: Sequence[BoxGroup], step: int = 0) -> Estimate:
        """Go on from a set that is known in another way, such as a `BoxCollection`."""
        names, program = self.model.state_names, self._program
        parts = [
            project(groups, [names[state] for state in group], budget)
            for group, budget in zip(
                program.groups, program.plan.groups["budget"].tolist(), strict=True
            )
        ]
        return self._hold(program.of_boxes(parts), _OK, step, self._estimate.epoch)

    def reset(self, initial: Mapping[str, Bound] | None = None) -> Estimate:
        """Start a new epoch from the model's initial box, with `initial` replacing parts of it."""
        data = self._program.single_box(self.initial_box(initial)) if initial else self._initial
        return self._hold(data, _OK, 0, self._estimate.epoch + 1)

    def lose_track(self) -> Estimate:
        """Start a new epoch knowing nothing: from the ranges if there are any, else unverified."""
        status = _OK if self.model.can_restart else Status.UNVERIFIED
        anywhere = self._program.single_box(self.model.ranges)
        return self._hold(anywhere, status, 0, self._estimate.epoch + 1)

    def distrust(self) -> Estimate:
        """Give up the guarantee: restart from the ranges if there are any, else run unverified."""
        self._estimate = self._stepper.distrusted(self._estimate)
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

    def _hold(self, data: Floats, status: Status, step: int, epoch: int) -> Estimate:
        """Go on from a set that does not follow from the last one."""
        unenclosed = self.unenclosed_steps
        self._estimate = Estimate(self._program, data, status, step, epoch, status)
        self._estimate._flow = FlowMemory((), unenclosed)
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
