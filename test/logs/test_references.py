"""References whose heading is in a quaternion."""

import math
from pathlib import Path

import pytest

from dd_estimator import Model
from dd_estimator.errors import LogError
from dd_estimator.logs.opening import open_logs
from dd_estimator.logs.options import LogOptions
from dd_estimator.parameters.settings import Settings

from support.data import CART

POSES = [(1700000000 + k / 4, 1.5 + k, -2.0 * k, yaw) for k, yaw in enumerate((0.5, 3.0, -2.5))]
TUM = "{t} {x} {y} 0 0 0 {z:.6f} {w:.6f}\n"
BY_NUMBER = [("time", "1"), ("true_x", "2"), ("true_y", "3")]


def read(folder, header, row, columns=(), model=None):
    halves = [(t, x, y, math.sin(yaw / 2), math.cos(yaw / 2)) for t, x, y, yaw in POSES]
    text = header + "".join(row.format(**dict(zip("txyzw", h, strict=True))) for h in halves)
    (path := Path(folder, "reference.txt")).write_text(text)
    settings = Settings(model or Model.load("rover"), {})
    return open_logs([path], settings, LogOptions(columns), allow_missing=True)


@pytest.mark.parametrize(
    ("header", "row", "columns"),
    [
        ("", TUM, ()),
        ("# ground truth\n# file: 'a.bag'\n# timestamp tx ty tz qx qy qz qw\n", TUM, ()),
        ("# timestamp, tx, ty, tz, qx, qy, qz, qw\n", TUM, ()),
        ("", "{t:.18e}\t{x:.18e}\t{y}\t0\t0\t0\t{z}\t{w}\r\n", ()),
        ("", TUM, BY_NUMBER),
        ("", "{t} {x} {y} {w} 0 0 {z}\n", [*BY_NUMBER, ("true_theta", "5,6,7,4")]),
        ("#time,x,y,z,q_w,q_x,q_y,q_z\n", "{t},{x},{y},0,{w},0,0,{z}\n", ()),
        ("time,true_x,true_y,qx,qy,qz,qw\n", "{t},{x},{y},0,0,{z},{w}\n", ()),
    ],
)
def test_the_heading_is_the_quaternions_yaw(tmp_path, header, row, columns):
    recording = read(tmp_path, header, row, columns)
    found = {(sample.stamp, sample.name): sample.value for sample in recording.samples}
    expected = {
        (int(time * 4) * 250_000_000, f"true_{name}"): value
        for time, *values in POSES
        for name, value in zip(("x", "y", "theta"), values, strict=True)
    }
    assert found == pytest.approx(expected, abs=1e-5)
    assert not any("tilted" in note for note in recording.notes)


def test_a_quaternion_in_another_order_draws_a_warning(tmp_path):
    notes = read(tmp_path, "", "{t} {x} {y} 0 {w} 0 0 {z}\n").notes
    assert any("does w come first" in note for note in notes)


@pytest.mark.parametrize(
    ("header", "row", "columns", "model", "message"),
    [
        ("", TUM, [("true_theta", "7")], None, "'qz' is one part of a quaternion"),
        ("t x y z qx qy qz qw\n", "{t} {x} {y} 0 0 0 {z} 2\n", (), None, ":2: .* no quaternion"),
        ("", TUM, (), CART, "does not say which states"),
    ],
)
def test_what_gives_no_heading_is_refused(tmp_path, header, row, columns, model, message):
    with pytest.raises(LogError, match=message):
        read(tmp_path, header, row, columns, model and Model.parse(model))
