"""Real recordings, published to the running node, give the bounds of `dd-estimator run`."""

import math
from decimal import Decimal

import pytest

from dd_estimator.examples import find_parameters

from support.data import SHARED, needs, needs_shared, problem, read_rows
from support.ros import SECOND, interface, needs_ros, stamp_of

pytestmark = [needs_ros, needs_shared]
START, BATCH = 1000 * SECOND, 100


def assert_same_bounds(hulls, rows):
    assert len(hulls) == len(rows)
    for hull, row in zip(hulls, rows, strict=True):
        assert hull.status == row["status"] == "ok"
        assert list(hull.lower) == [float(row[f"{name}_lower"]) for name in hull.state_names]
        assert list(hull.upper) == [float(row[f"{name}_upper"]) for name in hull.state_names]


@pytest.mark.parametrize("name", ["rail", "woods"])
def test_a_log_on_topics(probe, command, name):
    data, folder = problem(name), SHARED / "problems" / name
    assert command("run", folder / "model.yaml", folder / "log0.csv", "-o", "out.csv")[0] == 0
    probe.estimator(folder / "model.yaml", reliable=True)
    for step, (inputs, readings) in enumerate(zip(data.inputs, data.readings, strict=True)):
        stamp = START + step * SECOND // 10
        present = zip(data.model.measurement_names, readings, strict=True)
        probe.send("measurement", stamp, **{name: y for name, y in present if not math.isnan(y)})
        probe.send("input", stamp, **dict(zip(data.model.input_names, inputs, strict=True)))
        if step % BATCH == 0 or step == len(data.inputs) - 1:
            probe.run_to(stamp)
    assert_same_bounds(probe.estimates(), read_rows("out.csv"))


@needs("rosbags")
def test_the_husky_bag_on_its_own_topics(probe, command):
    from rclpy.serialization import deserialize_message
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    bag, store = SHARED / "bags/husky.bag", get_typestore(Stores.ROS2_JAZZY)
    assert command("run", "husky", bag, "--params", "husky", "-o", "out.csv")[0] == 0
    rows = read_rows("out.csv")[:1000]
    stamps = [int(Decimal(row["time"]) * SECOND) for row in rows]
    topics = {"/husky_velocity_controller/odom": "odom", "/fix": "fix"}
    remapped = [part for old, new in topics.items() for part in ("-r", f"{old}:={new}")]
    probe.estimator("husky", "--params-file", find_parameters("husky"), *remapped, reliable=True)
    with AnyReader([bag]) as reader:
        connections = [c for c in reader.connections if c.topic in topics]
        for count, (connection, time, data) in enumerate(
            reader.messages(connections, stop=stamps[-1] + SECOND)
        ):
            if connection.topic == "/fix" and count % 20 < 5:
                probe.pause(0.05)
                probe.set_clock(time)
            kind = interface(connection.msgtype)
            message = deserialize_message(bytes(store.ros1_to_cdr(data, connection.msgtype)), kind)
            probe.publisher(topics[connection.topic], kind).publish(message)
    probe.pause(0.1)
    probe.set_clock(stamps[-1] + SECOND // 2)
    probe.until(lambda: len(probe.estimates()) >= len(rows))
    assert [stamp_of(hull) for hull in probe.estimates()[: len(rows)]] == stamps
    assert_same_bounds(probe.estimates()[: len(rows)], rows)
