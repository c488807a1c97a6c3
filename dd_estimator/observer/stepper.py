"""From one estimate to the next, by calling the kernels in their order."""

from __future__ import annotations

import numpy as np

from ..interval.compiler.jit import Floats, entry_point
from ..interval.machine import aligned_zeros
from ..model.flow.validated import Flowed
from .arguments import NO_READINGS, NO_VALUES, Applied, Arguments, Readings, once
from .estimate import Estimate, Status
from .horizon.horizon import Entry, Horizon, Trail
from .kernels.cut import cut
from .kernels.layout import FURTHER, INCONSISTENT, NEXT_STEP, NO_JOB, STAY, Given
from .kernels.step import advance
from .program import Program
from .replay.runs import Run

_OK = Status.OK
_ONE_STEP: Floats = np.zeros((0, 0))
_NUMBERS_PER_CALL = 2**20  # in the estimates of a compiled run: some tens of milliseconds
_NOTHING: Applied = ()


class Stepper:
    def __init__(self, program: Program, arguments: Arguments) -> None:
        self._program, self._arguments, self.model = program, arguments, program.model
        self.unenclosed_steps, model = 0, program.model
        self.ahead = False  # whether the steps are a forecast
        self.is_plain = not (program.horizon or program.carrier or model.clock)  # one call a step
        self.flowed: list[Flowed] = []  # of the last move
        given = Given(STAY, NO_VALUES, NO_VALUES, *NO_READINGS)
        self.example = program.machine, program.plan, program.scratch, NO_VALUES, given
        self._advance = entry_point(advance, *self.example)
        if program.horizon:
            self._cut = entry_point(cut, program.plan, *[NO_VALUES] * 4)

    def update(
        self,
        previous: Estimate,
        move: int,
        u_lower: Floats,
        u_upper: Floats,
        readings: Readings,
        drive: Floats | None = None,
    ) -> Estimate:
        """Refine, predict and contract the boxes; then tighten them by the horizon."""
        program = self._program
        data, status, epoch = previous._data.copy(), previous._resumes, previous.epoch
        step, applied, trail = previous.step + (move == NEXT_STEP), _NOTHING, None
        resumes = status
        if move == FURTHER and previous.status is Status.INCONSISTENT:
            status = previous.status
        elif status is _OK and previous.status is not _OK:
            epoch += 1
        if outliers := self.model.outliers:
            applied, readings = once(_NOTHING if move else previous._applied, readings)
        if self.is_plain:
            given = (move, u_lower, u_upper, *readings, _ONE_STEP)
            empty = self._advance(program.machine, program.plan, program.scratch, data, given)  # type: ignore[arg-type]
        else:
            given, drive = self._driven(previous.step, move, u_lower, u_upper, readings, drive)
            empty = self._advance_along(data, Given(*given), drive)
            if program.horizon and not empty:
                trail = self._tighten(program.horizon, previous, data, Given(*given), drive)
                empty = trail is None
        if empty:
            return self._after_inconsistency(previous, Given(*given), drive, step, epoch)
        wrong = self.wrong_readings() if outliers else ()
        if outliers and move != NEXT_STEP:
            wrong = previous.wrong_readings + wrong
        return Estimate(program, data, status, step, epoch, resumes, wrong, applied, trail)

    def run(self, start: Estimate, u: Floats, y: Floats, result: Run) -> Estimate:
        """Some steps in one call, short enough for signals to get in.

        It leaves any change of status to `update`, and under `outliers` the last step too.
        """
        program, first = self._program, start.step + 1
        if not self.is_plain or self.model.read_drivers or start.status is not start._resumes:
            return start
        last, which = len(y) - bool(self.model.outliers), np.arange(y.shape[1])
        steps = min(last - first, _NUMBERS_PER_CALL // program.size + 1)
        while steps > 0:
            rows, data = slice(first, first + steps), aligned_zeros(program.size)
            data[:] = start._data
            inputs, readings = u[first - 1 : rows.stop - 1].ravel(), y[rows].ravel()
            given = Given(NEXT_STEP, inputs, inputs, which, readings, readings, result.hulls[rows])
            left = self._advance(program.machine, program.plan, program.scratch, data, given)
            if not left:
                result.mark(rows, start.status)
                return Estimate(
                    program, data, start.status, start.step + steps, start.epoch, start.status
                )
            steps -= left
        return start

    def _driven(
        self,
        step: int,
        move: int,
        lower: Floats,
        upper: Floats,
        readings: Readings,
        drive: Floats | None,
    ) -> tuple[Given, Floats | None]:
        """The call with the time among its drivers, and the drive that `Moves` describes."""
        now = step * self.model.period
        if move and drive is None:
            bounds = self._arguments.enclosed(lower, upper, np.array([now, now]))
            drive = np.append(self.model.period, bounds)[np.newaxis]
        if self.model.clock:
            lower, upper = np.append(lower, now), np.append(upper, now)
        return Given(move, lower, upper, *readings), drive

    def _advance_along(self, data: Floats, given: Given, drive: Floats | None) -> int:
        program = self._program
        arrays = program.machine, program.plan, program.scratch, data
        if drive is not None and program.carrier:
            if self._advance(*arrays, Given(*given[:3], *NO_READINGS)):
                return INCONSISTENT
            self.flowed, any_left = program.carry(data, drive)
            self.unenclosed_steps += not all(flowed.enclosed for flowed in self.flowed)
            if not any_left:
                return INCONSISTENT
            given = given._replace(move=STAY)
        return self._advance(*arrays, given)

    def _tighten(
        self, horizon: Horizon, previous: Estimate, data: Floats, given: Given, drive: Floats | None
    ) -> Trail | None:
        """Cut the boxes in `data` by the horizon's bounds. None if nothing is left of them."""
        program, hull = self._program, slice(2 * len(self.model.states))
        readings = given.which, given.lower.copy(), given.upper.copy(), program.scratch.at_readings
        entry = Entry(previous._data[hull].copy(), data[hull].copy(), drive, *readings, self.ahead)
        trail, lower, upper = horizon.add(previous._trail, entry)
        return None if self._cut(program.plan, program.machine.alive, data, lower, upper) else trail

    def _after_inconsistency(
        self, previous: Estimate, given: Given, drive: Floats | None, step: int, epoch: int
    ) -> Estimate:
        """Nothing agrees with the readings. Go on from the ranges, or from the bare prediction."""
        program, data, restart = self._program, previous._data.copy(), self.model.can_restart
        if restart or self._advance_along(data, Given(*given[:3], *NO_READINGS), drive):
            data = program.single_box(self.model.ranges)
        resumes = _OK if restart else Status.UNVERIFIED
        return Estimate(program, data, Status.INCONSISTENT, step, epoch, resumes)

    def wrong_readings(self) -> tuple[str, ...]:
        """Those that the last call of the kernel has found."""
        jobs = self._program.scratch.jobs
        jobs = jobs[: int(np.argmax(jobs["reading"] == NO_JOB))]
        wrong = dict(jobs[["reading", "measurement"]][jobs["wrong"] > 0].tolist())
        return tuple(self.model.measurement_names[wrong[reading]] for reading in sorted(wrong))
