"""Following a published set into the future, and checking constraints all the way."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import tee
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..interval.numeric import above, below
from ..model.evaluator import Evaluator
from ..model.model import UNBOUNDED, Bound, Model
from ..model.parts import hulls
from ..observer.arguments import Stretch
from ..observer.estimate import BoxGroup, Estimate, Status
from ..observer.grouping import automatic_groups
from ..observer.horizon.choice import automatic_horizon
from ..observer.observer import Observer
from .clusters import condensed
from .constraints import Constraints, Finding

MOST_STEPS = 10_000
Sets = list[Sequence[BoxGroup]]


class Outlook(NamedTuple):
    """A constraint from an estimate's stamp on. `kept_for` is -1 if not even that is certain."""

    finding: Finding
    kept_for: float


def steps_for(model: Model, seconds: float) -> int:
    """Enough steps to reach that time. Raises InputError if they are too many."""
    if not seconds / model.period <= MOST_STEPS:
        raise InputError(f"looking {seconds:g} s ahead takes over the limit of {MOST_STEPS} steps")
    return max(math.ceil(seconds / model.period - 1e-9), 0)


class LookAhead:
    """Its own observer carries at most `max_boxes` boxes a group, merged from those it is given."""

    def __init__(self, model: Model, max_boxes: int = 64) -> None:
        self.model = model
        self._observer = Observer(
            replace(model, outliers=None, measurements=(), pose=None), max_boxes, **_like(model)
        )
        self.unknown: list[Bound] = [signal.range for signal in model.inputs]
        self._evaluators: dict[tuple[str, ...], Evaluator] = {}

    def steps_for(self, seconds: float) -> int:
        """Enough to reach that time. Raises InputError if they are too many."""
        return steps_for(self.model, seconds)

    def start(self, groups: Sequence[BoxGroup], step: int) -> Estimate:
        budget = self._observer.max_boxes
        fewer = [condensed([group], group.states, group.states, budget) for group in groups]
        return self._observer.adopt(fewer, step)

    def follow(
        self, start: Estimate, courses: Iterable[Sequence[Stretch]]
    ) -> tuple[Sets, Estimate]:
        """What each step sweeps, and the last estimate. It ends early if that is not ok.

        A difference equation takes the hull of a course, and goes straight from step to step.
        """
        (planned, followed), sets, last = tee(courses), Sets(), start
        for course, after in zip(planned, self._observer.foresee(start, followed), strict=True):
            before, last = last, after
            if after.status is not Status.OK:
                break
            flows = self.model.is_continuous
            sets.append(after.swept if flows else self._between(before, after, course))
        return sets, last

    def _between(
        self, before: Estimate, after: Estimate, course: Sequence[Stretch]
    ) -> Sequence[BoxGroup]:
        """The hull of each box and its image, cut to the hull of the two estimates."""
        model, inputs = self.model, hulls(stretch.inputs for stretch in course)
        time = before.step * model.period
        signals = [*inputs, *[(below(time), above(time))] * bool(model.clock)]
        signals += [w.range for w in model.disturbances]
        hull = np.hstack([[before.lower, before.upper], np.reshape(signals, (-1, 2)).T])
        least, most = np.minimum(before.lower, after.lower), np.maximum(before.upper, after.upper)
        angles = [state.angle for state in model.states]  # an estimate may be a whole turn off
        least[angles], most[angles] = UNBOUNDED
        swept = []
        for group in before.groups:
            rows = [model.state_names.index(name) for name in group.states]
            given = np.repeat(hull[:, :, np.newaxis], len(group), axis=2)
            given[:, rows] = group.lower.T, group.upper.T
            lower, upper = self._images(group.states)(*given)
            lower = np.minimum(group.lower, np.maximum(lower.T, least[rows]))
            upper = np.maximum(group.upper, np.minimum(upper.T, most[rows]))
            swept.append(BoxGroup(group.states, lower, upper))
        return swept

    def _images(self, names: tuple[str, ...]) -> Evaluator:
        if names not in self._evaluators:
            model = self.model
            nexts = [model.states[model.state_names.index(name)].next for name in names]
            self._evaluators[names] = Evaluator(model.graph, model.symbols, nexts, tight=True)
        return self._evaluators[names]

    def check(
        self, constraints: Constraints, present: dict[str, Finding], start: Estimate, seconds: float
    ) -> tuple[dict[str, Outlook], Sets]:
        """For any inputs in their ranges. `present` is what is known of the start itself."""
        steps, period = self.steps_for(seconds), self.model.period
        sets, _ = self.follow(start, [[Stretch(0.0, period, self.unknown)]] * steps)
        return outlooks_over(sets, steps, period, constraints, present), sets


def outlooks_over(
    sets: Sets, steps: int, period: float, constraints: Constraints, present: dict[str, Finding]
) -> dict[str, Outlook]:
    """From what is known of the start, and the sets that the first of these steps sweep."""
    later, outlooks = constraints.check_each(sets) if sets else {}, {}
    for name, first in present.items():
        findings = [first, *later.get(name, ()), *[Finding()] * (len(sets) < steps)]
        kept = next((k for k, found in enumerate(findings) if not found.margin > 0), len(findings))
        worst = Finding(min(f.margin for f in findings), min(f.best_margin for f in findings))
        outlooks[name] = Outlook(worst, (kept - 1) * period if kept else -1.0)
    return outlooks


def _like(model: Model) -> dict[str, Any]:
    """The groups and horizon that an estimator chooses, which depend on the measurements."""
    groups = model.groups or [
        [model.state_names[s] for s in group] for group in automatic_groups(model)
    ]
    return {"groups": groups, "horizon": automatic_horizon(model)}
