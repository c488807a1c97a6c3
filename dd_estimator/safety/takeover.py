"""Completing an estimator's set with the states that only the model of the base has."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from ..model.model import Bound, Model
from ..observer.estimate import BoxGroup
from ..timeline.timing import SECOND
from .commands import Commands, Sent
from .motion import sources_of
from .sweep import Sweep, as_group, sweep_of

MEMORY = 10 * SECOND  # of commands, from which speeds are found again after a gap in the estimates


def completed(
    model: Model, groups: Sequence[BoxGroup], needed: Collection[str] = ()
) -> list[BoxGroup]:
    """With a group for each state that these lack, at its range. A `needed` one gets none."""
    given = {name for group in groups for name in group.states} | set(needed)
    ranges = {s.name: s.range for s in model.states if s.range and not s.angle}
    return [*groups, *(_alone(name, own) for name, own in ranges.items() if name not in given)]


def _alone(state: str, bound: Bound) -> BoxGroup:
    return BoxGroup((state,), *np.reshape(bound, (2, 1, 1)))


class Takeover:
    """An estimator that moves by odometry has no speeds, so they are bounded from the commands.

    They start at their ranges, and follow every command that was sent since.
    """

    def __init__(self, model: Model, constrained: Collection[str], commands: Commands) -> None:
        self._model, self._constrained, self._commands = model, constrained, commands
        self._period = model.period * SECOND
        self._names: tuple[str, ...] = ()
        self._sweep: Sweep | None = None
        self._known: tuple[int, list[BoxGroup]] | None = None  # a stamp, and the bounds then

    def needs_commands_from(self, now: int) -> int:
        """The time before which the commands may be forgotten."""
        return max(self._known[0], now - MEMORY) if self._known else now - MEMORY

    def complete(self, stamp: int, groups: Sequence[BoxGroup], plan: list[Sent]) -> list[BoxGroup]:
        """The set at `stamp`, with bounds on the states that it lacks."""
        lacking = completed(self._model, groups, self._constrained)[len(groups) :]
        if not lacking or self._model.clock:
            self._known = stamp, []
            return [*groups, *lacking]
        wanted = [group.states[0] for group in lacking]
        if (names := sources_of(self._model, wanted)) != self._names or not self._sweep:
            self._names, self._sweep, self._known = names, sweep_of(self._model, names, (), 1), None
        if not self._known or not stamp - MEMORY <= self._known[0] <= stamp:
            self._known = stamp - MEMORY, []
        (since, known), sweep = self._known, self._sweep
        steps = int((stamp - since) / self._period)
        courses = self._commands.courses(plan, since, range(steps + 1))
        past = sweep.follow(sweep.start(self._with_ranges(known), 0), courses[:-1])
        if not past or not (last := sweep.follow(past[1], courses[-1:])):
            self._known = None
            return [*groups, *lacking]
        reached = since + round(steps * self._period)
        self._known = reached, [as_group(names, past[1].boxes)]
        now = as_group(names, past[1].boxes if reached == stamp else last[0]).merged(1)
        columns = [names.index(name) for name in wanted]
        return [*groups, BoxGroup(tuple(wanted), now.lower[:, columns], now.upper[:, columns])]

    def _with_ranges(self, known: list[BoxGroup]) -> list[BoxGroup]:
        given = {name for group in known for name in group.states}
        pairs = zip(self._model.state_names, self._model.ranges, strict=True)
        return [*known, *(_alone(name, own) for name, own in pairs if name not in given)]
