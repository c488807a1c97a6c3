"""The stages of a step. The set of poses is one too, in `poses/tracker.py`."""

from __future__ import annotations

from typing import Protocol

from ..interval.compiler.jit import entry_point
from .arguments import NO_READINGS, NO_VALUES, StepInput
from .estimate import Estimate, FlowMemory
from .horizon.horizon import Addition, Horizon
from .kernels import step
from .kernels.cut import cut
from .kernels.layout import STAY, Given
from .program import Program


class Stage(Protocol):
    def apply(self, previous: Estimate, new: Estimate, given: StepInput, /) -> bool:
        """Narrow `new`, which is the step's own copy of `previous`. False if no state is left.

        A stage remembers nothing itself. What it needs at the next step, it puts into `new`.
        """
        ...


class BoxStage:
    """Divide, predict, contract and prune the boxes, in one kernel."""

    def __init__(self, program: Program) -> None:
        self._program, self._room = program, 0
        given = Given(STAY, NO_VALUES, NO_VALUES, *NO_READINGS)
        self.example = program.machine, program.plan, program.scratch, NO_VALUES, given
        self._kernel = entry_point(step.advance, *self.example)

    def apply(self, _previous: Estimate, new: Estimate, given: StepInput, /) -> bool:
        program = self._program
        if len(given.which) > self._room:
            self._room = len(given.which)
            program.reserve(self._room)
        scratch = program.scratch
        if given.drivers is not None:
            scratch = scratch._replace(at_readings=given.drivers)
        return not self._kernel(program.machine, program.plan, scratch, new._data, given[:6])  # type: ignore[arg-type]


class FlowStage:
    """The same for a move that the tapes cannot do: divide, follow the flow, then contract."""

    def __init__(self, program: Program, boxes: BoxStage) -> None:
        self._program, self._boxes = program, boxes

    def apply(self, previous: Estimate, new: Estimate, given: StepInput) -> bool:
        if given.drive is None:
            return self._boxes.apply(previous, new, given)
        if not self._boxes.apply(previous, new, StepInput(*given[:3])):
            return False
        flowed, any_left = self._program.carry(new._data, given.drive)
        _, count, last = previous._flow
        if last != new.step and not all(group.enclosed for group in flowed):
            count, last = count + 1, new.step
        new._flow = FlowMemory([group.tube.copy() for group in flowed], count, last)
        return any_left and self._boxes.apply(previous, new, StepInput(STAY, *given[1:]))


class HorizonStage:
    """Add the step to the horizon's window, and cut the boxes by the bounds that it proves."""

    def __init__(self, program: Program, horizon: Horizon) -> None:
        self._program, self._horizon = program, horizon
        self._cut = entry_point(cut, program.plan, *[NO_VALUES] * 4)

    def apply(self, previous: Estimate, new: Estimate, given: StepInput) -> bool:
        program, hull = self._program, slice(self._program.hull_size)
        addition = Addition(
            before=previous._data[hull].copy(),
            hull=new._data[hull].copy(),
            drive=given.drive,
            which=given.which,
            lower=given.lower.copy(),
            upper=given.upper.copy(),
            inputs=program.scratch.at_readings if given.drivers is None else given.drivers,
            ahead=given.is_forecast,
            step=new.step,
        )
        new._trail, lower, upper = self._horizon.add(previous._trail, addition)
        if lower[0] > upper[0]:
            return False
        return not self._cut(program.plan, program.machine.alive, new._data, lower, upper)
