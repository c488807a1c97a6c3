"""Bounds on the base's speeds, from the commands sent."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..interval.compiler.jit import Floats
from ..model.model import Bound, Model
from ..observer.estimate import BoxGroup
from ..timeline.timing import SECOND
from .commands import Commands, Sent
from .motion import sources_of
from .sweep import Follower, as_array, as_group, sweep_of

MEMORY = 10 * SECOND  # of commands, from which speeds are found again after a gap in the estimates


def completed(
    model: Model, groups: Sequence[BoxGroup], needed: Collection[str] = ()
) -> list[BoxGroup]:
    """With a group for each state that these lack, at its range. A `needed` one gets none."""
    given = {name for group in groups for name in group.states} | set(needed)
    ranges = {s.name: s.range for s in model.states if s.range and not s.angle}
    return [*groups, *(_alone(name, bound) for name, bound in ranges.items() if name not in given)]


def _alone(state: str, bound: Bound) -> BoxGroup:
    return BoxGroup((state,), *np.reshape(bound, (2, 1, 1)))


class _Known(NamedTuple):
    stamp: int
    groups: list[BoxGroup]


class SpeedsFromCommands:
    """An estimator that moves by odometry has no speeds, and no other shows one to be exactly 0.

    So the speeds start at their ranges, and follow every command that was sent since. An estimated
    speed is narrowed by that only if it is below `rest_speed`: a faster one may be from a push.
    """

    def __init__(
        self,
        model: Model,
        speeds: Collection[str],
        needed: Collection[str],
        commands: Commands,
        rest_speed: float,
    ) -> None:
        self._model, self._speeds, self._needed, self._commands = model, speeds, needed, commands
        self._period, self._rest_speed = model.period * SECOND, rest_speed
        self._angles = {state.name for state in model.states if state.angle}
        self._names: tuple[str, ...] = ()
        self._sweep: Follower | None = None
        self._known: _Known | None = None

    def needs_commands_from(self, now: int) -> int:
        """The time before which the commands may be forgotten."""
        return max(self._known.stamp, now - MEMORY) if self._known else now - MEMORY

    def complete(self, stamp: int, groups: Sequence[BoxGroup], plan: list[Sent]) -> list[BoxGroup]:
        """The set at `stamp`, with bounds on the states that it lacks, and its speeds narrowed."""
        lacking = completed(self._model, groups, self._needed)[len(groups) :]
        wanted = [*(group.states[0] for group in lacking), *self._speeds]
        if not wanted or self._model.clock:
            self._known = _Known(stamp, [])
            return [*groups, *lacking]
        if (names := sources_of(self._model, wanted)) != self._names or not self._sweep:
            self._names, self._sweep, self._known = names, sweep_of(self._model, names, (), 1), None
        bounds = self._followed(self._sweep, stamp, plan)
        result = [self._narrowed(group, bounds) for group in groups]
        result += [_alone(g.states[0], bounds[g.states[0]]) if bounds else g for g in lacking]
        is_bounded = bool(bounds) and np.isfinite([*bounds.values()]).all()
        if not self._known or self._known.stamp == stamp or not is_bounded:
            self._known = _Known(stamp, self._agreed(result, bounds))
        return result

    def _followed(self, sweep: Follower, stamp: int, plan: list[Sent]) -> dict[str, Bound]:
        """The bounds at `stamp`, or none. What is known moves on by whole steps."""
        if not self._known or not stamp - MEMORY <= self._known.stamp <= stamp:
            self._known = _Known(stamp - MEMORY, [])
        since, known = self._known
        steps = int((stamp - since) / self._period)
        courses = self._commands.courses(plan, since, range(steps + 1))
        if not (end := sweep.follow(sweep.start(self._with_ranges(known), 0), courses[:-1]).end):
            return {}
        self._known = _Known(
            since + round(steps * self._period), [as_group(self._names, end.boxes)]
        )
        found = [end.boxes] if self._known.stamp == stamp else sweep.follow(end, courses[-1:]).tubes
        return _hulls(self._names, found[0]) if found else {}

    def _narrowed(self, group: BoxGroup, bounds: dict[str, Bound]) -> BoxGroup:
        if not (len(group) and bounds.keys() & group.states):
            return group
        boxes = as_array(group).astype(float)
        for row, (name, estimated) in enumerate(_hulls(group.states, boxes).items()):
            is_slow = name in self._speeds and max(map(abs, estimated)) <= self._rest_speed
            if is_slow and (agreed := self._common(name, estimated, bounds)):
                boxes[:, row] = np.clip(boxes[:, row], *agreed)
        return as_group(group.states, boxes)

    def _agreed(self, groups: list[BoxGroup], bounds: dict[str, Bound]) -> list[BoxGroup]:
        """What both the set and the commands allow. Where they disagree, the set is believed."""
        return [
            _alone(name, self._common(name, estimated, bounds) or estimated)
            for group in groups
            if len(group) and set(group.states) & set(self._names)
            for name, estimated in _hulls(group.states, as_array(group)).items()
            if estimated[0] <= estimated[1]
        ]

    def _common(self, name: str, estimated: Bound, bounds: dict[str, Bound]) -> Bound | None:
        if name not in bounds or name in self._angles or not estimated[0] <= estimated[1]:
            return None
        lower, upper = max(estimated[0], bounds[name][0]), min(estimated[1], bounds[name][1])
        return (lower, upper) if lower <= upper else None

    def _with_ranges(self, known: list[BoxGroup]) -> list[BoxGroup]:
        given = {name for group in known for name in group.states}
        pairs = zip(self._model.state_names, self._model.ranges, strict=True)
        return [*known, *(_alone(name, bound) for name, bound in pairs if name not in given)]


def _hulls(names: Sequence[str], boxes: Floats) -> dict[str, Bound]:
    lower, upper = boxes[0].min(axis=1).tolist(), boxes[1].max(axis=1).tolist()
    return dict(zip(names, zip(lower, upper, strict=True), strict=True))
