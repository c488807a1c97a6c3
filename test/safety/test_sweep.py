"""The quick enclosure of a cascade holds sampled solutions, and other models get the observer's."""

from pathlib import Path

import numpy as np
import pytest

from dd_estimator import BoxGroup, Model
from dd_estimator.model.evaluator import Evaluator
from dd_estimator.observer.arguments import Stretch
from dd_estimator.safety.cascade import Cascade
from dd_estimator.safety.sweep import sweep_of

HEAD = """period: 0.1
states: {a: {initial: 1}, b: {initial: 1}}
inputs: {u: {range: 1}}
disturbances: {w: [1, 2]}
"""
CASCADES = {
    "lag": "derivatives: {a: b*w, b: 20*w*(u - b)}",
    "time": "derivatives: {a: 'sin(3*t)*b - a', b: 'w*clip(5*(u - b), -1, 2)'}",
    "stiff": "derivatives: {a: b, b: '5*(u - b) + (w - 1)*clip(300*(u - b), -2, 2)'}",
    "steps": "dynamics: {a: a + dt*w*cos(b) + t, b: u - 0.9*b}",
}
OTHERS = {
    "loop": "derivatives: {a: b, b: u*w - 9*a}",
    "unstable": "derivatives: {a: b, b: b*w + u}",
    "loop of steps": "dynamics: {a: a + b, b: u*w - 0.5*a}",
}
MODELS = {name: HEAD + text for name, text in (CASCADES | OTHERS).items()}


@pytest.mark.parametrize("name", [*MODELS, "differential", "holonomic", "ackermann"])
def test_sampled_solutions_stay_in_the_tubes_and_end_in_the_boxes(name):
    model = Model.parse(MODELS[name] if name in MODELS else less_stiff(name))
    names, rng, samples = model.state_names, np.random.default_rng(0), 200
    assert (Cascade.of(model, names) is None) == (name in OTHERS)

    def corners(bounds):
        lower, upper = np.reshape(bounds, (-1, 2)).T[:, :, np.newaxis]
        return np.where(rng.random((len(lower), samples)) < 0.5, lower, upper)

    box = np.sort(rng.uniform(-0.3, 0.3, (len(names), 2)))
    sweep = sweep_of(model, names, names, 4)
    position = sweep.start([BoxGroup(names, box.T[:1], box.T[1:])], 0)
    rates = Evaluator(model.graph, model.symbols, [s.rate or s.next for s in model.states])
    states, pushes = corners(box), corners([w.range for w in model.disturbances])
    for step in range(6):
        inputs = np.sort(rng.uniform(-0.6, 0.6, (len(model.inputs), 2))).tolist()
        tubes, position = sweep.follow(
            position, [[Stretch(0, 0.03, inputs), Stretch(0.03, 0.1, inputs)]]
        )
        given, before = corners(inputs), states
        for k in range(50):
            time = np.full(
                (int(bool(model.clock)), samples), 0.1 * step + 0.002 * k * model.is_continuous
            )
            others = np.vstack([given, time, pushes])
            if model.is_continuous:
                half = states + 0.001 * rates.at(np.vstack([states, others]))
                states = states + 0.002 * rates.at(np.vstack([half, others]))
            else:
                states = before + (k + 1) / 50 * (rates.at(np.vstack([before, others])) - before)
            assert holds(tubes[0], states)
        assert holds(position.boxes, states)
    if name in CASCADES:
        assert (np.ptp(position.boxes, axis=(0, 2)) < 4 * np.ptp(states, axis=1) + 0.1).all()


def less_stiff(base):
    """So that fixed steps can sample it. test_bases.py drives the files as they are."""
    return Path(Model.load(base).source).read_text().replace("1e9", "50")


def holds(boxes, points):
    """Up to the error of the sampled solutions."""
    lower, upper = boxes[:, :, :, np.newaxis]
    points = points[:, np.newaxis]
    return ((lower - 2e-4 <= points) & (points <= upper + 2e-4)).all(axis=0).any(axis=0).all()
