"""Angles that span about a whole turn, on any turn, while they turn beside other groups."""

import numpy as np
import pytest

from dd_estimator import Model, Observer

STARTS = [[-np.pi, np.pi], [0, 2 * np.pi], [-3, 3], [2, 4.5], [-7, 7], [100, 106.2], [-3.1, 3.1]]
GROUPS = [[["a"], ["b"], ["x"]], [["a"], ["b", "x"]], [["a", "b"], ["x"]]]


@pytest.mark.parametrize("seed", range(24))
def test_no_heading_is_lost(seed):
    random = np.random.default_rng(seed)
    rate, pull = random.choice([-3, -0.44, 0.44, 2]), random.choice([0, 0.3, -1])
    a, b = (STARTS[index] for index in random.integers(len(STARTS), size=2))
    angles = {"a": {"initial": a, "angle": True}, "b": {"initial": b, "angle": True}}
    model = Model.from_dict(
        {
            "period": 0.2,
            "states": {**angles, "x": {"initial": 1}},
            "derivatives": {"a": f"{rate} + {pull}*sin(b)", "b": "0.5 + 0.2*x", "x": "cos(a)"},
            "measurements": {"z": {"equation": "x", "noise": 5}},
            "groups": GROUPS[seed % 3],
        }
    )

    def rates(own):
        return np.array([rate + pull * np.sin(own[1]), 0.5 + 0.2 * own[2], np.cos(own[0])])

    observer = Observer(model, 32, horizon=20 * (seed % 2))
    states = np.array([random.uniform(*start, 60) for start in (a, b, [-0.99, 0.99])])
    for _ in range(8):
        for _ in range(100):
            states = states + 0.002 * rates(states + 0.001 * rates(states))
        estimate = observer.step({}, {})
        assert estimate.status == "ok" and all(map(estimate.contains, states.T))
