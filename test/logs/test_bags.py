import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from dd_estimator.logs.bag.sqlite_pages import message_rows

from support.bags import odometry, write_bag, write_messages
from support.data import CART, SHARED, needs, needs_shared, read_rows

pytestmark = needs("rosbags")
BINDINGS = """
/**:
  ros__parameters:
    signals:
      v: {topic: %s, type: nav_msgs/msg/Odometry, field: twist.twist.linear.x}
      gap: {topic: %s, type: %s, field: %s}
"""
OWN = BINDINGS % ("/odom", "odom", "nav_msgs/msg/Odometry", "pose.pose.position.x")
DRIFTING = """
period: 0.1
states: {x: {initial: 100}}
inputs: {v: {range: 30}}
disturbances: {w: 1}
dynamics: {x: x + dt*v*w}
measurements: {gap: {equation: x, noise: 2}}
"""


def drive(count=400, stamp=lambda k: 10**12 + k * 10**8):
    return [("/odom", 10**15 + k * 10**8, odometry(stamp(k), 0.01 * k, 0.1)) for k in range(count)]


def run(command, bag, *more, parameters=OWN, model="cart.yaml"):
    Path("p.yaml").write_text(parameters)
    return command("run", model, bag, "--params", "p.yaml", "-o", "out.csv", *more)


@pytest.mark.parametrize("kind", ["sqlite3", "mcap", "bare", "ros1"])
def test_each_format_gives_the_result_of_the_same_csv(command, kind):
    rows = (f"{1000 + k / 10},0.1,{0.01 * k!r}\n" for k in range(400))
    Path("log.csv").write_text("time,v,gap\n" + "".join(rows))
    assert command("run", "cart.yaml", "log.csv", "-o", "expected.csv")[0] == 0
    assert run(command, write_bag(kind, drive()))[0] == 0
    assert read_rows("out.csv") == read_rows("expected.csv")


@pytest.mark.parametrize("kind", ["sqlite3", "mcap", "bare", "ros1"])
def test_a_truncated_bag_gives_what_could_be_read_and_says_so(command, kind):
    bag = write_bag(kind, drive())
    run(command, bag)
    whole = read_rows("out.csv")
    file = max(bag.iterdir(), key=lambda file: file.stat().st_size) if bag.is_dir() else bag
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 6 // 10])
    code, printed = run(command, bag)
    part = read_rows("out.csv")
    assert code == 0 and "truncated" in printed
    assert 150 < len(part) < 400 and part == whole[: len(part)]


def test_zero_and_stray_stamps_are_dropped_and_named(command):
    stamps = {0: 0, 50: 0, 90: 10**16}
    code, printed = run(
        command, write_bag("mcap", drive(100, lambda k: stamps.get(k, 10**12 + k * 10**8)))
    )
    assert code == 0 and len(read_rows("out.csv")) == 99
    assert (
        "/odom: 2 dropped for a zero stamp" in printed
        and "1 dropped for a stamp in the future" in printed
    )


def test_a_topic_without_stamps_is_offered_the_time_of_arrival(command):
    bag = write_bag("mcap", drive(50, lambda k: 0))
    code, printed = run(command, bag)
    assert code == 2 and "every stamp of /odom is zero; `stamp: receive`" in printed
    assert run(command, bag, "-p", "stamp=receive")[0] == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("/odom", "/odo", "no topic /odo for v. It has /odom"),
        ("linear.x", "liner.x", "no 'liner'; did you mean 'linear'"),
        ("nav_msgs/msg/Odometry", "sensor_msgs/msg/Imu", "is a nav_msgs/msg/Odometry, not a"),
    ],
)
def test_a_binding_that_does_not_fit_the_bag_is_named(command, old, new, message):
    code, printed = run(command, write_bag("mcap", drive(5)), parameters=OWN.replace(old, new))
    assert code == 2 and message in printed


@needs("mcap")
@pytest.mark.parametrize("target", ["result.mcap", "result/"])
def test_the_bags_we_write_open_with_rosbags_and_mcap_alone(command, target):
    from mcap.reader import make_reader
    from rosbags.highlevel import AnyReader

    command("simulate", "vdp_mu5", "--steps", 20, "-o", "log.csv")
    command("run", "vdp_mu5", "log.csv", "-o", "out.csv")
    assert command("run", "vdp_mu5", "log.csv", "-o", target, "-p", "boxes_limit=9")[0] == 0
    with AnyReader([Path(target)]) as reader:
        read = [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()]
    hulls, boxes = ([m for m in read if hasattr(m, field)] for field in ("lower", "groups"))
    assert [m.upper[1] for m in hulls] == [float(row["x2_upper"]) for row in read_rows("out.csv")]
    merged = boxes[-1].groups[0].upper.reshape(9, 2)
    assert np.array_equal(merged.max(axis=0), hulls[-1].upper)
    with next(Path().rglob("*.mcap")).open("rb") as file:
        schemas = [schema for schema, _, _ in make_reader(file, validate_crcs=True).iter_messages()]
    assert len(schemas) == 42 and b"float64[] lower" in schemas[0].data


@needs_shared
def test_the_husky_example_runs_on_its_bag(command):
    code, _ = command(
        "run", "husky", SHARED / "bags/husky.bag", "--params", "husky", "-o", "out.csv"
    )
    last = read_rows("out.csv")[-1]
    assert code == 0 and float(last["x_upper"]) - float(last["x_lower"]) < 7


@needs_shared
@pytest.mark.parametrize(
    ("bag", "bindings", "steps"),
    [
        ("gps_car", ("/odometry", "/gps", "sensor_msgs/NavSatFix", "altitude"), 1240),
        (
            "nav2_turtlebot.mcap",
            (
                "/odom",
                "/amcl_pose",
                "geometry_msgs/PoseWithCovarianceStamped",
                "pose.pose.position.x",
            ),
            1010,
        ),
    ],
)
def test_bags_whose_stamps_are_on_another_clock_run(command, bag, bindings, steps):
    Path("m.yaml").write_text(DRIFTING)
    code, printed = run(
        command, SHARED / "bags" / bag, parameters=BINDINGS % bindings, model="m.yaml"
    )
    assert code == 0, printed
    assert len(read_rows("out.csv")) == pytest.approx(steps, abs=10)


@needs_shared
@pytest.mark.parametrize(
    ("binding", "message"),
    [
        (
            ("/vehicle_pose", "geometry_msgs/PoseStamped", "pose.position.x, stamp: receive"),
            "different clocks",
        ),
        (
            ("/vehicle_command_ackermann", "ackermann_msgs/AckermannDriveStamped", "drive.speed"),
            "does not define",
        ),
    ],
)
def test_topics_that_cannot_be_used_are_explained(command, binding, message):
    code, printed = run(
        command, SHARED / "bags/gps_car", parameters=BINDINGS % ("/odometry", *binding)
    )
    assert code == 2 and message in printed and binding[0] in printed


@needs_shared
def test_a_compressed_bag_that_is_cut_off_still_gives_its_start(command):
    with open(shutil.copyfile(SHARED / "bags/husky.bag", "cut.bag"), "r+b") as file:
        file.truncate(700_000)
    code, printed = command("run", "husky", "cut.bag", "--params", "husky", "-o", "out.csv")
    assert code == 0 and "truncated" in printed and len(read_rows("out.csv")) > 1000


def write_samples(**topics):
    from rosbags.rosbag2 import Writer

    from dd_estimator.logs.bag.file import known_types

    store, kind = known_types(), "dd_estimator/msg/Sample"
    with Writer("samples", version=8) as writer:
        for topic, (name, value) in topics.items():
            connection = writer.add_connection(f"/robot/{topic}", kind, typestore=store)
            for second in range(5):
                time = store.types["builtin_interfaces/msg/Time"](second, 0)
                header = store.types["std_msgs/msg/Header"](time, "")
                sample = store.types[kind](header, [name], np.array([value]))
                writer.write(connection, second * 10**9, store.serialize_cdr(sample, kind))


def test_a_bag_of_our_samples_needs_no_bindings_and_its_truth_is_scored(command):
    write_samples(measurement=("gap", 0.5), input=("v", 0.5), truth=("x", 0.5))
    code, printed = command("run", "cart.yaml", "samples")
    assert code == 0 and "41 ok" in printed and "Missed truths: 0 of 5" in printed


def test_the_truth_never_reaches_the_observer_as_a_sensor_of_its_name(command):
    Path("named.yaml").write_text(CART.replace("gap", "true_x"))
    write_samples(measurement=("true_x", 0.5), input=("v", 0.5), truth=("x", 3.0))
    code, printed = command("run", "named.yaml", "samples")
    assert code == 0 and "41 ok" in printed


@pytest.mark.parametrize("name", ["junk.bag", "junk.mcap", "junk.db3"])
def test_a_file_that_is_no_bag_is_refused(command, name):
    Path(name).write_bytes(bytes(range(256)) * 9)
    code, printed = command("run", "cart.yaml", name)
    assert code == 2 and "no readable message in this bag" in printed


def test_a_large_database_that_is_cut_off_gives_its_whole_rows(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "bag.db3"
    sizes = rng.choice([0, 9, 3000, 4070, 9000], 3000)
    rows = [(k % 3, k * 10**15, rng.bytes(size)) for k, size in enumerate(sizes)]
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE messages (id INTEGER PRIMARY KEY, topic, time, data)")
        database.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)", rows)
    assert set(message_rows(path)) == set(rows)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])
    left = set(message_rows(path))
    assert set(rows[:900]) < left < set(rows)


@pytest.mark.parametrize("given", ["drive", "drive/metadata.yaml", "drive/drive.mcap"])
@pytest.mark.parametrize("output", ["drive/drive.mcap", "drive/metadata.yaml", "link.mcap"])
def test_no_output_replaces_a_part_of_the_bag(command, given, output):
    write_bag("mcap", [("/wheels", 10**9, odometry(10**9, 0, 0))])
    Path("link.mcap").symlink_to("drive/drive.mcap")
    before = Path(output).read_bytes()
    code, printed = command("run", "cart.yaml", given, "--allow-missing", "-o", output)
    assert (
        code == 2
        and "uses it for something else" in printed
        and Path(output).read_bytes() == before
    )


@pytest.mark.parametrize(
    ("kind", "name"),
    [("bare", "A.MCAP"), ("bare", "a.bag"), ("sqlite3", "A.DB3"), ("ros1", "A.BAG")],
)
def test_a_bag_is_known_by_its_content_whatever_its_name(command, kind, name):
    bag = write_bag(kind, drive(20))
    bag = next(bag.glob("*.db3"), bag)
    expected = run(command, bag), read_rows("out.csv")
    assert (run(command, bag.rename(name)), read_rows("out.csv")) == expected


@pytest.mark.parametrize(
    ("name", "start", "message"),
    [
        ("old.bag", b"#ROSRECORD V1.2\n", "a ROS 1 bag of format 1.2"),
        ("old.log", b"#ROSLOG V1.1\n", "a ROS 1 bag of format 1.1"),
        ("a.mcap", b"version https://git-lfs.github.com/spec/v1\n", "a Git LFS pointer"),
    ],
)
def test_a_file_of_another_format_is_named_as_that(command, name, start, message):
    Path(name).write_bytes(start + bytes(40))
    code, printed = run(command, name)
    assert code == 2 and message in printed


@pytest.mark.parametrize("more", [(), ("truth.csv",)])
def test_a_missing_topic_is_reported_with_those_of_its_type(command, more):
    def flag(make, _):
        return make("std_msgs/Bool", True)

    def laser(make, header):
        return make("sensor_msgs/LaserScan", header(1), *[0.0] * 7, *np.zeros((2, 0), np.float32))

    others = [(f"/a{number}", 1, flag) for number in range(15)]
    bag = write_messages(Path("drive"), [*others, ("/front", 1, laser), ("/rear", 1, laser)])
    Path("truth.csv").write_text("time,true_x\n0,1\n")
    code, printed = command("run", "localization", bag, *more, "--params", "localization")
    assert code == 2
    assert "/front, /rear of the type LaserScan; -p signals.scan.topic=/front" in printed
