"""Noticing bounds that grow without end, and naming the likely cause."""

from __future__ import annotations

from collections import deque
from functools import cached_property

import numpy as np

from .. import limits
from ..interval.compiler.jit import Floats
from ..model.model import Model
from ..observer.grouping import observed_states
from ..observer.horizon.choice import boxes_suffice
from ..observer.observer import Observer
from ..text import listing

EVERY = 10  # steps between two samples of the widths
_SAMPLES = 8


def unobserved(model: Model) -> list[str]:
    """The states on which no measurement depends, even through the dynamics."""
    reached = observed_states(model)
    return [name for index, name in enumerate(model.state_names) if index not in reached]


class Growth:
    """A width runs away if it is infinite, or keeps rising past all that it has been."""

    def __init__(self, observer: Observer) -> None:
        self._observer, self._blind = observer, set(unobserved(observer.model))
        self._initial = np.array([upper - lower for lower, upper in observer.initial_box()])
        self._samples: deque[Floats] = deque(maxlen=_SAMPLES)
        self._step = -EVERY
        self._peak = self._initial  # before the samples, so that a cycle is no news

    def add(self, step: int, widths: Floats) -> None:
        if step < self._step:
            self._samples.clear()
            self._peak = self._initial
        if not self._step <= step < self._step + EVERY:
            self._step = step
            if len(self._samples) == _SAMPLES:
                self._peak = np.maximum(self._peak, self._samples[0])
            self._samples.append(widths)

    def findings(self, widths: Floats) -> list[str]:
        """For the newest widths: a sentence per cause, or none."""
        runaway = np.isinf(widths)
        if len(self._samples) == _SAMPLES:
            samples = np.array(self._samples)
            rising = (samples[1:] > samples[:-1]).all(axis=0) & (widths > 1.05 * samples[0])
            runaway |= rising & (widths > 1.05 * self._peak)
            runaway |= (widths > 1000 * self._initial) & (self._initial > 0) & (widths > samples[0])
        causes: dict[str, list[str]] = {}
        for index in np.flatnonzero(runaway):
            name = self._observer.model.state_names[index]
            causes.setdefault(
                self._cause(int(index), unbounded=bool(np.isinf(widths[index]))), []
            ).append(name)
        return [
            f"the bounds of {listing(names)} keep growing: {why}" for why, names in causes.items()
        ]

    def _cause(self, index: int, *, unbounded: bool) -> str:
        """It names only settings that can change the bounds of this model."""
        observer, model = self._observer, self._observer.model
        if model.state_names[index] in self._blind:
            return "nothing measures them, even through the dynamics"
        if unbounded and np.isinf(self._initial[index]):
            learns = "`horizon` under `tight`, or " * (not observer.horizon and self._horizon_helps)
            return f"they start unbounded; try {learns}finite bounds as `initial.STATE`"
        if observer.unenclosed_steps:
            return "no enclosure of the flow was found; try ranges, or a shorter `period`"
        missing = "readings of them are missing or weak"
        if len(model.states) == 1:
            return missing
        if observer.strategy != "tight":
            return f"{missing}, or the boxes lose their correlations; try the `strategy` tight"
        if not observer.horizon and self._horizon_helps:
            return f"{missing}, or the boxes lose their correlations; try `horizon` under `tight`"
        settings = [f"a longer `horizon` than {observer.horizon}"] * bool(observer.horizon)
        settings += ["larger `groups`"] * (len(observer.budgets) > 1 and not observer.horizon)
        settings += ["fewer `outliers`"] * bool(model.outliers)
        return (
            f"{missing}, or the set is too wide for its curvature; try "
            f"{', '.join([*settings, 'a larger `max_boxes`'])}, or a narrower initial box"
        )

    @cached_property
    def _horizon_helps(self) -> bool:
        model = self._observer.model
        return len(model.states) <= limits.HORIZON_STATES and not boxes_suffice(model)
