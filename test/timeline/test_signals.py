import math
from types import SimpleNamespace as Message

import pytest

from dd_estimator import InputError, Model
from dd_estimator.parameters.file import read_parameters
from dd_estimator.parameters.settings import Settings
from dd_estimator.timeline.messages.fields import Field

from support.data import CART

TURNED = Message(x=0.0, y=0.0, z=2 * math.sin(1.5), w=2 * math.cos(1.5))
JOINTS = Message(name=["left", "right"], position=[0.5, 0.7], velocity=[])
ODOMETRY = {"signals.v.topic": "/odom", "signals.v.type": "nav_msgs/Odometry"}


@pytest.mark.parametrize(
    ("text", "message", "value"),
    [
        ("twist.linear.x", Message(twist=Message(linear=Message(x=2))), 2.0),
        ("position[1]", JOINTS, 0.7),
        ("position[left]", JOINTS, 0.5),
        ("position[wrist]", JOINTS, None),
        ("velocity[left]", JOINTS, None),
        ("orientation.yaw", Message(orientation=TURNED), pytest.approx(3.0)),
    ],
)
def test_a_field_picks_its_number(text, message, value):
    assert Field(text).read(message) == value


def test_a_receiver_without_a_fix_and_a_zero_quaternion_give_no_reading():
    assert math.isnan(Field("latitude").read(Message(latitude=0.0, status=Message(status=-1))))
    assert math.isnan(Field("yaw").read(Message(x=0.0, y=0.0, z=0.0, w=0.0)))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"signals.w.topic": "/odom"}, "signals.w: the model has no such"),
        ({"signals.v.topik": "/odom"}, "did you mean 'topic'"),
        (ODOMETRY, "signals.v.field is missing"),
        (ODOMETRY | {"signals.v.field": "a..b"}, "signals.v.field: 'a..b' is no field"),
        ({"signals.gap.hold": 1}, "only for inputs"),
        ({"max_boxes": 2.5}, "max_boxes must be a whole number"),
        ({"history": "long"}, "history must be a number"),
        ({"pose.x": "z"}, "pose.x: 'z' is not a state"),
        ({"pose.x": True}, "put the name in quotes"),
    ],
)
def test_a_bad_parameter_is_named(given, message):
    with pytest.raises(InputError, match=message):
        Settings(Model.parse(CART), given)


def test_types_that_launch_files_blur_are_understood():
    given = {"lag": 0, "history": "1e-9", "max_boxes": 8.0, "pose.y": True}
    settings = Settings(Model.load("rover"), given)
    assert (settings.timing.lag, settings.timing.history, settings.pose) == (0.0, 1e-9, {"y": 1})
    assert settings.observer().max_boxes == 8


def test_one_entry_binds_every_row_of_a_table():
    keys = {"topic": "beacons", "type": "sensor_msgs/JointState", "field": "position[{key}]"}
    settings = Settings(Model.load("rover"), {f"signals.range.{k}": v for k, v in keys.items()})
    [sample] = settings.sources[0].samples(Message(name=["east"], position=[4.0]), 7, "t")
    assert sample[:3] == (7, "range_east", 4.0)


def test_a_file_with_two_estimators_asks_which(tmp_path):
    sections = {"/**": "lag: 1", "/a/estimator": "max_boxes: 2", "/b/estimator": "max_boxes: 3"}
    file = tmp_path / "p.yaml"
    file.write_text("".join(f"{k}:\n  ros__parameters:\n    {v}\n" for k, v in sections.items()))
    assert read_parameters(file, "/b/estimator") == {"lag": "1", "max_boxes": "3"}
    with pytest.raises(InputError, match="choose one with --node"):
        read_parameters(file)
