"""From one estimate to the next: the step, and the compiled loop over it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..interval.compiler.jit import Floats, address_of, entry_point
from ..interval.machine import aligned_zeros
from ..sensors.protocol import Sensed
from .arguments import NO_READINGS, NO_VALUES, Arguments, Readings, once
from .estimate import Estimate, Status
from .horizon.horizon import Addition
from .kernels.cut import cut
from .kernels.layout import FURTHER, NEXT_STEP, NO_JOB, STAY, Given
from .kernels.step import advance
from .offsets.drift import no_tables
from .offsets.widen import Tables
from .poses.tracker import Tracker
from .program import Program
from .replay.loop import SPOILED, WRONG_READING, Steps, run_steps
from .replay.runs import Run

_OK, _INCONSISTENT = Status.OK, Status.INCONSISTENT
_NUMBERS_PER_CALL = 2**20  # in the estimates of a compiled run: some tens of milliseconds


class Stepper:
    """Each stage of a step changes the new estimate in place, and says whether any is left."""

    def __init__(self, program: Program, arguments: Arguments) -> None:
        self._program, self._arguments, self.model = program, arguments, program.model
        self.unenclosed_steps, model = 0, program.model
        self.ahead = False  # whether the steps are a forecast
        self.tracker = Tracker(program, model.pose) if model.pose else None
        # Whether a step is a single call of the kernel.
        self.is_plain = not (program.horizon or program.carrier or model.clock or self.tracker)
        self.can_loop = self.is_plain and not model.read_drivers
        given = Given(STAY, NO_VALUES, NO_VALUES, *NO_READINGS)
        self.example = program.machine, program.plan, program.scratch, NO_VALUES, given
        self._advance = entry_point(advance, *self.example)
        self._loop: tuple[Callable[..., tuple[int, int]], int] | None = None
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
        sensed: Sequence[Sensed] | None = (),
    ) -> Estimate:
        """Predict, correct, locate, tighten. If nothing is left, an assumption is broken.

        `sensed` is None for a move that stops before the step.
        """
        new, outliers = self._following(previous, move), self.model.outliers
        if outliers:
            new._applied, readings = once(() if move else previous._applied, readings)
        given = (move, u_lower, u_upper, *readings)
        if self.is_plain:
            consistent = self._run_tapes(new, given)
        else:
            given, drive = self._driven(previous.step, Given(*given), drive)
            consistent = (
                self._predict_and_correct(new, given, drive)
                and self._locate(previous, new, given, sensed)
                and self._tighten(previous, new, given, drive)
            )
        if not consistent:
            return self._after_inconsistency(previous, new, Given(*given), drive)
        if outliers:
            earlier = () if move == NEXT_STEP else previous.wrong_readings
            by_horizon = {k: int(readings[0][k]) for k in new._trail.wrong} if new._trail else {}
            new.wrong_readings = (*earlier, *self.wrong_readings(by_horizon), *new.wrong_readings)
        return new

    def loop(
        self, start: Estimate, steps: Steps, first: int, kept: Floats, tables: Tables
    ) -> Estimate:
        """`update` from row `first` on, in one call. A row of `kept` gets a step's first numbers.

        It only takes steps that keep the status, and returns `start` if the next needs `update`.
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
            last.wrong_readings = self.wrong_readings() if ending == WRONG_READING else ()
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
            arguments = *self.example[:3], no_tables(), Steps.regular(none, none), 0, NO_VALUES
            run = entry_point(run_steps, 0, *arguments, none)
            self._loop = run, address_of(advance, *self.example)
        return self._loop

    def wrong_readings(self, others: Mapping[int, int] | None = None) -> tuple[str, ...]:
        """Those that the kernel's last call found, and `others`: each reading's measurement."""
        jobs = self._program.scratch.jobs
        jobs = jobs[: int(np.argmax(jobs["reading"] == NO_JOB))]
        wrong = dict(jobs[["reading", "measurement"]][jobs["wrong"] > 0].tolist()) | dict(
            others or {}
        )
        return tuple(self.model.measurement_names[wrong[reading]] for reading in sorted(wrong))

    def _following(self, previous: Estimate, move: int) -> Estimate:
        """A copy to work on, with the step, status and epoch that it has if it stays consistent."""
        status = resumes = previous._resumes
        epoch = previous.epoch
        if move == FURTHER and previous.status is _INCONSISTENT:
            status = _INCONSISTENT
        elif status is _OK and previous.status is not _OK:
            epoch += 1
        step = previous.step + (move == NEXT_STEP)
        new = Estimate(self._program, previous._data.copy(), status, step, epoch, resumes)
        new._tubes = previous._tubes
        return new

    def _driven(self, step: int, given: Given, drive: Floats | None) -> tuple[Given, Floats | None]:
        """The call with the time among its drivers, and the drive that `Moves` describes."""
        now, lower, upper = step * self.model.period, given.input_lower, given.input_upper
        if given.move and drive is None:
            bounds = self._arguments.enclosed(lower, upper, np.array([now, now]))
            drive = np.append(self.model.period, bounds)[np.newaxis]
        if self.model.clock:
            given = Given(given.move, np.append(lower, now), np.append(upper, now), *given[3:])
        return given, drive

    def _run_tapes(self, new: Estimate, given: tuple[object, ...]) -> bool:
        """Refine, predict, contract and prune, in one kernel. `given` is laid out as a `Given`."""
        program = self._program
        return not self._advance(program.machine, program.plan, program.scratch, new._data, given)  # type: ignore[arg-type]

    def _predict_and_correct(self, new: Estimate, given: Given, drive: Floats | None) -> bool:
        """A differential equation's flow comes between the refining and the readings."""
        if drive is None or not self._program.carrier:
            return self._run_tapes(new, given)
        if not self._run_tapes(new, Given(*given[:3], *NO_READINGS)):
            return False
        flowed, any_left = self._program.carry(new._data, drive)
        new._tubes = [own.tube.copy() for own in flowed]
        self.unenclosed_steps += not all(own.enclosed for own in flowed)
        return any_left and self._run_tapes(new, given._replace(move=STAY))

    def _locate(
        self, previous: Estimate, new: Estimate, given: Given, sensed: Sequence[Sensed] | None
    ) -> bool:
        """Follow the set of poses, if the model has one, and cut the boxes by it."""
        if not self.tracker:
            return True
        track = previous._track or self.tracker.start(previous)
        new._track = self.tracker.count_down(track) if given.move == NEXT_STEP else track
        read = given.move == FURTHER or not np.isnan(given.lower).all()
        return sensed is None or self.tracker.update(new._track, new, sensed, read=read)

    def _tighten(
        self, previous: Estimate, new: Estimate, given: Given, drive: Floats | None
    ) -> bool:
        """Cut the boxes by the horizon's bounds."""
        program, data, hull = self._program, new._data, slice(self._program.hull_size)
        if not program.horizon:
            return True
        addition = Addition(
            before=previous._data[hull].copy(),
            hull=data[hull].copy(),
            drive=drive,
            which=given.which,
            lower=given.lower.copy(),
            upper=given.upper.copy(),
            inputs=program.scratch.at_readings,
            ahead=self.ahead,
            step=new.step,
        )
        new._trail, lower, upper = program.horizon.add(previous._trail, addition)
        if lower[0] > upper[0]:
            return False
        return not self._cut(program.plan, program.machine.alive, data, lower, upper)

    def _after_inconsistency(
        self, previous: Estimate, failed: Estimate, given: Given, drive: Floats | None
    ) -> Estimate:
        """Nothing agrees with the readings. Go on from the ranges, or from the bare prediction."""
        program, restart = self._program, self.model.can_restart
        resumes, data = _OK if restart else Status.UNVERIFIED, previous._data.copy()
        new = Estimate(program, data, _INCONSISTENT, failed.step, failed.epoch, resumes)
        new.cause = failed.cause
        if restart or not self._predict_and_correct(new, Given(*given[:3], *NO_READINGS), drive):
            new._data, new._tubes = program.single_box(self.model.ranges), ()
        return new
