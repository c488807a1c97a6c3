"""Scans and odometry come from their topics, with the laser's mounting, in bags and live."""

import math
from pathlib import Path

import numpy as np
import pytest

from dd_estimator import InputError, Map, Model
from dd_estimator.logs.opening import open_log
from dd_estimator.parameters.settings import Settings
from dd_estimator.timeline.tally import Fate
from dd_estimator.timeline.timeline import Timeline

from support.data import CART, needs
from support.messages import TF, header, pose, transform, write
from support.ros import SECOND, as_time, interface, needs_ros

SCAN, ODOMETRY = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/Odometry"
# The laser hangs upside down and faces backwards, 0.2 m ahead of base_footprint.
CHAIN = [
    transform("base_footprint", "base_link", x=0.5),
    transform("base_link", "mast", x=-0.3, yaw=math.pi),
    transform("mast", "laser", z=0.2, roll=math.pi),
]
POINTS = np.array([[-0.8, 0], [0.2, 2]])  # of its two returns, from base_footprint


def settings(**given):
    model = Model.load("localization", maps={"walls": Map(100 * np.eye(4, dtype=int), 1)})
    return Settings(model, {name.replace("__", "."): value for name, value in given.items()})


def drive(name, more, namespace="", **given):
    """The first scan's points and the first pose. The scan comes before everything else."""
    scan = {"header": header(10, "laser"), "ranges": [1, 2], "angle_increment": math.pi / 2}
    odometry = {"header": header(11, "odom"), "child_frame_id": "base_footprint"}
    odometry["pose"] = {"pose": pose(1, 2, yaw=math.pi / 2)}
    rows = [(10, f"{namespace}/scan", SCAN, scan), (11, f"{namespace}/odom", ODOMETRY, odometry)]
    rows += [(12, topic, kind, {"transforms": items}) for topic, kind, items in more]
    samples = {
        s.name: s.value for s in open_log(write(Path(name), rows), settings(**given)).samples
    }
    return samples["scan"].points, samples["odom"]


@needs("rosbags")
@pytest.mark.parametrize(
    ("name", "more", "namespace"),
    [
        ("bag", [("/tf_static", TF, CHAIN)], ""),
        ("bag", [("/tf_static", TF, CHAIN[:1]), *[("/tf", TF, CHAIN[1:])] * 2], ""),
        ("old.bag", [("/tf", "tf/msg/tfMessage", CHAIN)], ""),
        (
            "bag",
            [("/a/tf_static", TF, CHAIN), ("/b/tf_static", TF, [transform("a", "mast")])],
            "/a",
        ),
    ],
)
def test_a_bag_gives_the_mounting_on_the_odometrys_child(command, name, more, namespace):
    points, odometry = drive(name, more, namespace)
    assert points == pytest.approx(POINTS, abs=1e-6)
    assert odometry == pytest.approx((1, 2, math.pi / 2))


@needs("rosbags")
def test_another_base_frame_moves_both_scan_and_odometry(command):
    points, odometry = drive("bag", [("/tf_static", TF, CHAIN)], base_frame="base_link")
    assert points == pytest.approx(POINTS - (0.5, 0), abs=1e-6)
    assert odometry == pytest.approx((1, 2.5, math.pi / 2))


@needs("rosbags")
def test_odometry_as_a_transform_and_a_mounting_as_a_parameter(command):
    moves = [transform("map", "odom", 9, seconds=12), transform("odom", "base_link", 4, seconds=12)]
    given = {"signals__scan__mounting": [0.2, 0, 0, math.pi, 0, math.pi]}
    points, odometry = drive("bag", [("/tf", TF, moves)], signals__odom__topic="/tf", **given)
    assert points == pytest.approx(POINTS, abs=1e-6) and odometry == (4, 0, 0)


@needs("rosbags")
def test_a_missing_transform_is_named_with_its_cure(command):
    with pytest.raises(InputError, match=r"from laser to base_footprint.*signals\.scan\.mounting"):
        drive("bag", [("/tf_static", TF, CHAIN[1:])])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"signals__scan__frame": "base"}, "only for inputs"),
        ({"signals__scan__mounting": "[1, 2]"}, r"\[x, y, yaw\] or"),
        ({"signals__true_x__frame": "map"}, "needs a topic"),
        ({"signals__true_z__topic": "z"}, "no such"),
        ({"datum": [120.0, 40.0, 0.0]}, "latitude, longitude"),
    ],
)
def test_a_bad_parameter_is_named(given, message):
    with pytest.raises(InputError, match=message):
        settings(**given)


class Live:
    """An inlet on the probe's own node, and the samples that it hands over."""

    def __init__(self, probe, **given):
        from dd_estimator import Observer
        from dd_estimator.ros.estimator.inlet import Inlet

        own = settings(**given)
        self.probe, self.samples, self.steady = probe, {}, 0.0
        self.inlet = Inlet(probe.node, own.sources, reliable=True, base_frame=own.base_frame)
        self.timeline = Timeline(Observer(Model.parse(CART)))
        self.timeline.add = lambda sample: self.samples.setdefault(sample.name, sample)

    def until(self, condition):
        def drained():
            self.inlet.drain(self.timeline, self.steady, simulated=False)
            return condition()

        return self.probe.until(drained)

    def send_scan(self, frame):
        scan = interface(SCAN)(ranges=[1.0, 2.0], angle_increment=math.pi / 2)
        scan.header.stamp, scan.header.frame_id = as_time(SECOND), frame
        self.probe.publisher("scan", type(scan)).publish(scan)
        self.until(lambda: self.inlet.topics[0].held)

    def send_odometry(self):
        odometry = interface(ODOMETRY)(child_frame_id="base_footprint")
        self.probe.publisher("odom", type(odometry)).publish(odometry)
        self.until(lambda: "odom" in self.samples)


@needs_ros
@pytest.mark.parametrize("odometry", [True, False])
def test_a_live_scan_in_the_base_frame_needs_no_transform(probe, odometry):
    live, frame = Live(probe), "base_footprint" if odometry else "base_link"
    live.send_scan(frame)
    if odometry:
        live.send_odometry()
    else:
        live.steady = 3.0
    assert len(live.until(lambda: live.samples.get("scan")).value) == 2
    assert live.inlet.frames.base_frame == frame


@needs_ros
def test_a_live_scan_that_has_waited_in_vain_is_reported(probe):
    live = Live(probe, base_frame="base")
    live.send_scan("nowhere")
    live.steady, tally = 6.0, live.timeline.tallies[f"{probe.namespace}/scan"]
    assert "from nowhere to base" in live.until(lambda: tally.examples.get(Fate.NO_TRANSFORM))


@needs_ros
@needs("tf2_msgs")
def test_a_live_scan_waits_for_its_transforms(probe):
    set_message_fields = pytest.importorskip("rosidl_runtime_py").set_message_fields

    from dd_estimator.ros.common import LATCHED

    live, static, repeated = Live(probe), interface(TF)(), interface(TF)()
    live.send_scan("laser")
    live.send_odometry()
    set_message_fields(static, {"transforms": CHAIN[:1]})
    set_message_fields(repeated, {"transforms": CHAIN[1:]})
    probe.publisher("/tf_static", type(static), LATCHED).publish(static)
    publisher = probe.publisher("/tf", type(repeated))
    scan = live.until(lambda: publisher.publish(repeated) or live.samples.get("scan"))
    assert scan.stamp == SECOND and scan.value.points == pytest.approx(POINTS, abs=1e-6)
