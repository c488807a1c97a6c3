import math
import random
from fractions import Fraction
from functools import cache

import mpmath
import numpy as np
import pytest

from dd_estimator.interval import numeric
from dd_estimator.interval.compiler.jit import dispatcher
from dd_estimator.interval.constant import Constant
from dd_estimator.interval.lanes import greatest, least, splat
from dd_estimator.interval.operations import angles, elementary
from dd_estimator.model.file.parser import parse
from dd_estimator.model.symbolic.affine import Relaxation
from dd_estimator.model.symbolic.contractor import Contractor
from dd_estimator.model.symbolic.enclosure import Enclosures
from dd_estimator.model.symbolic.expression import Graph
from dd_estimator.model.symbolic.periodic import modulo_turns

from support.intervals import EXACT, MODES, ZIGZAG, around, cases, enclosing, rounding, run_tape


@cache
def references(text):
    """Computing them to 300 bits takes longer than any test of them."""
    return list(cases(text, 1500))


def parsed(text):
    graph = Graph()
    graph.curves["zigzag"] = tuple(Constant.of(Fraction(x)) for point in ZIGZAG for x in point)
    variables = [graph.variable("a"), graph.variable("b")]
    return graph, variables, parse(text, graph, dict(zip("ab", variables, strict=True)))


def forms_of(text):
    graph, variables, function = parsed(text)

    def write(tape, operands):
        forms = Enclosures(graph, tape, dict(zip(variables, operands, strict=True)))
        return [forms.natural(function), forms.mean_value(function, 3), forms.tight(function)]

    return write


def contraction_of(text, angle=False):
    graph, variables, function = parsed(text)
    function = modulo_turns(graph, function, unwrap=True) if angle else function

    def write(tape, operands):
        contractor = Contractor(graph, tape, dict(zip(variables, operands, strict=False)), 3)
        contractor.forward_backward(function, operands[2], angle=angle)
        contractor.mean_value(function, operands[2], angle=angle)
        return [contractor.box[variable] for variable in variables]

    return write


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("text", EXACT)
def test_every_form_holds_the_exact_value(text, mode):
    tried = references(text)
    results, _ = run_tape(forms_of(text), [boxes for _, _, boxes in tried], mode)
    for (point, value, boxes), forms in zip(tried, results, strict=True):
        for lower, upper in forms:
            assert lower <= value <= upper, (point, boxes)
            assert lower < math.inf and upper > -math.inf


@pytest.mark.parametrize("text", EXACT)
def test_forms_that_rely_on_slopes_hold_across_poles_and_jumps(text):
    tried = references(text)
    results, _ = run_tape(forms_of(f"({text}) + a + b"), [boxes for _, _, boxes in tried])
    for (point, value, boxes), forms in zip(tried, results, strict=True):
        with mpmath.workprec(2500):
            total = value + point[0] + point[1]
        assert all(lower <= total <= upper for lower, upper in forms), (point, boxes)


@pytest.mark.parametrize("text", EXACT)
def test_a_point_gives_a_narrow_interval(text):
    [[(lower, upper), _, _]], _ = run_tape(forms_of(text), [[(0.7, 0.7), (1.3, 1.3)]])
    assert upper - lower < 1e-12


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("text", EXACT)
def test_going_backward_keeps_every_solution(text, mode):
    tried, rng = references(text), random.Random(1)
    readings = [
        (around(rng, enclosing(v)[0])[0], around(rng, enclosing(v)[1])[1]) for _, v, _ in tried
    ]
    usable = [(t, z) for t, z in zip(tried, readings, strict=True) if z[0] <= t[1] <= z[1]]
    results, alive = run_tape(contraction_of(text), [[*t[2], z] for t, z in usable], mode)
    assert len(usable) > 1000
    for ((point, _, boxes), z), narrowed, live in zip(usable, results, alive, strict=True):
        assert live, (point, boxes, z)
        for x, (lower, upper) in zip(point, narrowed, strict=True):
            assert lower <= x <= upper, (point, boxes, z)


@pytest.mark.parametrize("text", ["atan2(a, b)", "a - b"])
def test_going_backward_modulo_a_turn_keeps_every_solution(text):
    rng, tried = random.Random(2), [case for case in cases(text, 3000) if abs(case[1]) < 1e20]
    readings = [enclosing(value + 2 * mpmath.pi * rng.randint(-40, 40)) for _, value, _ in tried]
    readings = [(a - rng.choice([0, 0.1, 2]), b + rng.choice([0, 0.1, 2])) for a, b in readings]
    operands = [[*boxes, z] for (_, _, boxes), z in zip(tried, readings, strict=True)]
    results, alive = run_tape(contraction_of(text, angle=True), operands)
    assert alive.all()
    for (point, _, _), narrowed in zip(tried, results, strict=True):
        assert all(lower <= x <= upper for x, (lower, upper) in zip(point, narrowed, strict=True))


@pytest.mark.parametrize(
    ("text", "box", "reading", "expected"),
    [
        ("a**2", (-1, 5), (4, 9), (2, 3)),
        ("a**3", (-5, 5), (-8, 1), (-2, 1)),
        ("exp(a)", (-5, 5), (1, math.e), (0, 1)),
        ("sin(a)", (2, 7), (0.5, 1), (2, 7)),
        ("cos(a)", (0, 4), (-1, 0), (math.pi / 2, 4)),
        ("tan(a)", (2, 4), (0, 1), (math.pi, 1.25 * math.pi)),
        ("hypot(a, b)", (0, 9), (5, 5), (4, 4)),
        ("atan2(a, b)", (-9, 9), (0, math.pi / 4), (0, 3)),
        ("a/b", (-9, 9), (1, 2), (3, 6)),
        ("a**b", (0, 9), (8, 27), (2, 3)),
        ("(b - 1)**a", (-math.inf, math.inf), (2, 8), (1, 3)),
        ("(b - 2.5)**a", (-math.inf, math.inf), (0.25, 4), (-2, 2)),
        ("sinh(a)", (-9, 9), (math.sinh(-2), math.sinh(1)), (-2, 1)),
        ("cosh(a)", (0, 9), (math.cosh(1), math.cosh(2)), (1, 2)),
        ("asin(a)", (-1, 1), (0, math.pi / 6), (0, 0.5)),
        ("log10(a)", (1, 1e9), (1, 2), (10, 100)),
        ("sign(a)", (-4, 5), (0.5, 2), (0, 5)),
        ("where(a > 1, 5, a)", (-4, 9), (-1, 2), (-1, 1)),
        ("zigzag(a)", (-9, 2), (0.35, 0.35), (-0.95, 0.5 + 0.65 * 2.5 / 7.3)),
    ],
)
def test_going_backward_narrows_to_the_solutions(text, box, reading, expected):
    [[narrowed, _]], _ = run_tape(contraction_of(text), [[box, (3, 3), reading]])
    assert narrowed == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("text", ["a*sin(a*b)", "a/(1 + a**2) - b*a", "max(a, b)*a - abs(a - 1)"])
def test_slopes_hold_between_any_two_points(text):
    graph, variables, function = parsed(text)
    first, second = np.random.default_rng(0).uniform(-3, 3, (2, 500, 2))
    second[:, 1] = first[:, 1]
    boxes = np.stack([np.minimum(first, second), np.maximum(first, second)], axis=2)

    def write(tape, operands):
        box = dict(zip(variables, operands, strict=True))
        return [Enclosures(graph, tape, box).slope(function, variables[0])]

    slopes = np.array(run_tape(write, boxes)[0])[:, 0]
    names = {"sin": np.sin, "max": np.maximum}
    rise = np.subtract(
        *(eval(text, {**names, "a": p[:, 0], "b": p[:, 1]}) for p in (second, first))
    )
    secants = rise / (second[:, 0] - first[:, 0])
    assert ((slopes[:, 0] - 1e-9 <= secants) & (secants <= slopes[:, 1] + 1e-9)).all()


def test_shifting_by_turns_holds_the_exact_angle():
    def shifted(angle, turns):
        lower, upper = angles.shift((splat(angle), splat(angle)), splat(turns))
        return least(lower), greatest(upper)

    shift, rng = dispatcher(shifted), random.Random(0)
    for _ in range(2000):
        turns = float(rng.randint(-(10 ** rng.randint(0, 9)), 10**3))
        angle = rng.uniform(-4, 4) - turns * 2 * math.pi
        lower, upper = shift(angle, turns)
        assert lower <= angle + 2 * mpmath.pi * turns <= upper


def test_principal_pieces_hold_the_exact_angle():
    rng = random.Random(0)
    for _ in range(2000):
        angle = rng.choice([rng.uniform(-1e4, 1e4), rng.randint(-99, 99) * math.pi])
        lower, upper = angle - rng.choice([0, 1, 7]), angle + rng.choice([0, 1])
        _, first, last = numeric.principal(np.array([lower]), np.array([upper]))
        exact = mpmath.atan2(mpmath.sin(angle), mpmath.cos(angle))
        assert any(a <= exact <= b for a, b in zip(first.tolist(), last.tolist(), strict=True))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("text", EXACT)
@pytest.mark.parametrize("free", [1, 2])
def test_a_line_and_its_remainder_hold_the_exact_value(text, mode, free):
    graph, variables, function = parsed(text)

    def write(tape, operands):
        box, zero = dict(zip(variables, operands, strict=True)), tape.constant((0.0, 0.0))
        line = Relaxation(graph, tape, box, variables[:free]).line(function)
        return [line.rest, line.range, *(line.slopes.get(variable, zero) for variable in variables)]

    tried = references(text)[:600]
    results, _ = run_tape(write, [boxes for _, _, boxes in tried], mode)
    for (point, value, boxes), (rest, span, *slopes) in zip(tried, results, strict=True):
        with mpmath.workprec(4500):
            left = value - sum(
                mpmath.mpf(slope[0]) * x for slope, x in zip(slopes, point, strict=True)
            )
        assert rest[0] <= left <= rest[1] and span[0] <= value <= span[1], (point, boxes)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("name", "reach"), [("exp", 390), ("log", 690), ("tanh", 22)])
def test_the_polynomials_keep_well_within_their_margin(name, reach, mode):
    function = getattr(elementary, name)
    compiled, rng = dispatcher(lambda x: greatest(function(splat(x)))), random.Random(0)
    points = [rng.uniform(-1, 1) * reach * rng.choice([1, 1e-2, 1e-9]) for _ in range(3000)]
    points += [k * math.log(2) / 4 + rng.uniform(-1e-9, 1e-9) for k in range(-60, 60)]
    points = [math.exp(x) for x in points] if name == "log" else points
    compiled(1.0)
    with rounding(mode):
        values = [compiled(x) for x in points]
    exact = map(getattr(mpmath, name), points)
    assert (
        max(abs(value / true - 1) for value, true in zip(values, exact, strict=True) if true)
        < 2**-47
    )


@pytest.mark.parametrize("mode", MODES)
def test_the_tangent_keeps_well_within_its_margin(mode):
    """Its value is that of a point up to 13 ulp to the chosen side."""
    compiled = dispatcher(lambda x, side: greatest(elementary.tan(splat(x), side)[0]))
    rng, _ = random.Random(0), compiled(1.0, 1.0)
    points = [rng.uniform(-1, 1) * rng.choice([1e-9, 1, 4, 1e6]) for _ in range(2000)]
    points += [k * math.pi / 4 + rng.uniform(-1e-6, 1e-6) for k in range(-60, 60)]
    with rounding(mode):
        values = [(compiled(x, -1.0), compiled(x, 1.0)) for x in points]
    for x, (below, above) in zip(points, values, strict=True):
        ends = [mpmath.tan(x + side * abs(mpmath.mpf(x)) * 13 * 2**-52) for side in (-1, 0, 1)]
        slack = max(map(abs, ends)) * 2**-47
        assert ends[0] - slack <= below <= ends[1] + slack
        assert ends[1] - slack <= above <= ends[2] + slack


@pytest.mark.parametrize("mode", MODES)
def test_the_tangent_is_bounded_between_its_poles_and_not_across_one(mode):
    poles = [enclosing(k * mpmath.pi / 2) for k in (*range(-41, 42, 2), 10**6 + 1, 10**11 + 1)]
    boxes = [[pole, pole] for pole in poles] + [[(b + 0.01, b + 3.1)] * 2 for _, b in poles]
    results, _ = run_tape(forms_of("tan(a)"), boxes, mode)
    natural = [forms[0] for forms in results]
    assert natural[: len(poles)] == [[-math.inf, math.inf]] * len(poles)
    assert all(-110 < lower < -90 and 20 < upper < 30 for lower, upper in natural[len(poles) :])


@pytest.mark.parametrize("at", [0, 7, 127, 128, 202])
def test_one_box_without_a_mean_value_form_falls_back_among_many_that_have_one(at):
    boxes = [[(4.0, 4.1), (1.0, 1.0)]] * 203
    usual = run_tape(forms_of("a - sqrt(a)"), boxes)[0][0][1]
    boxes[at] = [(0.0, 1.0), (1.0, 1.0)]
    found = [forms[1] for forms in run_tape(forms_of("a - sqrt(a)"), boxes)[0]]
    assert found.pop(at) == pytest.approx([-1, 1]) and found == [usual] * 202
