"""Passing only commands that provably keep every constraint, whenever the stop comes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ..errors import InputError
from ..model.model import Bound, Model
from ..observer.estimate import BoxGroup, Status
from ..text import listing, suggestion
from ..timeline.timing import SECOND
from .commands import Commands
from .look_ahead import steps_for
from .options import GuardOptions as GuardOptions
from .proof import Proof
from .sweep import Courses, Position
from .takeover import Takeover
from .watch import Watch, default_max_age

NO_COMMAND = "no command has come lately"
_SHARES = (1.0, 1 / 2, 1 / 4, 1 / 8, 1 / 16)
_FLOAT32 = 1 + 2.0**-23  # a limit that went through single precision may be this much too large


class _Start(NamedTuple):
    stamp: int
    position: Position


class Decision(NamedTuple):
    """`command` is what to send. `reason` is empty if that is what was asked for."""

    command: dict[str, float]
    fraction: float
    reason: str = ""
    escaping: bool = False


class Guard:
    """Give it each estimate, and send what `decide` returns at least every `command_time`.

    `commanded` names the inputs that commands set; a stop is 0 for each. Other inputs count as
    their ranges. Stamps are nanoseconds on the estimator's clock, and `steady` is seconds on one
    that never pauses.
    """

    def __init__(
        self,
        model: Model,
        conditions: Mapping[str, str],
        commanded: Sequence[str],
        options: GuardOptions | None = None,
    ) -> None:
        self.options = options = options or GuardOptions()
        self._ranges = {signal.name: signal.range for signal in model.inputs}
        if not conditions or not commanded:
            raise InputError("a guard needs constraints, and at least one input that is commanded")
        for name in commanded:
            if name not in self._ranges:
                raise InputError(f"'{name}' is not an input{suggestion(name, self._ranges)}")
            if not self._ranges[name][0] <= 0 <= self._ranges[name][1]:
                raise InputError(f"the range of '{name}' does not hold 0, which is the stop")
        self._model, self._stop = model, dict.fromkeys(commanded, 0.0)
        self._max_age = options.max_age or default_max_age(model)
        self._watch, delay = Watch(self._max_age), options.actuation_delay + options.decision_time
        self._reach = max(options.look_ahead, options.command_time + delay)
        steps_for(model, self._max_age + self._reach)
        stop = self._inputs(self._stop)
        self._sent = Commands(model, stop, delay, options.command_time)
        self._proof = Proof(model, conditions, commanded, stop, options)
        self._takeover = Takeover(model, self._proof.constrained, self._sent)
        self._start: _Start | None = None
        self._newest: list[tuple[int, dict[str, float]]] = []  # the last two commands, and when
        self.swept: BoxGroup | None = None  # where the last command may lead, if it moves

    def observe(
        self,
        stamp: int,
        status: str,
        groups: Sequence[BoxGroup],
        step: int = 0,
        steady: float | None = None,
    ) -> None:
        """Take an estimate, as its stamp, status, groups and step.

        It may lack states that have a range and are in no constraint, such as a base's speeds.
        """
        self._watch.heard(stamp, status, stamp / SECOND if steady is None else steady)
        if status == Status.OK:
            now = self._newest[-1][0] if self._newest else stamp
            plan = self._sent.plan(max(now, stamp), self._inputs(self._stop))
            try:
                whole = self._takeover.complete(stamp, groups, plan)
                self._start = _Start(stamp, self._proof.sweep.start(whole, step))
            except InputError as error:
                self._watch.object(str(error))

    def object(self, reason: str) -> None:
        """Stop until the next estimate."""
        self._watch.object(reason)

    def decide(
        self, now: int, command: Mapping[str, float] | None, steady: float | None = None
    ) -> Decision:
        """What to send now, which is taken to be sent. None stands for a silent source."""
        self.swept = None
        reason = self._watch.objection(now, now / SECOND if steady is None else steady)
        if not reason and self._start and self._start.stamp > now + self._model.period * SECOND:
            reason = "the estimate is ahead of the clock"
        if (reason := reason or self._fault(command)) or not self._start or not command:
            decision = Decision(dict(self._stop), 0.0, reason)
        else:
            within = {
                name: min(max(float(command[name]), self._ranges[name][0]), self._ranges[name][1])
                for name in self._stop
            }
            decision = self._largest(now, within, self._start)
        self._record(now, decision.command)
        return decision

    def too_late(self, seconds: float) -> Decision:
        """The stop to send in place of the last decision, which took longer than it may."""
        then, before = self._newest[-1][0], self._newest[0][1]
        self._record(then, before)  # which stood meanwhile
        self._record(then + round(seconds * SECOND), self._stop)
        self.swept, allowed = None, self.options.decision_time
        reason = f"the decision took {seconds:.3f} s, and decision_time is {allowed:g}"
        return Decision(dict(self._stop), 0.0, reason)

    def _record(self, now: int, command: dict[str, float]) -> None:
        oldest = min(now - round(self._max_age * SECOND), self._takeover.needs_commands_from(now))
        self._sent.add(now, self._inputs(command), oldest)
        self._newest = [*self._newest[-1:], (now, dict(command))]

    def _fault(self, command: Mapping[str, float] | None) -> str:
        if command is None:
            return NO_COMMAND
        for name in self._stop:
            value, (lower, upper) = float(command.get(name, math.nan)), self._ranges[name]
            if not (math.isfinite(value) and lower * _FLOAT32 <= value <= upper * _FLOAT32):
                return f"the command {name} = {value:g} is not within [{lower:g}, {upper:g}]"
        return ""

    def _inputs(self, command: Mapping[str, float]) -> list[Bound]:
        return [
            (command[n], command[n]) if n in command else own for n, own in self._ranges.items()
        ]

    def _largest(self, now: int, command: dict[str, float], start: _Start) -> Decision:
        """A smaller fraction allows fewer inputs, so it is never less safe, and halving works."""
        if not any(command.values()):
            return Decision(command, 1.0)
        proof, age = self._proof, (now - start.stamp) / SECOND
        # The steps that are over cannot be changed, and are the same for every fraction.
        over = max(math.floor(age / self._model.period), 0)
        ahead = range(over, steps_for(self._model, age + self._reach))

        def scaled(fraction: float) -> dict[str, float]:
            return {name: fraction * value + 0.0 for name, value in command.items()}

        def courses(fraction: float, steps: range) -> Courses:
            plan = self._sent.plan(now, self._inputs(scaled(fraction)))
            return self._sent.courses(plan, start.stamp, steps)

        present, fraction = start.position, 0.0
        if over:
            if not (past := proof.sweep.follow(present, courses(0.0, range(over)))):
                reason = "the commands sent lead out of the model's ranges"
                return Decision(scaled(0.0), 0.0, reason)
            present = past[1]
        # If the set touches a zone already, no fraction can pass.
        risks = proof.touched(present)
        for share in () if risks else _SHARES:
            trial = proof.trial(present, courses(fraction + share, ahead))
            if trial.risks:
                risks = trial.risks
                continue
            fraction, self.swept = fraction + share, trial.swept
            if fraction == 1:
                return Decision(command, 1.0)
        causes = listing(risks) + proof.doubt(start.position)
        if not fraction and self.options.escape:
            shares = (max(map(abs, self._ranges[n])) / abs(v) for n, v in command.items() if v)
            slow = min(1.0, self.options.escape * min(shares))
            if swept := proof.escape(
                present, courses(slow, ahead), partial(self._sent.lately, now)
            ):
                self.swept = swept
                return Decision(scaled(slow), slow, f"escaping slowly from {causes}", True)
        verb = f"slowed to {fraction:.0%}" if fraction else "stopped"
        return Decision(scaled(fraction), fraction, f"{verb} for {causes}")
