"""Passing as much of each command as provably keeps every constraint, whenever the stop comes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..errors import InputError
from ..model.model import Bound, Model
from ..observer.estimate import BoxGroup, Status
from ..text import listing, suggestion
from ..timeline.timing import SECOND
from .commands import Commands
from .look_ahead import steps_for
from .options import GuardOptions as GuardOptions
from .proof import Attempt, Origin, Proof
from .speeds import SpeedsFromCommands
from .sweep import InputSteps
from .watch import Watch, default_max_age

NO_COMMAND = "no command has come lately"
_LEVELS = 16  # the fractions of a command that are tried
_FLOAT32 = 1 + 2.0**-23  # a limit that went through single precision may be this much too large


class _Start(NamedTuple):
    stamp: int
    origin: Origin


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
        self._sent = Commands(model, self._inputs(self._stop), delay, options.command_time)
        self._proof = proof = Proof(model, conditions, commanded, options)
        speeds = [proof.motion.names[row] for row in proof.motion.speeds]
        self._speeds = SpeedsFromCommands(
            model, speeds, proof.constrained, self._sent, options.rest_speed
        )
        self.drifting = proof.rest.drifting  # the states that may move while the robot is at rest
        self._start: _Start | None = None
        self._newest: list[tuple[int, dict[str, float]]] = []  # the last two commands, and when
        self._level = _LEVELS  # of the last command that was judged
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
                whole = self._speeds.complete(stamp, groups, plan)
                self._start = _Start(stamp, self._proof.origin(whole, step))
            except InputError as error:
                self._watch.object(str(error))

    def stop_until_next_estimate(self, reason: str) -> None:
        """Make every decision a stop with this reason, until `observe` is called again."""
        self._watch.object(reason)

    object = stop_until_next_estimate  # its released name

    def decide(
        self, now: int, command: Mapping[str, float] | None, steady: float | None = None
    ) -> Decision:
        """What to send now, which is taken to be sent. None stands for a silent source."""
        self.swept = None
        reason = self._watch.objection(now, now / SECOND if steady is None else steady)
        if start := self._start:
            if start.stamp <= now + self._model.period * SECOND:
                now = max(now, start.stamp)  # an estimate shows that its time has come
            elif not reason:
                reason = "the estimate is ahead of the clock"
        if (reason := reason or self._fault(command)) or not start or not command:
            decision = Decision(dict(self._stop), 0.0, reason)
        else:
            decision = self._within_ranges(now, command, start)
        self.note_sent(now, decision.command)
        return decision

    def too_late(self, seconds: float) -> Decision:
        """The stop to send in place of the last decision, which took longer than it may."""
        then, before = self._newest[-1][0], self._newest[0][1]
        self.note_sent(then, before)  # which stood meanwhile
        self.note_sent(then + round(seconds * SECOND), self._stop)
        self.swept, allowed = None, self.options.decision_time
        reason = f"the decision took {seconds:.3f} s, and decision_time is {allowed:g}"
        return Decision(dict(self._stop), 0.0, reason)

    def note_sent(self, now: int, command: Mapping[str, float]) -> None:
        """Add a command to those that the base may follow. `decide` does so for its result."""
        oldest = min(now - round(self._max_age * SECOND), self._speeds.needs_commands_from(now))
        self._sent.add(now, self._inputs(command), oldest)
        self._newest = [*self._newest[-1:], (now, dict(command))]

    def _fault(self, command: Mapping[str, float] | None) -> str:
        if command is None:
            return NO_COMMAND
        for name in self._stop:
            if not math.isfinite(value := float(command.get(name, math.nan))):
                return f"the command {name} = {value:g} is not a finite number"
        return ""

    def _inputs(self, command: Mapping[str, float]) -> list[Bound]:
        return [(command[n],) * 2 if n in command else bound for n, bound in self._ranges.items()]

    def _within_ranges(self, now: int, command: Mapping[str, float], start: _Start) -> Decision:
        """A command beyond a range is first scaled down as a whole, which keeps its curve."""
        share, excess, wish = 1.0, "", {name: float(command[name]) for name in self._stop}
        for name, value in wish.items():
            lower, upper = self._ranges[name]
            limit = upper if value > 0 else lower
            if abs(value) * share > abs(limit) * _FLOAT32:
                share = abs(limit / value)
                excess = f"the command {name} = {value:g} is not within [{lower:g}, {upper:g}]"
        for name, value in wish.items():
            wish[name] = min(max(share * value, self._ranges[name][0]), self._ranges[name][1]) + 0.0
        decision = self._largest(now, wish, start)
        if not excess:
            return decision
        reason = "; ".join(filter(None, [decision.reason, f"limited: {excess}"]))
        return decision._replace(fraction=share * decision.fraction, reason=reason)

    def _largest(self, now: int, command: dict[str, float], start: _Start) -> Decision:
        """A smaller fraction allows fewer inputs, so it is never less safe, and halving works.

        The search begins at the last answer, which seldom changes by much.
        """
        if not any(command.values()):
            return Decision(command, 1.0)
        proof, age = self._proof, (now - start.stamp) / SECOND
        # The steps that are over cannot be changed, and are the same for every fraction.
        over = math.floor(age / self._model.period)
        ahead = range(over, steps_for(self._model, age + self._reach))
        extra = ahead.stop - steps_for(self._model, age + self.options.look_ahead)

        def scaled(fraction: float) -> dict[str, float]:
            return {name: fraction * value + 0.0 for name, value in command.items()}

        def courses(fraction: float, steps: range) -> InputSteps:
            plan = self._sent.plan(now, self._inputs(scaled(fraction)))
            return self._sent.courses(plan, start.stamp, steps)

        if not (present := proof.after(start.origin, courses(0.0, range(over)))):
            return Decision(scaled(0.0), 0.0, "the commands sent lead out of the model's ranges")
        slow, touched = self._escape_fraction(command), Attempt(proof.touched(present))
        levels = [k / _LEVELS for k in range(_LEVELS + 1)]
        if slow:
            levels[max(int(slow * _LEVELS), 1)] = slow
        if touched.risks:  # then only an escape can pass
            levels = [level for level in levels if level <= slow]
        proved, refused, best, worst = 0, len(levels), Attempt([]), touched
        tried = guess = min(max(self._level, 1), len(levels) - 1)
        while tried > proved:
            fraction = levels[tried]
            trial = proof.trial(
                present, courses(fraction, ahead), extra, may_escape=fraction <= slow
            )
            if trial.swept:
                proved, best = tried, trial
            else:
                refused, worst = tried, trial
            is_near = tried == guess < _LEVELS  # then its neighbour comes next
            tried = (proved + refused) // 2
            if is_near and tried > proved:
                tried = guess + 1 if trial.swept else guess - 1
        fraction, self.swept, self._level = levels[proved], best.swept, proved
        if fraction == 1 and not best.risks:
            return Decision(command, 1.0)
        causes = listing(best.risks or worst.risks) + proof.doubt(start.origin)
        if best.risks:
            return Decision(scaled(fraction), fraction, f"escaping slowly from {causes}", True)
        if fraction:
            return Decision(scaled(fraction), fraction, f"slowed to {fraction:.0%} for {causes}")
        return Decision(scaled(0.0), 0.0, f"stopped for {causes}{worst.why_no_escape}")

    def _escape_fraction(self, command: Mapping[str, float]) -> float:
        """The largest fraction that keeps each input within the share `escape` of its range."""
        room = min(max(map(abs, self._ranges[n])) / abs(v) for n, v in command.items() if v)
        return min(1.0, self.options.escape * room) if self.options.escape else 0.0
