"""Following a published set into the future, and checking constraints all the way."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..errors import InputError
from ..model.model import Bound, Model
from ..model.parts import hulls
from ..observer.arguments import Stretch
from ..observer.estimate import BoxGroup, Estimate, Status
from ..observer.grouping import automatic_groups
from ..observer.horizon.choice import automatic_horizon
from ..observer.observer import Observer
from .constraints import Constraints, Finding

MOST_STEPS = 10_000
Sets = list[Sequence[BoxGroup]]


class Outlook(NamedTuple):
    """A constraint from an estimate's stamp on. `kept_for` is -1 if not even that is certain."""

    finding: Finding
    kept_for: float


class LookAhead:
    """Its own observer carries at most `max_boxes` boxes a group, merged from those it is given."""

    def __init__(self, model: Model, max_boxes: int = 64) -> None:
        self.model = model
        self._observer = Observer(
            replace(model, outliers=None, measurements=()), max_boxes, **_like(model)
        )
        self.unknown: list[Bound] = [signal.range for signal in model.inputs]

    def steps_for(self, seconds: float) -> int:
        """Enough to reach that time. Raises InputError if they are too many."""
        if not seconds / self.model.period <= MOST_STEPS:
            raise InputError(
                f"looking {seconds:g} s ahead takes over the limit of {MOST_STEPS} steps"
            )
        return max(math.ceil(seconds / self.model.period - 1e-9), 0)

    def start(self, groups: Sequence[BoxGroup], step: int) -> Estimate:
        return self._observer.adopt(groups, step)

    def follow(
        self, start: Estimate, courses: Iterable[Sequence[Stretch]]
    ) -> tuple[Sets, Estimate]:
        """What each step sweeps, and the last estimate. It ends early if that is not ok.

        A difference equation takes the hull of a course, and speaks of its steps only.
        """
        observer, sets = self._observer, Sets()
        observer.rewind(start)
        for course in courses:
            if self.model.is_continuous:
                observer.follow(course, ())
            else:
                observer.update(hulls(stretch.inputs for stretch in course), ())
            if observer.estimate.status is not Status.OK:
                break
            sets.append(observer.swept)
        return sets, observer.estimate

    def check(
        self, constraints: Constraints, present: dict[str, Finding], start: Estimate, seconds: float
    ) -> tuple[dict[str, Outlook], Sets]:
        """For any inputs in their ranges. `present` is what is known of the start itself."""
        steps, period = self.steps_for(seconds), self.model.period
        sets, _ = self.follow(start, [[Stretch(0.0, period, self.unknown)]] * steps)
        later, outlooks = constraints.check_each(sets) if sets else {}, {}
        for name, first in present.items():
            findings = [first, *later.get(name, ()), *[Finding()] * (len(sets) < steps)]
            kept = next((k for k, own in enumerate(findings) if not own.margin > 0), len(findings))
            worst = Finding(min(f.margin for f in findings), min(f.best_margin for f in findings))
            outlooks[name] = Outlook(worst, (kept - 1) * period if kept else -1.0)
        return outlooks, sets


def _like(model: Model) -> dict[str, Any]:
    """The groups and horizon that an estimator chooses, which depend on the measurements."""
    groups = model.groups or [
        [model.state_names[s] for s in own] for own in automatic_groups(model)
    ]
    return {"groups": groups, "horizon": automatic_horizon(model)}
