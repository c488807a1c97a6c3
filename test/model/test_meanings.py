"""Expressions mean what a person reads in them, at the edges of their domains too."""

import math
from pathlib import Path

import pytest

from dd_estimator import Model, ModelError, Observer

BOTH = pytest.mark.parametrize("strategy", ["paper", "tight"])


def image(equation, bound, strategy="tight", boxes=1, constants="{}"):
    model = Model.parse(
        f"period: 1\nconstants: {constants}\nstates: {{v: {{initial: {list(bound)}}}, "
        f"r: {{initial: 0}}}}\ndynamics: {{v: v, r: '{equation}'}}"
    )
    estimate = Observer(model, boxes, strategy).step()
    assert estimate.status == "ok"
    return estimate.lower[1], estimate.upper[1]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(("10⁵", 1e5), ("2¹⁰", 1024), ("x1⁴", 16), ("10⁻³", 1e-3), ("v²³", 3**23), ("-v²", -9)),
        *(("2ⁿ", 16), ("vⁿ", 81), ("(v + 1)²", 16), ("x₁", 2), ("aᵇ", 5), ("２*ｖ", 6)),
        *(("½", 0.5), ("2½", 2.5), ("1/½", 2), ("v*¾", 2.25), ("2⁽ⁿ⁺¹⁾", 32)),
    ],
)
def test_superscripts_are_powers_and_fractions_their_values(text, value):
    found = image(text, (3, 3), constants="{x1: 2, x14: 7, n: 4, aᵇ: 5}")
    assert found == pytest.approx((value, value))


@pytest.mark.parametrize("text", ["10₂", "1①", "v½", "1.5½", "⒈5", "2Ⅳ", "v²^3", "2⁻", "½½", "1․5"])
def test_what_folding_would_change_is_refused(text):
    with pytest.raises(ModelError):
        image(text, (3, 3))


@BOTH
@pytest.mark.parametrize("boxes", [1, 64])
@pytest.mark.parametrize(
    ("text", "bound", "values"),
    [
        ("atan2(v, v)", (-1, 2), (math.pi / 4, -0.75 * math.pi, 0)),
        ("atan2(v^3, v^3) + v - v", (-1, 2), (math.pi / 4, -0.75 * math.pi)),
        ("(-2)^v", (2, 3), (4, -8)),
        ("(-2)^v + v", (1, 4), (6, -5, 20, -1)),
        ("0^v + v", (0, 2), (1, 2, 0.5)),
        ("v^(1/3)", (-8, -8), (-2, 0)),
        ("v^(2/3) - v", (-8, 1), (12, 8, 0)),
        ("v^(-1/3)", (-8, -8), (-0.5,)),
        ("v^0.333", (-8, -8), (-1.99, 0)),
        ("(v - 9)^(v/3)", (1, 1), (-2, 0)),
    ],
)
def test_jumps_and_doubtful_powers_are_enclosed(text, bound, values, strategy, boxes):
    lower, upper = image(text, bound, strategy, boxes)
    assert all(lower <= value <= upper for value in values)


def test_a_root_of_a_positive_number_stays_tight():
    assert image("v^(1/3)", (1, 8)) == pytest.approx((1, 2))


def test_check_and_the_summary_say_when_a_set_leaves_a_domain(command):
    Path("root.yaml").write_text(
        Path("cart.yaml").read_text().replace("equation: x", "equation: sqrt(x)")
    )
    Path("log.csv").write_text("time,v,gap\n0,0,0\n0.1,0,0\n")
    words = "the root of a negative number in the measurement gap"
    assert words in command("check", "root.yaml")[1]
    assert f"{words} on 2 steps" in command("run", "root.yaml", "log.csv")[1]
    Path("log.csv").write_text("time,v,gap\n0,0,1\n0.1,0,1\n")
    assert words not in command("run", "root.yaml", "log.csv")[1]
