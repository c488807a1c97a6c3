"""Asking the guard about a recorded drive, as often as the report has time for."""

from __future__ import annotations

from collections import Counter

from ...errors import InputError
from ...logs.replay import Row
from ...model.model import Model
from ...safety.guard import Decision
from ...safety.rehearsal import DriveStep, Rehearsal, outcome
from .events import Event

_EVERY_STEP, _LONGEST_STRIDE = 600, 10  # steps
_EVENTS = {"slowed": Event.SLOWED, "escaping": Event.SLOWED, "stopped": Event.STOPPED}


class Guarding:
    """The stock guard decides on every `stride` steps, and that stands for the steps between."""

    def __init__(self, model: Model, steps: int) -> None:
        self.stride = min(-(-steps // _EVERY_STEP), _LONGEST_STRIDE)
        self.outcomes = Counter[str]()  # of the decisions, which are taken only in motion
        self.obstacle = ""  # why the guard cannot be asked about this model
        self._rehearsal: Rehearsal | None = None
        self._decision: Decision | None = None
        try:
            self._rehearsal = Rehearsal(model)
        except InputError as error:
            self.obstacle = str(error)

    def add(self, row: Row, events: dict[Event, str]) -> None:
        if not self._rehearsal:
            return
        result, estimate, is_due = (
            row.result,
            row.result.estimate,
            not row.result.step % self.stride,
        )
        odometry = estimate.location.odometry if estimate.location else None
        moment = DriveStep(result.stamp, estimate.status, estimate.groups, odometry)
        decision = self._rehearsal.add(moment, decide=is_due)
        if is_due:
            self._decision = decision
            self.outcomes.update([outcome(decision)] if decision else [])
        if self._decision and (event := _EVENTS.get(outcome(self._decision))):
            events[event] = self._decision.reason
