"""Noticing bounds that grow without end, and naming the likely cause."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..interval.compiler.jit import Floats
from ..model.model import Model
from ..observer.observer import Observer
from ..text import listing

EVERY = 10  # steps between two samples of the widths
_SAMPLES = 8


def unobserved(model: Model) -> list[str]:
    """The states on which no measurement depends, even through the dynamics."""
    pending = [state for sensor in model.sensors for state in model.states_in(sensor.function)]
    reached = set()
    while pending:
        if (state := pending.pop()) not in reached:
            reached.add(state)
            pending += model.states_in(model.states[state].next)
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
            causes.setdefault(self._cause(name), []).append(name)
        return [
            f"the bounds of {listing(names)} keep growing: {why}" for why, names in causes.items()
        ]

    def _cause(self, name: str) -> str:
        observer, model = self._observer, self._observer.model
        if name in self._blind:
            return "nothing measures them, even through the dynamics"
        if observer.unenclosed_steps:
            return "no enclosure of the flow was found; try ranges, or a shorter period"
        missing = "readings of them are missing or weak"
        if len(model.states) == 1:
            return missing
        if not observer.horizon:
            return f"{missing}, or the boxes lose their correlations; try `horizon` under `tight`"
        return (
            f"{missing}, or the set is too wide for its curvature; try a longer `horizon` than "
            f"{observer.horizon}, a larger `max_boxes`, or a narrower initial box"
        )
