"""The monitor's look-ahead: how long each constraint is kept, whatever the inputs."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from ..model.model import Model
from ..observer.arguments import Stretch
from ..observer.estimate import BoxGroup
from .constraints import Constraints, Finding
from .look_ahead import Outlook, Sets, outlooks_over, steps_for
from .motion import sources_of
from .speeds import completed
from .sweep import as_group, sweep_of

_BOXES = 64


class Forecaster:
    """It follows the states that the constraints depend on, and the `shown` ones."""

    def __init__(self, model: Model, constraints: Constraints, shown: Collection[str] = ()) -> None:
        self.model, self.constraints = model, constraints
        self._names = sources_of(model, [*constraints.states, *shown])
        self._sweep = sweep_of(model, self._names, constraints.states, _BOXES, clip=True)

    def check(
        self, groups: Sequence[BoxGroup], step: int, present: dict[str, Finding], seconds: float
    ) -> tuple[dict[str, Outlook], Sets]:
        """The outlooks, and what each step sweeps. `present` is what is known of the set itself."""
        model, steps = self.model, steps_for(self.model, seconds)
        course = [Stretch(0.0, model.period, [signal.range for signal in model.inputs])]
        start = self._sweep.start(completed(model, groups), step)
        tubes = self._sweep.follow(start, [course] * steps).tubes
        sets: Sets = [[as_group(self._names, tube)] for tube in tubes]
        return outlooks_over(sets, steps, model.period, self.constraints, present), sets
