"""The estimator in AMCL's place."""

import math
import time
from types import SimpleNamespace

import numpy as np
import pytest

from dd_estimator import Map, Observer, Pose
from dd_estimator.logs.recording import Recording
from dd_estimator.logs.replay import Replay
from dd_estimator.parameters.settings import Settings
from dd_estimator.timeline.samples import Sample
from dd_estimator.timeline.tally import Fate
from dd_estimator.timeline.timeline import Timeline
from dd_estimator.timeline.timing import Timing

from support.corridor import IN_CORRIDOR, IN_ROOM, MAP, corridor_model, drive
from support.robot import POSE, START, STEP, connect, latched, messages, play, pose_message
from support.ros import interface, needs_ros
from support.watching import link

pytestmark = needs_ros
BEST, MOUNT = Pose(1.0, 2.0, -2.0), Pose(0.2, 0.0, 0.5)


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
    probe.publisher("initialpose").publish(pose_message(20.0, 0.0, 0.0))  # beside the map
    assert probe.diagnostic("estimate")[2]["epoch"] == "0"
    click.header.frame_id = "map"
    while probe.diagnostic("estimate")[2]["epoch"] == "0":
        probe.publisher("initialpose").publish(click)
    hull, truth = play(probe, moments[8:], 8)[-1], moments[-1][0]
    assert 3 < hull.lower[0] <= truth[0] <= hull.upper[0] < 5
    assert probe.diagnostic("estimate")[2]["clusters"] == "1"
    assert poses[-1].pose.pose.position.x == pytest.approx(truth[0], abs=0.05)
    assert poses[-1].pose.covariance[0] < 0.1


def test_an_early_initialpose_and_the_track_outlive_maps_of_the_same_place(probe):
    from dd_estimator.ros.maps import publish_map

    probe.estimator("localization", reliable=True)
    assert "waiting for a map on" in probe.heard["hull"][-1].detail
    grid, moments = Map.load(MAP), drive(corridor_model(), 26, start=IN_CORRIDOR)
    wrong = publish_map(probe.node, "map", "world", grid)
    probe.until(lambda: "'world', but `frame_id` is 'map'" in probe.heard["hull"][-1].detail)
    probe.node.destroy_publisher(wrong)
    probe.set_clock(START)
    click = pose_message(*moments[0][0])
    probe.publisher("initialpose", type(click)).publish(click)
    probe.diagnostic("estimate")
    for step, (_, sensed) in enumerate(moments[:20]):  # the robot drives on without a map
        odometry = messages().of(START + step * STEP, sensed["odom"], (0.0, 0.0))
        probe.publisher("odom", type(odometry)).publish(odometry)
    probe.publisher("scan", interface("sensor_msgs/msg/LaserScan"))
    probe.set_clock(START + 19 * STEP)

    grown = np.pad(grid.cells, ((40, 0), (20, 0)), constant_values=-1)
    corner = np.subtract(grid.origin, (20 * grid.resolution, 40 * grid.resolution, 0))
    for first, cells, origin, shift, reason, places in (
        (20, grid.cells, grid.origin, 0, "after a reset", "1"),
        (22, grown, corner, 0, "the track is kept", "1"),
        (24, grown, corner, 0.4, "a map has come", "2"),
    ):
        changed = Map(cells, grid.resolution, np.add(origin, (shift, 0, 0)))
        publisher = publish_map(probe.node, "map", "map", changed)
        while not probe.diagnostic("estimate")[2].get("last restart", "").endswith(reason):
            pass
        hull = play(probe, moments[first : first + 2], first)[-1]
        assert hull.status == "ok" and probe.diagnostic("estimate")[2]["clusters"] == places
        assert hull.lower[0] <= moments[first + 1][0][0] + shift <= hull.upper[0]
        probe.node.destroy_publisher(publisher)
    assert [h.epoch for h in probe.estimates()] == sorted(h.epoch for h in probe.estimates())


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
    lost = markers(Header(), Observer(model).lose_track(), {"x": 0, "y": 1}).markers
    assert all(0 < len(marker.points) <= 1000 for marker in lost)
    estimate = observer.correct({"scan": sensed["scan"].scan()})
    xs = np.array([p.x for p in markers(Header(), estimate, {"x": 0, "y": 1}).markers[0].points])
    assert xs.min() < -3 and xs.max() > 3 and np.abs(xs).min() > 1


def test_a_slow_search_takes_only_the_newest_scan_however_cheap_the_steps_between():
    from dd_estimator.ros.estimator.pacing import PacedTimeline

    timeline = PacedTimeline(Observer(model := corridor_model()))
    scans = [sensed["scan"].scan() for _, sensed in drive(model, 20, start=IN_ROOM)]

    def take(steps, cost):
        timeline.set_clock(START + steps.stop * STEP)
        for step in steps:
            timeline.add(Sample(START + step * STEP, "scan", scans[step], "scan"))
        timeline.scan_cost, before = cost, timeline.tallies["scan"].received
        timeline.take_scans()
        return timeline.tallies["scan"].received - before

    assert take(range(4), 0.001) == 1  # the first scan may have the whole map to search
    assert [result.stamp for result in timeline.advance()] == [START + 3 * STEP]
    assert timeline.scan_cost < math.inf
    assert take(range(4, 8), 100.0) == 0  # the overdue steps come first
    assert len(list(timeline.advance())) == 4
    assert take(range(8, 9), 100.0) == 1
    assert take(range(9, 10), 100.0) == 0  # that one's step has yet to run
    assert list(timeline.advance())
    assert take(range(10, 16), 0.001) == 6
    assert timeline.skipped_scans == 8
    assert list(timeline.advance())
    timeline._work = 3.0  # steps that are too slow ever to catch up do not shut scans out
    assert take(range(16, 20), 100.0) == 1


def test_a_laser_is_silent_by_its_stamps_whether_the_clock_lags_or_loops():
    from dd_estimator.ros.estimator.pacing import PacedTimeline

    timeline = PacedTimeline(Observer(model := corridor_model()))
    scan = drive(model, 1)[0][1]["scan"].scan()
    timeline.set_clock(START)
    for step in range(10):
        timeline.add(Sample(START + step * STEP, "scan", scan, "scan"))
    timeline.take_scans()
    assert not timeline.silent_sensors(START + 10 * STEP)
    assert timeline.silent_sensors(START + 15 * STEP) == {"scan": pytest.approx(0.6)}
    timeline.set_clock(START - 50 * STEP)
    assert timeline.is_blind(START - 40 * STEP)


def test_a_search_on_a_busy_machine_is_not_followed_by_a_pause():
    from dd_estimator.ros.estimator.stalls import Stalls

    for model, seconds, pauses in (
        (None, 0.5, True),
        (corridor_model(), 0.5, False),
        (corridor_model(), 2.0, True),
    ):
        stalls = Stalls(model)
        stalls._idle -= seconds
        assert stalls.in_grace(0.0) == pauses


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


def broadcast(probe, links, named="", **given):
    """The transform for the pose (1, 2, -2), and the warning. `named` is the odometry's frame."""
    pytest.importorskip("tf2_msgs")
    from dd_estimator.ros.estimator.transforms import Transforms

    settings, _, inlet, _ = parts(probe, **given)
    transforms, heard = Transforms(probe.node, settings.values, inlet.frames), []
    transforms._publisher = SimpleNamespace(publish=heard.append)
    inlet.frames.odometry_frame = named
    transforms._tree.hear(link(messages(), 0, "base_footprint", "base_link", MOUNT), static=True)
    for parent, child, pose in links:
        transforms._on_tf(link(messages(), START, parent, child, pose))
    transforms.publish(START, BEST._asdict(), reported=Pose(0.0, 0.0, 0.0))
    return heard[0].transforms[0], transforms.warning


@pytest.mark.parametrize("frame", ["odom", "robot1/odom"])
def test_tf_goes_to_the_frame_in_which_tf_moves_the_base(probe, frame):
    footprint = Pose(3.0, 1.0, 1.0)
    links = [("map", frame, BEST), (frame, "base_footprint", footprint), ("odom", "dock", BEST)]
    ours, warning = broadcast(probe, links, named="wheels")
    place, turn = ours.transform.translation, ours.transform.rotation
    placed = Pose(place.x, place.y, 2 * math.atan2(turn.z, turn.w)).then(footprint).then(MOUNT)
    assert (ours.child_frame_id, warning) == (frame, "")
    assert BEST.to(placed) == pytest.approx((0, 0, 0), abs=1e-9)


def test_without_tf_the_odometry_names_its_frame_unless_a_parameter_does(probe):
    assert broadcast(probe, [], named="robot1/odom")[0].child_frame_id == "robot1/odom"
    ours, warning = broadcast(probe, [], named="robot1/odom", odom_frame="wheels")
    assert ours.child_frame_id == "wheels" and "moves in the frame robot1/odom" in warning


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


@pytest.mark.parametrize(
    ("metres", "cause"),
    [(0.2, "scan cuts nothing: only 0 returns lie outside the robot"), (math.inf, "has 0 returns")],
)
def test_a_scan_that_cuts_nothing_is_named_with_the_cause(probe, metres, cause):
    _, timeline, inlet, diagnostics = parts(probe)
    topic = next(topic.name for topic in inlet.topics if "scan" in topic.source.signals)
    sweep = drive(corridor_model(), 1, start=IN_ROOM)[0][1]["scan"]
    covered = sweep._replace(ranges=np.full(len(sweep.ranges), metres), range_min=0.0)
    for step, scan in enumerate((sweep, covered)):
        timeline.add(Sample(START + step * STEP, "scan", scan.scan(), topic))
        timeline.set_clock(START + (step + 1) * STEP)
        assert list(timeline.advance())
        assert (cause in said(diagnostics).splitlines()[0]) == (scan is covered)


def test_a_scan_is_not_called_early_because_the_node_has_yet_to_read_the_clock(probe, monkeypatch):
    from dd_estimator.ros.estimator import inputs

    subscribe = inputs.subscribe  # /clock is shared with the other tests
    monkeypatch.setattr(
        inputs, "subscribe", lambda n, kind, _, qos: subscribe(n, kind, "clock", qos)
    )
    heard = inputs.Inputs(probe.node, Settings(model := corridor_model(), {"use_sim_time": True}))
    timeline = Timeline(Observer(model))
    timeline.set_clock(START)
    probe.set_clock(START + 10 * STEP)
    probe.until(heard.inlet._newest_time)
    sweep, tally = drive(model, 1)[0][1]["scan"], timeline.tallies[f"{probe.namespace}/scan"]
    for steps, is_early in ((10, False), (20, True)):
        scan, before = messages().of(START + steps * STEP, sweep, (0.0, 0.0)), tally.received
        while tally.received == before:
            probe.publisher("scan", type(scan)).publish(scan)
            probe.pause(0.1)
            heard.drain(timeline)
        assert bool(tally.fates[Fate.OFF_CLOCK]) == is_early


def test_a_stall_does_not_hold_up_the_steps_that_were_already_due(probe, monkeypatch):
    from dd_estimator.ros.estimator import running, stalls
    from dd_estimator.ros.estimator.inputs import Inputs
    from dd_estimator.ros.estimator.restarts import Restarts

    monkeypatch.setattr(running, "_TICK_WORK", -1.0)  # a step a tick
    monkeypatch.setattr(stalls, "_LOSSY", math.inf)
    settings = Settings(corridor_model(), {"use_sim_time": True})
    estimator = running.Running(
        probe.node, settings, Restarts(), lambda: Inputs(probe.node, settings)
    )
    estimator._now = lambda: START + 5 * STEP
    estimator.take_in()
    estimator.timeline.add(Sample(START, "odom", Pose(0.0, 0.0, 0.0), "odom"))
    estimator.tick()
    assert estimator.timeline.history.newest == 0
    estimator._now, estimator._stalls._resume = lambda: START + 9 * STEP, time.monotonic() + 1000
    for _ in range(10):
        estimator.tick()
    assert estimator.timeline.history.newest == 4
    estimator.close()
