"""Less knowledge never lets more pass."""

from dataclasses import replace
from functools import cache

import numpy as np

from dd_estimator import BoxGroup, Guard, GuardOptions, Model

STEP = 10**8
OPTIONS = GuardOptions(look_ahead=1.6, escape=0.2)
ZONE = [[0, -0.2], [3, -3], [3, 3], [0, 0.2]]
CONDITIONS = ["clearance(zone) > 0", "clearance(zone) > 0 and v < 0.5"]
LOOSER = [{"slip": 0.3}, {"least_acceleration": 0.6}, {"response_time": 0.2}, {"skid": 0.05}]


@cache
def base(**constants):
    return Model.load("differential", constants=constants, zones={"zone": ZONE}, add_regions=True)


def fraction(case, constants=None, options=OPTIONS, wider=0.0, forgotten=False):
    condition, earlier, wait, state, wish = case
    model = base(**constants or {})
    guard = Guard(model, {"zone": condition}, model.input_names, options)
    sent = [(-60, (0, 0)), (-wait - 2, earlier), (-wait, (0, 0))]
    for step, command in [] if forgotten else sent:
        guard.note_sent(step * STEP, dict(zip(model.input_names, command, strict=True)))
    radii = (0.01 + wider * np.ones(5))[: len(state)]
    group = BoxGroup(model.state_names[: len(state)], *np.array([[state - radii], [state + radii]]))
    guard.observe(0, "ok", [group])
    return guard.decide(0, dict(zip(model.input_names, wish, strict=True))).fraction


def cases(rng):
    """Near the zone or touching it, and with or without estimated speeds."""
    while True:
        pose = [-0.21 - rng.choice([0, 0.03, 0.2]), rng.uniform(-0.3, 0.3), rng.uniform(-2, 2)]
        earlier, wish = rng.uniform(-1, 1, (2, 2)) * (0.7, 2) * (rng.random((2, 2)) < 0.7)
        state = np.array(pose + [0, 0] * rng.integers(2))
        yield rng.choice(CONDITIONS), earlier, int(rng.choice([3, 40])), state, wish


def test_a_refused_command_stays_refused_when_anything_is_known_less_well():
    rng, limited, lost = np.random.default_rng(0), 0, 0
    for _, case in zip(range(16), cases(rng), strict=False):
        delay = rng.choice(["actuation_delay", "decision_time", "command_time"])
        best = fraction(case)
        others = [
            fraction(case, wider=rng.choice([0.005, 0.05, 0.3], 5) * (rng.random(5) < 0.6)),
            fraction(case, constants=LOOSER[rng.integers(len(LOOSER))]),
            fraction(case, options=replace(OPTIONS, **{delay: 0.35})),
            fraction(case, forgotten=True),
        ]
        assert max(others) <= best, case
        limited, lost = limited + (best < 1), lost + (min(others) < best)
    assert limited >= 4 and lost >= 3


def test_a_longer_delay_does_not_lend_the_brakes_a_longer_look_ahead():
    case = CONDITIONS[0], (0, 0), 40, np.array([-9, 0, 0, 0.7, 0]), (0.02, 0)
    short = GuardOptions(look_ahead=0.5)
    assert fraction(case) == 1 and fraction(case, options=short) == 0
    assert fraction(case, options=replace(short, actuation_delay=1)) == 0
