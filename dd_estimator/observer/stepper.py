"""From one estimate to the next: the step, and the compiled loop over it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..interval.compiler.jit import Floats, address_of, entry_point
from ..interval.machine import aligned_zeros
from .arguments import NO_VALUES, Arguments, StepInput
from .estimate import Estimate, FlowMemory, Status
from .kernels.layout import FURTHER, NEXT_STEP
from .kernels.step import advance
from .offsets.drift import no_tables
from .offsets.widen import Tables
from .outliers import certainly_wrong, without_repeats, wrong_numbers
from .poses.tracker import Tracker
from .program import Program
from .replay.loop import SPOILED, WRONG_READING, Steps, run_steps
from .replay.runs import Run
from .stages import BoxStage, FlowStage, HorizonStage, Stage

_OK, _INCONSISTENT = Status.OK, Status.INCONSISTENT
_NUMBERS_PER_CALL = 2**20  # in the estimates of a compiled run: some tens of milliseconds


class Stepper:
    """A model's step, put together from the stages that it needs. It holds no estimate."""

    def __init__(self, program: Program, arguments: Arguments) -> None:
        self._program, self._arguments, self.model = program, arguments, program.model
        model, self._boxes = program.model, BoxStage(program)
        self._stages: list[Stage] = [
            FlowStage(program, self._boxes) if program.carrier else self._boxes,
            *([Tracker(program, model.pose)] if model.pose else []),
            *([HorizonStage(program, program.horizon)] if program.horizon else []),
        ]
        self._needs_drive = bool(program.horizon or program.carrier or model.clock)
        self._minds_repeats = bool(model.outliers or model.pose)
        self.can_loop = not (self._needs_drive or model.pose or model.read_drivers)
        self._loop: tuple[Callable[..., tuple[int, int]], int] | None = None

    def advance(self, previous: Estimate, given: StepInput) -> Estimate:
        """Predict and correct the boxes, locate the pose, tighten. Neither argument changes."""
        new = self._following(previous, given.move)
        if self._minds_repeats:
            given = without_repeats(previous, new, given)
        if self._needs_drive:
            given = self._arguments.with_drive(previous.step, given)
        for stage in self._stages:
            if not stage.apply(previous, new, given):
                return self._after_inconsistency(previous, new, given)
        if self.model.outliers:
            new.wrong_readings = certainly_wrong(previous, new, given)
        return new

    def distrusted(self, estimate: Estimate) -> Estimate:
        """What is left without this one's guarantee: the ranges, or else the same, unverified."""
        if not self.model.can_restart:
            new = estimate.with_status(Status.UNVERIFIED)
            new._resumes = Status.UNVERIFIED
            return new
        anywhere = self._program.single_box(self.model.ranges)
        new = Estimate(self._program, anywhere, _OK, 0, estimate.epoch + 1, _OK)
        new._flow = FlowMemory((), estimate._flow.unenclosed_steps)
        return new

    def loop(
        self, start: Estimate, steps: Steps, first: int, kept: Floats, tables: Tables
    ) -> Estimate:
        """`advance` from row `first` on, in one call. A row of `kept` gets a step's first numbers.

        It only takes steps that keep the status, and returns `start` if the next needs `advance`.
        """
        if not self.can_loop or start.status is not start._resumes:
            return start
        program, (run, step) = self._program, self.load_loop()
        data = aligned_zeros(program.size)
        data[:] = start._data
        arrays = program.machine, program.plan, program.scratch
        done, ending = run(step, *arrays, tables, steps, first, data, kept)
        if not done:
            return start
        if ending == SPOILED:
            return self.loop(start, steps, first, kept[:done], tables)
        last = Estimate(program, data, start.status, start.step + done, start.epoch, start.status)
        if self.model.outliers:
            last._applied = steps.applied(first + done - 1)
            last.wrong_readings = wrong_numbers(program, {}) if ending == WRONG_READING else ()
        return last

    def run(self, start: Estimate, u: Floats, y: Floats, result: Run) -> Estimate:
        """`loop` over a regular log, for few enough steps that signals get in."""
        if not self.can_loop:
            return start
        first = start.step + 1
        end = min(len(y), first + _NUMBERS_PER_CALL // self._program.size + 1)
        steps = Steps.regular(u[first - 1 : end - 1], y[first:end])
        last = self.loop(start, steps, 0, result.hulls[first:end], no_tables())
        result.mark(slice(first, last.step + 1), start.status)
        return last

    def load_loop(self) -> tuple[Callable[..., tuple[int, int]], int]:
        """The loop's kernel and the step's address. Only replays pay for compiling it."""
        if not self._loop:
            none = np.zeros((0, 0))
            arguments = (
                *self._boxes.example[:3],
                no_tables(),
                Steps.regular(none, none),
                0,
                NO_VALUES,
            )
            run = entry_point(run_steps, 0, *arguments, none)
            self._loop = run, address_of(advance, *self._boxes.example)
        return self._loop

    def _following(self, previous: Estimate, move: int) -> Estimate:
        """A copy to work on, with the step, status and epoch that it has if it stays consistent."""
        status = resumes = previous._resumes
        epoch = previous.epoch
        if previous.status is not _OK:
            if move == FURTHER and previous.status is _INCONSISTENT:
                status = _INCONSISTENT
            elif status is _OK:
                epoch += 1
        step = previous.step + (move == NEXT_STEP)
        new = Estimate(self._program, previous._data.copy(), status, step, epoch, resumes)
        new._flow = previous._flow
        return new

    def _after_inconsistency(
        self, previous: Estimate, failed: Estimate, given: StepInput
    ) -> Estimate:
        """Nothing agrees with the readings. Go on from the ranges, or from the bare prediction."""
        program, restart = self._program, self.model.can_restart
        resumes, data = _OK if restart else Status.UNVERIFIED, previous._data.copy()
        new = Estimate(program, data, _INCONSISTENT, failed.step, failed.epoch, resumes)
        new.cause, new._flow = failed.cause, failed._flow._replace(tubes=())
        new._track = failed._track if failed._track and failed._track.is_doubted else None
        if restart or not self._stages[0].apply(
            previous, new, StepInput(*given[:3], drive=given.drive)
        ):
            new._data, new._flow = (
                program.single_box(self.model.ranges),
                new._flow._replace(tubes=()),
            )
        return new
