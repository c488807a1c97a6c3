"""Linear relaxations hold their function, whatever stands in each of its arguments."""

import random
import re
from itertools import product

import mpmath
import numpy as np
import pytest

from dd_estimator import Model, Observer
from dd_estimator.model.symbolic.affine import Relaxation

from support.intervals import EXACT, ZIGZAG, run_tape

BOUNDS = [(-1.0, 1.0), (0.5, 2.0), (-3.0, -0.25), (0.0, 1.0)]
KINDS = {"state": ("x", "y"), "input": ("u", "v"), "disturbance": ("p", "q"), "constant": None}
NAMES = "xyuvpq"


def model_of(equation, angle=False):
    reading = {"h": {"equation": equation, "noise": 1, "angle": True}}
    return Model.from_dict(
        {
            "period": 1,
            "states": {name: {"initial": 1} for name in NAMES},
            "curves": {"zigzag": [list(point) for point in ZIGZAG]},
            "dynamics": dict.fromkeys(NAMES, "0" if angle else equation),
            "measurements": reading if angle else {},
        }
    )


def lines(model, function, boxes):
    """Per box: the slopes along x and y, the rest and the range. p and q are those of boxes[0]."""
    symbols = [state.symbol for state in model.states]

    def write(tape, rows):
        box = dict(zip(symbols, [*rows[:4], *map(tape.constant, boxes[0][4:])], strict=True))
        line = Relaxation(model.graph, tape, box, symbols[:2]).line(function)
        slopes = [line.slopes.get(symbol, tape.constant((0.0, 0.0))) for symbol in symbols[:2]]
        return [*slopes, line.rest, line.range]

    return run_tape(write, boxes)[0]


def points_in(rng, box, count=6):
    for _ in range(count):
        own = [rng.choice([a, b, a, b, rng.uniform(a, b)]) for a, b in box]
        yield dict(zip(NAMES, map(mpmath.mpf, own), strict=True))


def off_line(value, point, line):
    return value - line[0][0] * point["x"] - line[1][0] * point["y"]


def with_arguments(text, a, b):
    return re.sub(r"\b[ab]\b", lambda name: f"({a if name[0] == 'a' else b})", text)


@pytest.mark.parametrize("text", EXACT)
def test_a_term_less_its_twin_with_equal_bounds_does_not_cancel(text):
    rng = random.Random(text)
    for first, second in product(KINDS, KINDS if re.search(r"\bb\b", text) else ["state"]):
        if first == second == "constant":
            continue
        own = KINDS[first] or ("0.5", "0.5")
        other = (KINDS[second] or ("2", "2"))[:: rng.choice([1, -1])]
        if rng.random() < 0.5:
            other = other[0], other[0]
        terms = [with_arguments(text, *pair) for pair in zip(own, other, strict=True)]
        model, noise = model_of("({}) - ({})".format(*terms)), rng.choice(BOUNDS)
        boxes = [
            [*[rng.choice(BOUNDS)] * 2, *[rng.choice(BOUNDS)] * 2, noise, noise] for _ in "123"
        ]
        for box, line in zip(boxes, lines(model, model.states[0].next, boxes), strict=True):
            for point in points_in(rng, box):
                values = [
                    EXACT[text](*(point[n] if n in point else mpmath.mpf(n) for n in pair))
                    for pair in zip(own, other, strict=True)
                ]
                if None not in values:
                    value = values[0] - values[1]
                    assert line[2][0] <= off_line(value, point, line) <= line[2][1], (terms, point)
                    assert line[3][0] <= value <= line[3][1], (terms, point)


@pytest.mark.parametrize("y", ["x", "-x", "u", "p", "0", "-0.5"])
@pytest.mark.parametrize("x", ["y", "x - 2", "v", "q", "-5", "0"])
def test_a_bearing_lies_on_its_line_modulo_a_turn(y, x):
    rng, model = random.Random(y + x), model_of(f"atan2({y}, {x}) - y", angle=True)
    for noise in BOUNDS:
        boxes = [[*rng.choices(BOUNDS, k=4), BOUNDS[0], noise] for _ in range(8)]
        for box, line in zip(boxes, lines(model, model.sensors[0].function, boxes), strict=True):
            for point in points_in(rng, box, 4):
                angle = mpmath.atan2(eval(y, {}, point), eval(x, {}, point)) - point["y"]
                rests = [off_line(angle + 2 * mpmath.pi * k, point, line) for k in range(-2, 3)]
                assert any(line[2][0] <= rest <= line[2][1] for rest in rests), (box, point)


def test_a_landmark_behind_a_rail_is_seen_across_the_cut():
    model = Model.from_dict(
        {
            "period": 1,
            "states": {"y": {"initial": 3}, "h": {"initial": 0.3, "angle": True}},
            "dynamics": {"y": "y", "h": "h"},
            "measurements": {"b": {"equation": "atan2(-y, -5) - h", "noise": 0.02, "angle": True}},
        }
    )
    observer = Observer(model, horizon=5)
    for y, h in product(np.linspace(-0.9, 0.9, 19), np.linspace(-0.28, 0.28, 7)):
        observer.reset()
        estimate = observer.correct([np.arctan2(-y, -5) - h])
        assert estimate.status == "ok" and estimate.contains([y, h])
