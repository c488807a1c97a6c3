"""The node beside another localiser."""

import time
from types import SimpleNamespace

import pytest

from dd_estimator import Observer, Pose
from dd_estimator.parameters.settings import Settings
from dd_estimator.timeline.samples import Result

from support.corridor import IN_ROOM, MAP, corridor_model, drive
from support.robot import POSE, START, STEP, connect, latched, messages, play, pose_message
from support.ros import interface, needs_ros, stamp_of
from support.watching import FAR, KINDS, link, stated

pytestmark = needs_ros


def test_a_misled_localiser_is_called_wrong_and_sent_the_right_place_once(probe):
    from dd_estimator.ros.common import LATCHED, build

    moments, checks, sent = drive(corridor_model(), 12, start=IN_ROOM), [], []
    amcl = probe.node.create_publisher(interface(POSE), "amcl_pose", LATCHED)

    def state(step, error):
        pose = Pose(*moments[step][0]).then(error)
        amcl.publish(stated(messages(), build, KINDS[0], START + step * STEP, pose, None))

    state(0, Pose(0.0, 0.0, 0.0))  # before the node starts
    given = {
        "watch": "amcl_pose",
        "watch_recovers": True,
        "tf": True,
        "initial": {"x": [0.0, 7.0]},
        "initialpose": [-3.0, 0.0, 0.0],
    }
    probe.estimator("localization", maps={"walls": str(MAP)}, reliable=True, **given)
    probe.node.create_subscription(
        interface("dd_estimator/msg/PoseCheck"), "pose_check", checks.append, 100
    )
    probe.node.create_subscription(interface(POSE), "initialpose", sent.append, 10)
    maps = latched(probe, "map", "nav_msgs/msg/OccupancyGrid")
    assert "waiting" in probe.until(lambda: checks)[0].detail and checks[0].verdict == "unknown"
    connect(probe)
    probe.until(amcl.get_subscription_count)
    play(probe, moments[:6])
    assert probe.diagnostic("watch")[:1] == (0,) and checks[-1].verdict == "right"
    assert checks[-1].age == pytest.approx(0.5) and not sent

    probe.publisher("initialpose", interface(POSE)).publish(pose_message(-3.0, 0.0, 0.0))
    state(6, FAR)
    play(probe, moments[6:], 6)
    level, text, values = probe.diagnostic("watch")
    assert (level, values["verdict"], values["recoveries"]) == (2, "wrong", "1"), text
    last = checks[-1]
    assert (last.epoch, stamp_of(last)) == (0, START + 11 * STEP)
    assert 1.5 < last.position_error_lower < 2 < last.position_error_upper < 2.5
    place = probe.until(lambda: sent[1:])[0].pose.pose.position
    assert (place.x, place.y) == pytest.approx(moments[7][0][:2], abs=0.2)

    ours = "estimator", probe.namespace
    offered = probe.node.get_publisher_names_and_types_by_node(*ours)
    offered += probe.node.get_service_names_and_types_by_node(*ours)
    names = {name.removeprefix(probe.namespace).lstrip("/") for name, _ in offered}
    assert "hull" in names and not maps
    assert not names & {"tf", "amcl_pose", "amcl/get_state", "reinitialize_global_localization"}


@pytest.mark.parametrize("kind", KINDS[1:])
def test_the_other_kinds_of_source_are_found_by_their_publisher(probe, kind):
    if kind == "tf":
        pytest.importorskip("tf2_msgs")
    from dd_estimator.ros.common import build, queue
    from dd_estimator.ros.estimator.watcher import Watcher

    model, topic = corridor_model(), "tf" if kind == "tf" else "theirs"
    watcher, checks = (
        Watcher(probe.node, Settings(model, {"watch": topic, "use_sim_time": True})),
        [],
    )
    watcher._publisher = SimpleNamespace(publish=checks.append)
    observer, pose, odometry = Observer(model), Pose(1.0, 0.0, 2.0), Pose(5.0, 5.0, 1.0)
    observer.reset(
        {name: (x - 0.1, x + 0.1) for name, x in zip(model.state_names, pose, strict=True)}
    )
    result = Result(START, 0, 0, observer.correct())
    sending = [stated(messages(), build, kind, START, pose, odometry)]
    if kind == "tf":
        sending.append(link(messages(), START, "odom", "base_link", odometry))
    publisher = probe.node.create_publisher(type(sending[0]), topic, queue(10, reliable=False))

    def is_right():
        for message in sending:
            publisher.publish(message)
        time.sleep(0.01)
        watcher.listen("base_link", START)
        watcher.publish(result)
        return checks[-1].verdict == "right"

    probe.until(is_right)
    watcher.listen("base_link", START)
    watcher.listen("base_link", START - 10 * STEP)  # the bag has looped
    watcher.publish(result)
    assert checks[-1].verdict == "unknown"
