"""The observer as Python sees it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from .. import limits
from ..errors import InputError
from ..interval.jit import Floats, entry_point
from ..model.evaluator import tape_runner
from ..model.model import Bound, Model
from ..text import suggestion
from .arguments import NO_READINGS, NO_VALUES, Applied, Arguments, Readings, once, whole_number
from .arguments import Values as Values
from .cut import cut
from .estimate import Estimate, Status
from .grouping import Groups, automatic_groups, named_groups
from .horizon.choice import automatic_horizon
from .horizon.horizon import Entry, Horizon, Trail
from .layout import NEXT_STEP, NO_JOB, STAY, Given
from .program import Options, Program
from .step import advance

STRATEGIES = ("paper", "tight")

_OK = Status.OK
_NOTHING: Applied = frozenset()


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
        self.unenclosed_steps = 0  # on which the flow of a differential equation was not enclosed
        self._program = program = Program(model, _groups(model, options.tight, groups), options)
        self._arguments = Arguments(model)
        given = Given(STAY, NO_VALUES, NO_VALUES, *NO_READINGS)
        self._advance = entry_point(
            advance, program.machine, program.plan, program.scratch, NO_VALUES, given
        )
        if program.horizon:
            self._cut = entry_point(cut, program.plan, *[NO_VALUES] * 4)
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
        unknown = self._arguments.unknown_inputs
        return self._update(STAY, unknown, unknown, self._arguments.readings(y))

    def step(self, u: Values = None, y: Values = None) -> Estimate:
        """Move on by one step under the input u, and apply the new step's readings y.

        Both are mappings by name, or arrays in the model's order with NaN for no value.
        """
        inputs = self._arguments.inputs(u)
        return self._update(NEXT_STEP, inputs, inputs, self._arguments.readings(y))

    def update(
        self,
        inputs: Sequence[Bound] | None,
        readings: Sequence[tuple[int, float, float]],
    ) -> Estimate:
        """`step` with intervals for values, or `correct` if `inputs` is None.

        A reading is (index of the measurement, lower, upper); one measurement may have several.
        """
        lower = upper = self._arguments.unknown_inputs
        if inputs is not None:
            lower, upper = self._arguments.input_bounds(inputs)
        self._program.reserve(len(readings))
        move = STAY if inputs is None else NEXT_STEP
        return self._update(move, lower, upper, self._arguments.reading_bounds(readings))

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

    def _update(self, move: int, u_lower: Floats, u_upper: Floats, readings: Readings) -> Estimate:
        """Refine, predict and contract the boxes in one call; then tighten by the horizon."""
        program, previous = self._program, self._estimate
        data, status, epoch = previous._data.copy(), previous._resumes, previous.epoch
        step, applied, trail = previous.step + (move == NEXT_STEP), _NOTHING, None
        if status is _OK and previous.status is not _OK:
            epoch += 1
        if outliers := self.model.outliers:
            applied, readings = once(_NOTHING if move else previous._applied, readings)
        given = (move, u_lower, u_upper, *readings)
        empty = self._advance(program.machine, program.plan, program.scratch, data, given)  # type: ignore[arg-type]
        if program.horizon and not empty:
            trail = self._tighten(program.horizon, data, Given(*given))
            empty = trail is None
        if empty:
            self._estimate = self._after_inconsistency(Given(*given), step, epoch)
            return self._estimate
        wrong = self._wrong_readings() if outliers else ()
        if outliers and move != NEXT_STEP:
            wrong = previous.wrong_readings + wrong
        self._estimate = Estimate(program, data, status, step, epoch, status, wrong, applied, trail)
        return self._estimate

    def _tighten(self, horizon: Horizon, data: Floats, given: Given) -> Trail | None:
        """Cut the boxes in `data` by the horizon's bounds. None if nothing is left of them."""
        program, previous, hull = self._program, self._estimate, slice(2 * len(self.model.states))
        drive = None
        if given.move != STAY:
            inputs = self._arguments.enclosed(given.input_lower, given.input_upper)
            drive = np.append(self.model.period, inputs)[np.newaxis]
        readings = given.which, given.lower.copy(), given.upper.copy(), program.scratch.at_readings
        entry = Entry(previous._data[hull].copy(), data[hull].copy(), drive, *readings)
        trail, lower, upper = horizon.add(previous._trail, entry)
        return None if self._cut(program.plan, program.machine.alive, data, lower, upper) else trail

    def _after_inconsistency(self, given: Given, step: int, epoch: int) -> Estimate:
        """Nothing agrees with the readings. Go on from the ranges, or from the bare prediction."""
        program, data, restart = self._program, self._estimate._data.copy(), self.model.can_restart
        bare = Given(*given[:3], *NO_READINGS)
        if restart or self._advance(program.machine, program.plan, program.scratch, data, bare):
            data = program.single_box(self.model.ranges)
        resumes = _OK if restart else Status.UNVERIFIED
        return Estimate(program, data, Status.INCONSISTENT, step, epoch, resumes)

    def _wrong_readings(self) -> tuple[str, ...]:
        jobs = self._program.scratch.jobs
        jobs = jobs[: int(np.argmax(jobs["reading"] == NO_JOB))]
        wrong = dict(jobs[["reading", "measurement"]][jobs["wrong"] > 0].tolist())
        return tuple(self.model.measurement_names[wrong[reading]] for reading in sorted(wrong))


def _horizon(model: Model, strategy: str, given: int | None) -> int:
    if given is None:
        return automatic_horizon(model) if strategy == "tight" else 0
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
    return named or automatic_groups(model)
