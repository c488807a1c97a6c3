"""Checking inequalities against every box of a set."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import ModelError
from ..interval.compiler.jit import Floats
from ..interval.constant import ONE, Constant
from ..interval.numeric import principal
from ..model.evaluator import Evaluator
from ..model.file.parser import parse_condition
from ..model.model import UNBOUNDED, Bound, Model
from ..model.symbolic.expression import Expr
from ..model.symbolic.periodic import winding
from ..observer.estimate import BoxGroup, Estimate, Status
from ..observer.projection import project, stacked
from ..text import Word

Direction = tuple[float, ...]  # a weight for each state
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

    @property
    def directions(self) -> list[Direction]:
        """The sums of several states in the conditions, which a horizon can bound."""
        return list(dict.fromkeys(d for c in self._conditions.values() for d in c.directions))

    def check(self, estimate: Estimate) -> dict[str, Finding]:
        if estimate.status != Status.OK:
            return self.unknown()
        return self.check_groups(estimate.groups, self.linear_bounds(estimate))

    def linear_bounds(self, estimate: Estimate) -> dict[Direction, Bound]:
        """Bounds along `directions`; none without a horizon."""
        if not estimate.has_horizon or not (directions := self.directions):
            return {}
        rows = np.array(directions)
        upper, lower = estimate.supports(np.vstack([rows, -rows])).reshape(2, -1).tolist()
        return {d: (-a, b) for d, a, b in zip(directions, lower, upper, strict=True)}

    def check_groups(
        self, groups: Iterable[BoxGroup], linear: Mapping[Direction, Bound] | None = None
    ) -> dict[str, Finding]:
        """The same for the groups of a `BoxCollection` whose status is `ok`."""
        groups = list(groups)
        return {name: c.over(groups, linear or {}) for name, c in self._conditions.items()}

    def check_each(self, sets: Sequence[Sequence[BoxGroup]]) -> dict[str, list[Finding]]:
        """For several sets at once, which is much quicker than one by one."""
        return {name: c.over_each(sets) for name, c in self._conditions.items()}

    @property
    def states(self) -> list[str]:
        """The states that the conditions speak of."""
        return list(dict.fromkeys(s for c in self._conditions.values() for s in c.states))

    def mix(self, states: Collection[str]) -> bool:
        """Whether a condition speaks both of one of these states and of another state."""
        kinds = ({s in states for s in condition.states} for condition in self._conditions.values())
        return any(len(kind) > 1 for kind in kinds)

    def at_risk(self, names: Sequence[str], boxes: Floats) -> dict[str, Floats]:
        """Each condition that may fail, with those of the `boxes` in which it may.

        Boxes are arrays of (2 sides, `names`, boxes).
        """
        found = {name: c.failing(names, boxes) for name, c in self._conditions.items()}
        return {name: boxes[:, :, columns] for name, columns in found.items() if len(columns)}

    def unknown(self) -> dict[str, Finding]:
        """What can be said without a guaranteed set."""
        return dict.fromkeys(self._conditions, Finding())


class _Condition:
    def __init__(self, model: Model, name: str, text: str) -> None:
        try:
            margin = parse_condition(text, model.graph, {**model.definitions, **model.state_terms})
        except ModelError as error:
            raise ModelError(f"constraint '{name}': {error}") from None
        states = [model.states[index] for index in model.states_in(margin)]
        for stray in model.graph.members(margin.variables):
            if stray not in model.state_index:
                raise ModelError(
                    f"constraint '{name}' may use states only, but depends on '{stray.name}'"
                )
        if not states:
            raise ModelError(f"constraint '{name}' depends on no state")
        self.states = [state.name for state in states]
        self._bare_angles = [
            row for row, s in enumerate(states) if s.angle and winding(margin, s.symbol) != 0
        ]
        variables, sums = [state.symbol for state in states], dict[Direction, Expr]()
        self._margin = Evaluator(model.graph, variables, [margin], tight=True)
        by_sums = model.graph.rewritten(margin, lambda node: _with_sum(model, node, sums))
        self.directions = list(sums)
        if sums:
            self._by_sums = Evaluator(
                model.graph, [*variables, *sums.values()], [by_sums], tight=True
            )

    def _principal(self, lower: Floats, upper: Floats) -> tuple[NDArray[np.intp], Floats, Floats]:
        """The boxes with bare angles in [-π, π], and which box each came from."""
        origins = np.arange(lower.shape[1])
        for row in self._bare_angles:
            boxes, first, last = principal(lower[row], upper[row])
            origins, lower, upper = origins[boxes], lower[:, boxes], upper[:, boxes]
            lower[row], upper[row] = first, last
        return origins, lower, upper

    def failing(self, names: Sequence[str], boxes: Floats) -> NDArray[np.intp]:
        """The indices of the boxes in which it is not certain to hold."""
        origins, *bounds = self._principal(*boxes[:, [names.index(name) for name in self.states]])
        return np.compress(~(self._margin(*bounds)[0][0] > 0), origins)

    def over_each(self, sets: Sequence[Sequence[BoxGroup]]) -> list[Finding]:
        lower, upper, owners = stacked(sets, self.states)
        origins, lower, upper = self._principal(lower, upper)
        least, most = self._margin(lower, upper)
        margins, best = np.full(len(sets), math.inf), np.full(len(sets), -math.inf)
        np.minimum.at(margins, owners[origins], least[0])
        np.maximum.at(best, owners[origins], most[0])
        return list(map(Finding, margins.tolist(), best.tolist()))

    def over(self, groups: Sequence[BoxGroup], linear: Mapping[Direction, Bound]) -> Finding:
        seen = project(groups, self.states, _MOST_BOXES)
        _, lower, upper = self._principal(seen.lower.T, seen.upper.T)
        least, most = self._margin(lower, upper)
        if any(direction in linear for direction in self.directions):
            bounds = np.array([linear.get(direction, UNBOUNDED) for direction in self.directions])
            bounds = np.repeat(bounds.T[:, :, np.newaxis], lower.shape[1], axis=2)
            first, last = self._by_sums(
                np.vstack([lower, bounds[0]]), np.vstack([upper, bounds[1]])
            )
            least, most = np.maximum(least, first), np.minimum(most, last)
        return Finding(float(least.min()), float(most.max()))


def _with_sum(model: Model, node: Expr, sums: dict[Direction, Expr]) -> Expr:
    """An equal expression in which a sum of several states is one new variable."""
    if node.op != "sum":
        return node
    graph, weights = model.graph, [0.0] * len(model.states)
    for weight, arg in zip(node.weights, node.args, strict=True):
        if arg in model.state_index and not model.states[model.state_index[arg]].angle:
            weights[model.state_index[arg]] = float(weight)
    if len(used := [weight for weight in weights if weight]) < 2:
        return node
    sign = math.copysign(1.0, used[0])
    direction = tuple(sign * weight + 0.0 for weight in weights)
    variable = sums.setdefault(direction, graph.variable(f"sum {direction}"))
    terms = [
        (Constant.of(-w), state.symbol) for w, state in zip(weights, model.states, strict=True)
    ]
    return graph.sum([(ONE, node), (Constant.of(sign), variable), *terms])
