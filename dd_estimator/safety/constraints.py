"""Checking inequalities against every box of a set."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ..errors import ModelError
from ..interval.numeric import principal
from ..model.evaluator import Evaluator
from ..model.model import Model
from ..model.parser import parse_condition
from ..model.periodic import winding
from ..observer.estimate import BoxGroup, Estimate, Status
from ..observer.projection import project
from ..text import Word

_MOST_BOXES = 2**14  # beyond this, boxes are merged, which only widens


class Verdict(Word):
    SAFE = "safe"
    VIOLATED = "violated"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Finding:
    """A constraint's margin is positive where it holds. These are its bounds over the set."""

    margin: float = -math.inf
    best_margin: float = math.inf

    @property
    def verdict(self) -> Verdict:
        if self.margin > 0:
            return Verdict.SAFE
        return Verdict.VIOLATED if self.best_margin < 0 else Verdict.UNKNOWN


class Constraints:
    """Named conditions on a model's states, such as `hypot(x - 2, y) > 0.5` or `0 < h < 3`.

    A bare angle in a condition is its value in [-π, π].
    """

    def __init__(self, model: Model, conditions: Mapping[str, str]) -> None:
        self._conditions = {
            name: _Condition(model, name, text) for name, text in conditions.items()
        }

    def check(self, estimate: Estimate) -> dict[str, Finding]:
        return (
            self.check_groups(estimate.groups) if estimate.status == Status.OK else self.unknown()
        )

    def check_groups(self, groups: Iterable[BoxGroup]) -> dict[str, Finding]:
        """The same for the groups of a `BoxCollection` whose status is `ok`."""
        groups = list(groups)
        return {name: condition.over(groups) for name, condition in self._conditions.items()}

    def unknown(self) -> dict[str, Finding]:
        """What can be said without a guaranteed set."""
        return dict.fromkeys(self._conditions, Finding())


class _Condition:
    def __init__(self, model: Model, name: str, text: str) -> None:
        symbols = {state.name: state.symbol for state in model.states}
        try:
            margin = parse_condition(text, model.graph, {**model.constants, **symbols})
        except ModelError as error:
            raise ModelError(f"constraint '{name}': {error}") from None
        states = [model.states[index] for index in model.states_in(margin)]
        if not states:
            raise ModelError(f"constraint '{name}' depends on no state")
        self._states = [state.name for state in states]
        self._bare_angles = [
            row for row, s in enumerate(states) if s.angle and winding(margin, s.symbol) != 0
        ]
        self._margin = Evaluator(model.graph, [s.symbol for s in states], [margin], tight=True)

    def over(self, groups: Sequence[BoxGroup]) -> Finding:
        seen = project(groups, self._states, _MOST_BOXES)
        lower, upper = seen.lower.T, seen.upper.T
        for row in self._bare_angles:
            boxes, first, last = principal(lower[row], upper[row])
            lower, upper = lower[:, boxes], upper[:, boxes]
            lower[row], upper[row] = first, last
        least, most = self._margin(lower, upper)
        return Finding(float(least.min()), float(most.max()))
