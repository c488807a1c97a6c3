"""Checking inequalities against every box of a set."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..errors import InputError, ModelError
from ..interval.jit import Floats
from ..interval.numeric import principal
from ..model.evaluator import Evaluator
from ..model.model import Model
from ..model.parser import parse_condition
from ..model.periodic import winding
from ..observer.estimate import BoxGroup, Estimate, Status

_MOST_BOXES = 2**14  # in a product of groups; beyond that they are merged, which only widens


class Verdict(str, Enum):
    """Equal to, and printed as, its name in lower case."""

    SAFE = "safe"
    VIOLATED = "violated"
    UNKNOWN = "unknown"

    __str__ = str.__str__
    __format__ = str.__format__  # type: ignore[assignment]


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
        self._conditions = {name: _Condition(model, name, text) for name, text in conditions.items()}

    def check(self, estimate: Estimate) -> dict[str, Finding]:
        return self.check_groups(estimate.groups) if estimate.status == Status.OK else self.unknown()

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
        lower, upper = self._boxes(groups)
        for row in self._bare_angles:
            boxes, first, last = principal(lower[row], upper[row])
            lower, upper = lower[:, boxes], upper[:, boxes]
            lower[row], upper[row] = first, last
        least, most = self._margin(lower, upper)
        return Finding(float(least.min()), float(most.max()))

    def _boxes(self, groups: Sequence[BoxGroup]) -> tuple[Floats, Floats]:
        """Every combination of a box from each group that matters; a row per state."""
        parts = []
        for group in groups:
            if used := [at for at, name in enumerate(group.states) if name in self._states]:
                names = tuple(group.states[at] for at in used)
                parts.append(BoxGroup(names, group.lower[:, used], group.upper[:, used]))
        if sorted(name for part in parts for name in part.states) != sorted(self._states):
            raise InputError(f"the set does not bound each of {', '.join(self._states)} once")
        for part in parts:
            proper = (part.lower <= part.upper) & (part.lower < math.inf) & (part.upper > -math.inf)
            if not len(part) or not proper.all():
                raise InputError("the set has no box, or one whose bounds are no interval")
        if len(parts) > 1 and math.prod(map(len, parts)) > _MOST_BOXES:
            parts = [part.merged(int(_MOST_BOXES ** (1 / len(parts)))) for part in parts]
        total, stride = math.prod(map(len, parts)), 1
        lower, upper = np.empty((2, len(self._states), total))
        for part in parts:
            rows = [self._states.index(name) for name in part.states]
            choice = np.arange(total) // stride % len(part)
            lower[rows], upper[rows] = part.lower[choice].T, part.upper[choice].T
            stride *= len(part)
        return lower, upper
