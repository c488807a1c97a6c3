"""Values that their own message disowns are no readings."""

import math
from pathlib import Path
from types import SimpleNamespace as Message

import pytest

from dd_estimator.timeline.messages.fields import Field

from support.bags import write_messages
from support.data import needs, read_rows

HEADER = Message()
UNKNOWN, ABSENT = [0.0] * 9, [-1.0] + [0.0] * 8


def sonar(value, lower=0.2, upper=3.0):
    return Message(header=HEADER, range=value, min_range=lower, max_range=upper, variance=0.0)


def imu(covariance):
    turn, rate = Message(x=0, y=0, z=0, w=1), Message(z=0.5)
    return Message(
        orientation=turn,
        orientation_covariance=covariance,
        angular_velocity=rate,
        angular_velocity_covariance=UNKNOWN,
    )


def fix(status):
    return Message(
        latitude=1.0,
        status=Message(status=status),
        position_covariance=UNKNOWN,
        position_covariance_type=0,
    )


def battery(present, percentage=0.5):
    return Message(power_supply_status=0, present=present, voltage=12.0, percentage=percentage)


SCAN = Message(ranges=[0.0, 2.0, 31.0], range_min=0.1, range_max=30.0)
ECHOES = Message(ranges=[Message(echoes=[99.0])], range_min=0.1, range_max=30.0)


@pytest.mark.parametrize(
    ("message", "field"),
    [
        *((sonar(0.0), "range"), (sonar(3.1), "range"), (sonar(1.0), "variance")),
        *((SCAN, "ranges[0]"), (SCAN, "ranges[2]"), (ECHOES, "ranges[0].echoes[0]")),
        (Message(front=sonar(0.0)), "front.range"),
        *((imu(ABSENT), "orientation.yaw"), (imu(UNKNOWN), "orientation_covariance[0]")),
        *((fix(-1), "latitude"), (fix(-2), "latitude"), (fix(0), "position_covariance[0]")),
        *((battery(False), "voltage"), (battery(True, 50.0), "percentage")),
        (Message(relative_humidity=45.0, variance=0.0), "relative_humidity"),
        (Message(distortion_model="", k=UNKNOWN), "k[4]"),
    ],
)
def test_an_invalid_value_is_no_reading(message, field):
    value = Field(field).read(message)
    assert math.isnan(value) and value.reason


@pytest.mark.parametrize(
    ("message", "field", "value"),
    [
        *((sonar(3.0), "range", 3), (sonar(7.0, 0, 0), "range", 7), (SCAN, "ranges[1]", 2)),
        *((imu(UNKNOWN), "orientation.yaw", 0), (imu(ABSENT), "angular_velocity.z", 0.5)),
        *((fix(0), "latitude", 1), (fix(-2), "status.status", -2), (battery(True), "voltage", 12)),
    ],
)
def test_the_rest_of_the_message_is_believed(message, field, value):
    assert Field(field).read(message) == value


@needs("rosbags")
def test_a_bag_counts_them_by_topic(command):
    def gauge(step, value):
        def build(make, header):
            return make("sensor_msgs/Range", header(10**9 + step * 10**8), 0, 0.1, 0.2, 3, value, 0)

        return "/sonar", 10**9 + step * 10**8, build

    bag = write_messages(Path("bag"), [gauge(0, 1.0), gauge(1, 0.0), gauge(2, 0.0)])
    binding = {"topic": "/sonar", "type": "sensor_msgs/msg/Range", "field": "range"}
    options = [
        part for key, text in binding.items() for part in ("-p", f"signals.gap.{key}={text}")
    ]
    code, printed = command("run", "cart.yaml", bag, *options, "--allow-missing", "-o", "out.csv")
    assert code == 0 and "/sonar: 2 marked invalid" in printed and "outside its limits" in printed
    assert float(read_rows("out.csv")[-1]["x_upper"]) > 1.4
