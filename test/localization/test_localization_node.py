"""The estimator in AMCL's place."""

import array
import math
import time
from types import SimpleNamespace

import numpy as np
import pytest

from dd_estimator import Map, Observer, Pose
from dd_estimator.logs.recording import Recording
from dd_estimator.logs.replay import Replay
from dd_estimator.parameters.settings import Settings
from dd_estimator.simulation.messages import RobotMessages
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.tally import Fate
from dd_estimator.timeline.timeline import Timeline
from dd_estimator.timeline.timing import Timing

from support.corridor import IN_CORRIDOR, IN_ROOM, MAP, corridor_model, drive
from support.ros import SECOND, interface, needs_ros

pytestmark = needs_ros
START, STEP = 100 * SECOND, SECOND // 10
POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"


def messages():
    from dd_estimator.ros.common import build

    return RobotMessages(build, lambda own: array.array("f", own.tobytes()))


def latched(probe, topic, kind):
    from dd_estimator.ros.common import LATCHED

    probe.node.create_subscription(interface(kind), topic, probe.heard[topic].append, LATCHED)
    return probe.heard[topic]


def connect(probe, first=0):
    """Until the node has heard on both topics, with samples that it cannot use."""
    for name, kind in (("odom", "nav_msgs/msg/Odometry"), ("scan", "sensor_msgs/msg/LaserScan")):
        message = interface(kind)()
        message.header.frame_id = "base_link"
        if name == "odom":
            message.pose.pose.position.x = math.nan
        publisher = probe.publisher(name, type(message))
        probe.set_clock(START + (first - 1) * STEP)
        while probe.diagnostic(f"/{name}")[2]["samples"] == "0":
            publisher.publish(message)


def play(probe, moments, first=0):
    hulls = []
    for step, (_, sensed) in enumerate(moments, first):
        for name, value in sensed.items():
            probe.publisher(name).publish(messages().of(START + step * STEP, value, (0.0, 0.0)))
        hulls.append(probe.run_to(START + step * STEP))
    return hulls


def replay(moments):
    def reading(value):
        if isinstance(value, Pose):
            return value
        return type(value)(*map(np.float32, value)).scan()

    samples = [
        Sample(START + step * STEP, name, reading(value), name)
        for step, (_, sensed) in enumerate(moments)
        for name, value in sensed.items()
    ]
    recording = Recording("log", START, samples[-1].stamp, samples)
    return [row.result.estimate for row in Replay(recording, Observer(corridor_model()), Timing())]


def test_live_and_replay_agree_and_initialpose_chooses_an_end_of_the_corridor(probe):
    probe.estimator("localization", maps={"walls": str(MAP)}, reliable=True)
    maps, poses = (
        latched(probe, "map", "nav_msgs/msg/OccupancyGrid"),
        latched(probe, "amcl_pose", POSE),
    )
    assert bytes(probe.until(lambda: maps)[0].data) == Map.load(MAP).cells.tobytes()
    connect(probe)
    moments = drive(corridor_model(), 12, start=IN_CORRIDOR)
    for hull, estimate in zip(play(probe, moments[:8]), replay(moments[:8]), strict=True):
        assert [*hull.lower, *hull.upper] == pytest.approx(estimate.hull_bounds(), abs=1e-9)
    _, text, values = probe.diagnostic("estimate")
    assert "any of 2 places" in text and float(values["fit of scan"]) > 0.9
    assert probe.until(lambda: poses)[-1].pose.covariance[0] > 10

    click = interface(POSE)()
    click.header.frame_id, click.pose.pose.position.x = "odom", 4.3
    probe.publisher("initialpose", type(click)).publish(click)
    assert probe.diagnostic("estimate")[2]["epoch"] == "0"
    click.header.frame_id = "map"
    while probe.diagnostic("estimate")[2]["epoch"] == "0":
        probe.publisher("initialpose").publish(click)
    hull, truth = play(probe, moments[8:], 8)[-1], moments[-1][0]
    assert 3 < hull.lower[0] <= truth[0] <= hull.upper[0] < 5
    assert probe.diagnostic("estimate")[2]["clusters"] == "1"
    assert poses[-1].pose.pose.position.x == pytest.approx(truth[0], abs=0.05)
    assert poses[-1].pose.covariance[0] < 0.1


def test_the_map_comes_from_a_topic_and_a_new_one_restarts(probe):
    from dd_estimator.ros.maps import publish_map

    probe.estimator("localization", reliable=True)
    assert "waiting for a map on" in probe.heard["hull"][-1].detail
    grid = Map.load(MAP)
    wrong = publish_map(probe.node, "map", "world", grid)
    probe.until(lambda: "'world', but `frame_id` is 'map'" in probe.heard["hull"][-1].detail)
    probe.node.destroy_publisher(wrong)
    moments = drive(corridor_model(), 2, start=IN_ROOM)
    for epoch, shift in enumerate((0.0, 20.0)):
        moved = Map(grid.cells, grid.resolution, np.add(grid.origin, (shift, 0, 0)))
        publisher, seen = publish_map(probe.node, "map", "map", moved), len(probe.heard["hull"])
        probe.until(lambda seen=seen: any(hull.state_names for hull in probe.heard["hull"][seen:]))
        connect(probe, 10 * epoch)
        hull = play(probe, moments, 10 * epoch)[-1]
        assert hull.epoch >= epoch and hull.status == "ok"
        assert hull.lower[0] <= moments[-1][0][0] + shift <= hull.upper[0] < hull.lower[0] + 1
        probe.node.destroy_publisher(publisher)


@pytest.mark.parametrize("filtered", [False, True])
def test_tf_takes_the_odometry_to_the_best_pose(probe, filtered):
    pytest.importorskip("tf2_msgs")
    kind, heard = interface("tf2_msgs/msg/TFMessage"), []
    probe.estimator("localization", "-r", "/tf:=tf", maps={"walls": str(MAP)}, tf=True)
    probe.node.create_subscription(kind, "tf", lambda m: heard.extend(m.transforms), 100)
    connect(probe)
    for step, moment in enumerate(drive(corridor_model(), 15, start=IN_ROOM)):
        odometry = moment[1]["odom"]
        if filtered:
            odometry = Pose(3.0, 1.0, 1.0).then(odometry)
            probe.publisher("tf", kind).publish(
                messages().transforms(START + step * STEP, odometry)
            )
        play(probe, [moment], step)
    ours = [item.transform for item in heard if item.header.frame_id == "map"][-1]
    yaw = 2 * math.atan2(ours.rotation.z, ours.rotation.w)
    placed = Pose(ours.translation.x, ours.translation.y, yaw).then(odometry)
    assert placed == pytest.approx(moment[0], abs=0.05)


def test_markers_stay_small_and_keep_clusters_apart():
    from std_msgs.msg import Header

    from dd_estimator.ros.markers import markers

    model = corridor_model()
    observer, (_, sensed) = Observer(model), drive(model, 1, start=IN_CORRIDOR)[0]
    everywhere = markers(Header(), observer.correct(), {"x": 0, "y": 1}).markers[0]
    assert 100 < len(everywhere.points) <= 1000
    estimate = observer.correct({"scan": sensed["scan"].scan()})
    xs = np.array([p.x for p in markers(Header(), estimate, {"x": 0, "y": 1}).markers[0].points])
    assert xs.min() < -3 and xs.max() > 3 and np.abs(xs).min() > 1


def test_an_overloaded_node_takes_only_the_newest_scan():
    from dd_estimator.ros.estimator.pacing import PacedTimeline

    timeline = PacedTimeline(Observer(model := corridor_model()))
    scans = [sensed["scan"].scan() for _, sensed in drive(model, 12, start=IN_ROOM)]
    for steps, taken in ((range(8), 1), (range(8, 10), 2)):
        timeline.set_clock(START + steps.stop * STEP)
        for step in steps:
            timeline.add(Sample(START + step * STEP, "scan", scans[step], "scan"))
        timeline.take_scans(overloaded=True)
        assert timeline.tallies["scan"].received == taken
        assert list(timeline.advance())[-1].estimate.location.best
    assert timeline.skipped_scans == 8


def parts(probe, **given):
    """The estimator's parts on the probe's own node, so that nothing has to be discovered."""
    from dd_estimator.ros.estimator.diagnostics import Diagnostics
    from dd_estimator.ros.estimator.inlet import Inlet

    settings = Settings(model := corridor_model(), given)
    timeline = Timeline(Observer(model))
    timeline.set_clock(START)
    inlet = Inlet(probe.node, settings.sources, reliable=False)
    return settings, timeline, inlet, Diagnostics(probe.node, timeline, inlet.topics)


def said(diagnostics, steady=0.0):
    reports = []
    diagnostics._publisher = SimpleNamespace(publish=reports.append)
    diagnostics.publish(steady, active=True)
    return "\n".join(status.message for status in reports[0].status)


def test_tf_uses_the_odometry_of_a_frame_that_is_fixed_to_the_base(probe):
    pytest.importorskip("tf2_msgs")
    from dd_estimator.ros.estimator.transforms import Transforms

    def link(parent, child, pose):
        message = messages().transforms(START, pose)
        message.transforms[0].header.frame_id, message.transforms[0].child_frame_id = parent, child
        return message

    settings, _, inlet, _ = parts(probe)
    transforms, heard = Transforms(probe.node, settings.values, inlet.frames), []
    transforms._publisher = SimpleNamespace(publish=heard.append)
    footprint, base, best = Pose(3.0, 1.0, 1.0), Pose(0.2, 0.0, 0.5), Pose(1.0, 2.0, -2.0)
    inlet.frames._static.add(link("base_footprint", "base_link", base))
    transforms._on_tf(link("odom", "base_footprint", footprint))
    transforms._on_tf(link("odom", "dock", Pose(9.0, 9.0, 0.0)))
    transforms.publish(START, best._asdict(), reported=Pose(0.0, 0.0, 0.0))
    ours = heard[0].transforms[0].transform
    yaw = 2 * math.atan2(ours.rotation.z, ours.rotation.w)
    placed = Pose(ours.translation.x, ours.translation.y, yaw).then(footprint).then(base)
    assert best.to(placed) == pytest.approx((0, 0, 0), abs=1e-9)


def test_the_outputs_can_be_made_with_their_released_arguments(probe):
    from dd_estimator.ros.estimator.outlet import Outlet

    assert Outlet(probe.node, Settings(corridor_model(), {"tf": False}))._transforms is None
    pytest.importorskip("tf2_msgs")
    transforms = Outlet(probe.node, Settings(corridor_model(), {"tf": True}))._transforms
    heard, pose = [], Pose(3.0, 1.0, 0.0)
    transforms._publisher = SimpleNamespace(publish=heard.append)
    transforms._on_tf(messages().transforms(START, pose))
    transforms.publish(START, pose._replace(x=5.0)._asdict())
    assert heard[0].transforms[0].transform.translation.x == pytest.approx(2.0)


def test_odometry_that_a_busy_tf_lacks_is_named(probe):
    pytest.importorskip("tf2_msgs")
    _, _, inlet, diagnostics = parts(probe, **{"signals.odom.topic": "tf"})
    inlet.topics[-1].heard = 0.0
    assert "base_frame" not in said(diagnostics)
    assert "child_frame_id=base_link]; for odometry, set" in said(diagnostics, 6.0)


def test_waiting_after_a_reset_does_not_blame_what_is_long_past(probe):
    _, timeline, inlet, diagnostics = parts(probe)
    timeline.tallies[inlet.topics[0].name].note(Fate.NO_TRANSFORM, "laser")
    assert "want of a transform" in diagnostics.awaited()
    timeline.add(Sample(START, "odom", Pose(0.0, 0.0, 0.0), "odom"))
    timeline.set_clock(START + STEP)
    assert list(timeline.advance()) and said(diagnostics)
    timeline.reset({})
    assert "want of a transform" not in diagnostics.awaited()


def test_a_pose_that_fits_too_badly_is_called_a_guess(probe):
    _, timeline, _, diagnostics = parts(probe)
    scan = drive(corridor_model(), 1, start=IN_ROOM)[0][1]["scan"].scan()
    timeline.add(Sample(START, "scan", scan, "scan"))
    timeline.set_clock(START + STEP)
    location = list(timeline.advance())[-1].estimate.location
    assert "guess" not in said(diagnostics)
    location.fits["scan"] = 0.25  # as when the tests run out before the whole map is cleared
    assert "is a guess: the robot may be off the map" in said(diagnostics)


def test_a_stall_does_not_hold_up_the_steps_that_were_already_due(probe, monkeypatch):
    from dd_estimator.ros.estimator import running, stalls
    from dd_estimator.ros.estimator.restarts import Restarts

    monkeypatch.setattr(running, "_TICK_WORK", -1.0)  # a step a tick
    monkeypatch.setattr(stalls, "_STALL", math.inf)
    own = running.Running(
        probe.node, Settings(corridor_model(), {"use_sim_time": True}), Restarts()
    )
    own._now = lambda: START + 5 * STEP
    own.take_in()
    own.timeline.add(Sample(START, "odom", Pose(0.0, 0.0, 0.0), "odom"))
    own.tick()
    assert own.timeline.history.newest == 0
    own._now, own._stalls._resume = lambda: START + 9 * STEP, time.monotonic() + 1000
    for _ in range(10):
        own.tick()
    assert own.timeline.history.newest == 4
    own.close()
