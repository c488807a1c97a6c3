"""The paper's algorithm with codac's centred form for each box, and the rest as in the baseline.

Importing codac leaves the processor rounding upward, so this only runs in a process of its own.
"""

from __future__ import annotations

import codac
import numpy as np

from dd_estimator import Model
from dd_estimator.interval.compiler.jit import Floats

from .numpy_paper import NumpyPaper, Tanks

_MOST_COMPONENTS = 10  # of codac.vec


class CodacPaper(NumpyPaper):
    def __init__(self, model: Model, max_boxes: int) -> None:
        super().__init__(model, max_boxes)
        system, x = self.system, codac.VectorVar(self.system.states)
        if isinstance(system, Tanks):
            flows = [system.gain * codac.sqrt(x[i]) for i in range(system.states)]
            rows = [
                x[0] - flows[0],
                *(x[i] + flows[i - 1] - flows[i] for i in range(1, len(flows))),
            ]
        else:
            pull = system.constants["mu"] * (1 - codac.sqr(x[0])) * x[1] - x[0]
            rows = [x[0] + system.dt * x[1], x[1] + system.dt * pull]
        self._functions = [
            codac.AnalyticFunction([x], codac.vec(*rows[first : first + _MOST_COMPONENTS]))
            for first in range(0, len(rows), _MOST_COMPONENTS)
        ]

    def predict(self, lower: Floats, upper: Floats, u: Floats) -> tuple[Floats, Floats]:
        least, most = [], []
        for bounds in np.stack([lower, upper]).T.tolist():
            box = codac.IntervalVector(bounds)
            images = [function.eval(codac.EvalMode.CENTERED, box) for function in self._functions]
            least.append(np.concatenate([np.ravel(image.lb()) for image in images]))
            most.append(np.concatenate([np.ravel(image.ub()) for image in images]))
        shift, spread = np.zeros((len(lower), 1)), self.system.disturbance[:, None]
        shift[self.system.fed, 0] = self.system.dt * u
        return np.transpose(least) + shift - spread, np.transpose(most) + shift + spread
