"""Judging the value of a sample, whatever its stamp."""

from __future__ import annotations

import math

from ..model.model import Model
from .messages.validity import Invalid
from .samples import Sample
from .tally import Fate, Tally


class ValueScreen:
    def __init__(self, model: Model) -> None:
        self._ranges = {signal.name: signal.range for signal in model.inputs}
        self._pose_signals = {signal.name: signal for signal in model.pose_signals}

    def screen(self, sample: Sample, tally: Tally) -> bool:
        """Count what is wrong with the value, and say whether the sample is still of use.

        A number always is: NaN says that its signal has no value at that time.
        """
        _, name, value, _ = sample
        signal = self._pose_signals.get(name)
        if type(value) is Invalid:
            tally.note(Fate.INVALID, f"{name}: {value.reason}")
        elif signal and not isinstance(value, signal.kind):
            tally.note(Fate.MALFORMED, f"{name} takes a {signal.kind.__name__}")
        elif signal:
            if not (reason := signal.objection(value)):
                return True
            tally.note(Fate.UNUSABLE, f"{name}: {reason}")
        elif not math.isfinite(value):
            tally.note(Fate.NOT_FINITE, name)
        elif (bound := self._ranges.get(name)) and not bound[0] <= value <= bound[1]:
            tally.note(Fate.OUT_OF_RANGE, f"{name} = {value:g}")
        return not signal
