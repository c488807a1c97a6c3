"""What Nav2 and its scripts expect of AMCL and of the map server."""

import shutil

import pytest

from dd_estimator import Map

from support.corridor import IN_CORRIDOR, MAP, corridor_model, drive
from support.robot import POSE, START, STEP, connect, latched, messages, play, pose_message
from support.ros import interface, needs_ros, stamp_of

pytestmark = needs_ros


def places(probe, moments, first):
    hull = play(probe, moments[first : first + 2], first)[-1]
    assert hull.lower[0] <= moments[first + 1][0][0] <= hull.upper[0]
    return int(probe.diagnostic("estimate")[2]["clusters"])


def test_amcls_services_answer_and_its_outputs_end_with_the_laser(probe):
    pytest.importorskip("std_srvs")
    start = [IN_CORRIDOR[name] for name in ("x", "y", "theta")]
    given = {"maps": {"walls": str(MAP)}, "reliable": True, "initialpose": start}
    try:
        kind, given["tf"] = interface("tf2_msgs/msg/TFMessage"), True
        probe.node.create_subscription(
            kind, "tf", lambda m: probe.heard["tf"].extend(m.transforms), 100
        )
    except ImportError:
        pass
    probe.estimator("localization", "-r", "/tf:=tf", **given)
    poses, moments = (
        latched(probe, "amcl_pose", POSE),
        drive(corridor_model(), 16, start=IN_CORRIDOR),
    )
    state = "amcl/get_state", "lifecycle_msgs/srv/GetState"
    assert probe.call(*state).current_state.label == "active"
    served = probe.call("map_server/map", "nav_msgs/srv/GetMap").map
    assert bytes(served.data) == Map.load(MAP).cells.tobytes()
    connect(probe)
    assert places(probe, moments, 0) == 1
    probe.call("request_nomotion_update", "std_srvs/srv/Empty")
    assert places(probe, moments, 2) == 1
    probe.call("reinitialize_global_localization", "std_srvs/srv/Empty")
    assert places(probe, moments, 4) == 2

    play(probe, [(truth, {"odom": sensed["odom"]}) for truth, sensed in moments[6:14]], 6)
    assert "no scan on" in probe.diagnostic("estimate")[1]
    assert " s: its publisher sends nothing" in probe.diagnostic("/scan")[1]
    assert START + 5 * STEP <= stamp_of(poses[-1]) <= START + 9 * STEP
    if "tf" in given:
        assert stamp_of(probe.heard["tf"][-1]) == stamp_of(poses[-1]) + 5 * STEP
    play(probe, moments[14:], 14)
    assert "no scan" not in probe.diagnostic("estimate")[1]
    assert stamp_of(poses[-1]) == START + 15 * STEP
    assert probe.transition("deactivate") and probe.call(*state).current_state.label == "inactive"


def test_scans_from_the_future_are_named_and_never_believed(probe):
    start = [IN_CORRIDOR[name] for name in ("x", "y", "theta")]
    probe.estimator("localization", maps={"walls": str(MAP)}, reliable=True, initialpose=start)
    connect(probe)
    moments, ahead = drive(corridor_model(), 24, start=IN_CORRIDOR), 12
    hulls = play(probe, moments[:3])
    for step, (truth, sensed) in enumerate(moments[3:], 3):
        stamp = START + (step + ahead) * STEP
        probe.publisher("scan").publish(messages().of(stamp, sensed["scan"], (0.0, 0.0)))
        hulls += play(probe, [(truth, {"odom": sensed["odom"]})], step)
        if step in (4, 12):
            level, text, _ = probe.diagnostic("estimate")
            assert level == 1 and "scan is stamped 1.2" in text and "s ahead" in text
            assert ("the transform ends" in text) == (step == 12)
    for hull, (truth, _) in zip(hulls, moments, strict=True):
        assert hull.status == "ok" and hull.lower[0] <= truth[0] <= hull.upper[0]
    widths = [hull.upper[0] - hull.lower[0] for hull in hulls[3:]]
    assert widths == sorted(widths)


def test_initialpose_is_listened_to_before_the_kernels_are_compiled(probe, monkeypatch):
    from dd_estimator.parameters.table import ESTIMATOR
    from dd_estimator.ros.common import describe
    from dd_estimator.ros.estimator import session

    node, topics = probe.node, []
    node.declare_parameters("", [("model", "localization"), ("maps.walls", str(MAP))])
    describe(node, ESTIMATOR)
    monkeypatch.setattr(
        session.Session, "_run", lambda *_: topics.extend(s.topic_name for s in node.subscriptions)
    )
    session.Session(node, session.Restarts()).close()
    assert f"{probe.namespace}/initialpose" in topics


def test_nav2s_own_services_set_the_pose_and_load_a_map(probe):
    pytest.importorskip("nav2_msgs")
    probe.estimator(
        "localization", maps={"walls": str(MAP)}, reliable=True, initial={"x": [-5.0, 5.0]}
    )
    maps = latched(probe, "map", "nav_msgs/msg/OccupancyGrid")
    moments = drive(corridor_model(), 6, start=IN_CORRIDOR)
    connect(probe)
    probe.call(
        "set_initial_pose", "nav2_msgs/srv/SetInitialPose", pose=pose_message(*moments[0][0])
    )
    assert places(probe, moments, 0) == 1

    def load(url):
        return probe.call("map_server/load_map", "nav2_msgs/srv/LoadMap", map_url=str(url))

    file, grid = probe.folder / "map.yaml", Map.load(MAP)
    assert load(file).result == load("package://no_such_package/map.yaml").result == 1
    file.write_text("image: corridor.png")
    assert load(file).result == 3
    keys = f"resolution: {grid.resolution}, negate: 0, occupied_thresh: 0.65, free_thresh: 0.196"
    x, y, _ = grid.origin
    file.write_text(f"{{image: corridor.png, origin: [{x + 0.01}, {y}, 0], {keys}}}")
    assert load(file).result == 2
    assert places(probe, moments, 2) == 1 and len(maps) == 1
    shutil.copy(MAP.with_suffix(".png"), probe.folder)
    answer = load(f"file://{file}")
    assert answer.result == 0 and probe.until(lambda: maps[1:])[0] == answer.map
    assert places(probe, moments, 4) == 1
    assert "the track is kept" in probe.diagnostic("estimate")[2]["last restart"]
    file.write_text(f"{{image: corridor.png, origin: [100, 0, 0], {keys}}}")
    assert load(file).result == 0  # although `initial` is off this one
