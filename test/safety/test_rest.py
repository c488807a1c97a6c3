"""What follows a forecast under the stop, against plants that need one term of the bound each."""

import numpy as np
import pytest

from dd_estimator import Model
from dd_estimator.model.evaluator import Evaluator
from dd_estimator.safety.motion import Dynamics
from dd_estimator.safety.rest import Rest

# The equations, their start, and the bounds of the disturbance w. The plant's w is the upper one.
PLANTS = {
    "a step that overshoots": ("dynamics: {x: x + v, v: u - 0.9*v}", [0, -1], [0, 0]),
    "a step that may not shrink": ("dynamics: {x: x + v, v: u - w*v}", [0, 1], [0.1, 1.1]),
    "a push on the speed": ("derivatives: {x: 0*v + u, v: u - v + w}", [0, 0], [0, 2]),
    "more grip further on": ("derivatives: {x: 'clip(x, 0.1, 2)*v', v: u - v}", [0.1, 2], [0, 0]),
    "a weaker brake at speed": (
        "derivatives: {x: v, v: 'a - clip(8*v, -0.8, 0.8) - 0.1*v', a: u - 0.2*a}",
        [0, 0, 2],
        [0, 0],
    ),
}


def remainder_and_truth(equations, start, w):
    names = ["x", "v", "a"][: len(start)]
    states = ", ".join(f"{name}: {{initial: 0}}" for name in names)
    head = f"period: 0.1\nstates: {{{states}}}\ninputs: {{u: {{range: 1}}}}\n"
    model = Model.parse(f"{head}disturbances: {{w: {w}}}\n{equations}")
    laws = Evaluator(model.graph, model.symbols, [s.rate or s.next for s in model.states])
    path = [np.array(start, float)]
    for _ in range(600):
        found = laws.at(np.r_[path[-1], 0, w[1]][:, np.newaxis])[:, 0]
        path.append(path[-1] + 0.02 * found if model.is_continuous else found)
    end = np.array([path[0], path[0]])[:, :, np.newaxis]
    return Rest(Dynamics(model, names, ["u"])).afterwards(end), np.transpose(path)


@pytest.mark.parametrize("plant", PLANTS)
def test_rest_is_refused_or_its_bounds_hold_the_whole_future(plant):
    remainder, path = remainder_and_truth(*PLANTS[plant])
    if plant in ("a step that may not shrink", "a weaker brake at speed") and not remainder:
        return
    lower, upper = remainder.boxes
    assert ((lower - 1e-9 <= path) & (path <= upper + 1e-9)).all()
