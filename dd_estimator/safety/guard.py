"""Passing only commands that, followed by a stop, provably keep every constraint."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError
from ..model.model import Bound, Model
from ..observer.estimate import BoxGroup, Estimate, Status
from ..text import listing, suggestion
from ..timeline.timing import SECOND
from .commands import Commands
from .constraints import Constraints
from .escape import Escape
from .look_ahead import LookAhead, Sets
from .watch import Watch, default_max_age

_HALVINGS = 4  # so a fraction is a multiple of 1/16


@dataclass(frozen=True)
class GuardOptions:
    """`parameters/table.py` describes each of these. Times are in seconds."""

    look_ahead: float = 1.0
    actuation_delay: float = 0.1
    command_time: float = 0.2
    max_age: float | None = None
    escape: float = 0.0
    guard_boxes: int = 32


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
        self._stop, self._constraints = (
            dict.fromkeys(commanded, 0.0),
            Constraints(model, conditions),
        )
        self._max_age = options.max_age or default_max_age(model)
        self._watch, self._ahead = Watch(self._max_age), LookAhead(model, options.guard_boxes)
        self._reach = max(options.look_ahead, options.command_time + options.actuation_delay)
        self._ahead.steps_for(self._max_age + self._reach)
        self._sent = Commands(
            model, self._inputs(self._stop), options.actuation_delay, options.command_time
        )
        self._escapes = {
            name: Escape(model, text) for name, text in conditions.items() if options.escape
        }
        self._start: tuple[int, Estimate] | None = None

    def observe(
        self,
        stamp: int,
        status: str,
        groups: Sequence[BoxGroup],
        step: int = 0,
        steady: float | None = None,
    ) -> None:
        """Take an estimate, as its stamp, status, groups and step."""
        self._watch.heard(stamp, status, stamp / SECOND if steady is None else steady)
        if status == Status.OK:
            try:
                self._start = stamp, self._ahead.start(groups, step)
            except InputError as error:
                self._watch.object(str(error))

    def object(self, reason: str) -> None:
        """Stop until the next estimate."""
        self._watch.object(reason)

    def decide(
        self, now: int, command: Mapping[str, float] | None, steady: float | None = None
    ) -> Decision:
        """What to send now, which is taken to be sent. None stands for a silent source."""
        reason = self._watch.objection(now, now / SECOND if steady is None else steady)
        if not reason and self._start and self._start[0] > now + self._ahead.model.period * SECOND:
            reason = "the estimate is ahead of the clock"
        if (reason := reason or self._fault(command)) or not self._start or not command:
            decision = Decision(dict(self._stop), 0.0, reason)
        else:
            decision = self._largest(
                now, {name: float(command[name]) for name in self._stop}, *self._start
            )
        self._sent.add(now, self._inputs(decision.command), now - round(self._max_age * SECOND))
        return decision

    def _fault(self, command: Mapping[str, float] | None) -> str:
        if command is None:
            return "no command has come lately"
        for name in self._stop:
            value, (lower, upper) = command.get(name, math.nan), self._ranges[name]
            if not (math.isfinite(value) and lower <= value <= upper):
                return f"the command {name} = {value:g} is not within [{lower:g}, {upper:g}]"
        return ""

    def _inputs(self, command: Mapping[str, float]) -> list[Bound]:
        return [
            (command[n], command[n]) if n in command else own for n, own in self._ranges.items()
        ]

    def _largest(
        self, now: int, command: dict[str, float], stamp: int, start: Estimate
    ) -> Decision:
        if not any(command.values()):
            return Decision(command, 1.0)
        ahead, age = self._ahead, (now - stamp) / SECOND
        # The steps that are over cannot be changed, and are the same for every fraction.
        over, steps = (
            max(math.floor(age / ahead.model.period), 0),
            ahead.steps_for(age + self._reach),
        )
        plan = self._sent.plan(now, self._inputs(self._stop))
        _, present = ahead.follow(start, self._sent.courses(plan, stamp, range(over)))
        if present.status is not Status.OK:
            return Decision(
                dict(self._stop), 0.0, "the commands sent lead out of the model's ranges"
            )

        def scaled(fraction: float) -> dict[str, float]:
            return {name: fraction * value for name, value in command.items()}

        def at_risk(fraction: float) -> tuple[list[str], Sets]:
            plan = self._sent.plan(now, self._inputs(scaled(fraction)))
            sets, last = ahead.follow(present, self._sent.courses(plan, stamp, range(over, steps)))
            if last.status is not Status.OK:
                return ["the model's ranges"], []
            sets = [present.groups, *sets]
            findings = self._constraints.check_each(sets)
            return [n for n, own in findings.items() if not all(f.margin > 0 for f in own)], sets

        if not (names := at_risk(1.0)[0]):
            return Decision(command, 1.0)
        fraction = 0.0
        for halving in range(1, _HALVINGS + 1):
            fraction += 0.0 if at_risk(fraction + 0.5**halving)[0] else 0.5**halving
        if not fraction and self._escapes:
            slow = min(
                1.0,
                *(
                    self.options.escape * max(map(abs, self._ranges[n])) / abs(v)
                    for n, v in command.items()
                    if v
                ),
            )
            touched, sets = at_risk(slow)
            inputs = self._inputs(scaled(slow))
            if sets and all(self._escapes[name].is_proven(sets, inputs) for name in touched):
                return Decision(scaled(slow), slow, f"escaping slowly from {listing(names)}", True)
        verb = f"slowed to {fraction:.0%}" if fraction else "stopped"
        return Decision(
            scaled(fraction) if fraction else dict(self._stop),
            fraction,
            f"{verb} for {listing(names)}",
        )
