import math
from fractions import Fraction

import mpmath
import pytest

from dd_estimator import Model, ModelError, Observer, limits
from dd_estimator.examples import example_names

from support.data import CART, needs_shared, problem
from support.intervals import EXACT


def constant(text):
    return Model.parse(f"constants:\n  c: {text}\n{CART}").constants["c"].offset.bounds


@pytest.mark.parametrize(
    ("old", "new", "line", "culprit"),
    [
        ("v + slip", "v + slipp", 9, "unknown name 'slipp'; did you mean 'slip'"),
        ("noise:", "noize:", 11, "unknown key 'noize'"),
        ("[-5, 5]", "[5, -5]", 4, r"reversed bound \[5, -5\]"),
        ("slip: 0.1", "slip: -0.1", 7, "reversed bound"),
        ("inputs:", "  z: {initial: 1}\ninputs:", 9, "missing equation for the state 'z'"),
        ("inputs:", "  x: {initial: 1}\ninputs:", 5, "duplicate key 'x'"),
        ("slip: 0.1", "v: 0.1", 7, "the name 'v' is already"),
        ("dt*(v + slip)", "__import__('os')", 9, "unknown function '__import__'"),
        ("dt*(v + slip)", "x.real", 9, "expected an operator, found '.'"),
        ("dt*(v + slip)", "1/0", 9, "division by zero"),
        ("dt*(v + slip)", "9**9**9**9", 9, "larger than"),
        ("dt*(v + slip)", "(" * 200 + "x" + ")" * 200, 9, "nested deeper than the limit"),
        ("equation: x,", "equation: x + slip,", 11, "'slip' is not a state"),
        ("equation: x,", "equation: hypot(x, 1),", 11, "quote a value that holds a comma"),
        ("  gap:", "  =gap:", 11, "no name"),
        ("period: 0.1", "period: 0", 2, "must be between"),
        ("[-5, 5]", "[-5, 5], angle: true", 11, "known only modulo 2 pi"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_culprit(tmp_path, old, new, line, culprit):
    (tmp_path / "cart.yaml").write_text(CART.replace(old, new))
    with pytest.raises(ModelError, match=f"cart.yaml:{line}: .*{culprit}"):
        Model.load(tmp_path / "cart.yaml")


@pytest.mark.parametrize(
    ("text", "exact"),
    [("1e-3", "1/1000"), ("0.1 + 0.2", "3/10"), ("2^3^2", "512"), ("-2**2", "-4"), ("1/3", "1/3")],
)
def test_a_decimal_constant_is_enclosed_by_adjacent_doubles(text, exact):
    lower, upper = constant(text)
    assert lower <= Fraction(exact) <= upper <= math.nextafter(lower, math.inf)


@pytest.mark.parametrize("text", [text for text in EXACT if "zigzag" not in text])
def test_folding_constants_keeps_them_enclosed(text):
    source = f"constants:\n  a: 0.75\n  b: -1.375\n  c: {text}\n{CART}"
    lower, upper = Model.parse(source).constants["c"].offset.bounds
    exact = EXACT[text](mpmath.mpf(3) / 4, mpmath.mpf(-11) / 8)
    assert lower <= exact <= upper < lower + 1e-11


@pytest.mark.parametrize("name", ["y", "on", "lambda", "θ", "höhe", "null"])
def test_a_state_may_have_a_name_that_yaml_or_python_reserves(name):
    model = Model.parse(CART.replace("x", name))
    assert model.state_names == (name,)
    assert Observer(model).correct({"gap": 1.0}).contains({name: 1.0})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_model_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "m.yaml").write_bytes(
        CART.replace("x", "höhe").replace("\n", "\r\n").encode(encoding)
    )
    assert Model.load(tmp_path / "m.yaml").state_names == ("höhe",)


def test_a_table_gives_one_measurement_per_row():
    model = Model.load("rover")
    assert model.measurement_names[:2] == ("range_north", "range_east")
    assert len(model.measurements) == 8 and len(model.sensors) == 2


def test_too_many_states_and_too_large_a_file_are_refused(tmp_path):
    states = "".join(f"  s{k}: 1\n" for k in range(limits.STATES + 1))
    with pytest.raises(ModelError, match=f"1 to {limits.STATES} states"):
        Model.parse(f"period: 1\nstates:\n{states}dynamics: {{}}")
    (tmp_path / "m.yaml").write_text(CART + "#" * limits.FILE_BYTES)
    with pytest.raises(ModelError, match="limit of 4 MiB"):
        Model.load(tmp_path / "m.yaml")


def test_an_unknown_model_lists_the_examples():
    with pytest.raises(ModelError, match=r"no such model file.*vdp_mu5"):
        Model.load("vdp")


@needs_shared
@pytest.mark.parametrize("name", [name for name in example_names() if name[:3] in ("vdp", "tan")])
def test_a_shipped_setting_is_the_model_of_its_logs(name):
    data, bounds = problem(name), []
    for model in (data.model, Model.load(name)):
        observer = Observer(model, 8)
        bounds.append(observer.step(data.inputs[0], data.readings[1]).upper.tolist())
    assert bounds[0] == bounds[1]


def test_a_state_is_found_by_its_name_and_by_its_symbol():
    model = Model.load("rover")
    index = model.state_index
    assert index["y"] == index.get("y") == index[model.states[1].symbol] == 1 and "y" in index
    assert "z" not in index and index.get("z") is None and len(index) == len(model.states)
