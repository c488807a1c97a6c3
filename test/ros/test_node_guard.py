"""The guard, the monitor's look-ahead and tf, over DDS."""

import math
import time

import pytest

from dd_estimator import Map

from support.corridor import MAP
from support.data import CART, needs
from support.ros import PATIENCE, SECOND, TYPES, as_time, interface, needs_ros

pytestmark = needs_ros
START = 1000 * SECOND
TWIST, SET_PARAMETERS = "geometry_msgs/msg/Twist", "rcl_interfaces/srv/SetParameters"


@pytest.mark.parametrize("stamped", [False, True])
def test_the_guard_stops_when_the_source_or_the_estimator_dies(probe, stamped):
    kind = interface(f"geometry_msgs/msg/Twist{'Stamped' * stamped}")
    estimator = probe.estimator(CART, use_sim_time=False)
    probe.start("plant", model="model.yaml", control={"v": "0"})
    rules = {"constraints": {"wall": "x < 50"}, "commands": {"v": "linear.x"}}
    probe.start("guard", model="model.yaml", stamped=stamped, max_age=2, **rules)
    sent, wish = [], kind()
    probe.node.create_subscription(
        kind, "cmd_vel", lambda m: sent.append(m.twist if stamped else m), 100
    )
    twist = wish.twist if stamped else wish
    twist.linear.x, twist.linear.y = 1.0, 0.5
    publisher = probe.publisher("cmd_vel_in", kind)
    driver = probe.node.create_timer(0.05, lambda: publisher.publish(wish))

    def reasons():
        return [s.message for report in probe.heard["diagnostics"][-6:] for s in report.status]

    probe.until(lambda: sent and sent[-1].linear.x == 1)
    driver.cancel()
    probe.until(lambda: sent[-1].linear.x == 0 and "no command has come lately" in reasons())
    driver.reset()
    probe.until(lambda: sent[-1].linear.x == 1)
    estimator.kill()
    probe.until(lambda: any(reason.startswith("stale") for reason in reasons()))
    probe.pause(2.5)
    seen = len(sent)
    probe.until(lambda: len(sent) > seen + 10)
    assert {m.linear.x for m in sent[seen:]} == {m.linear.y for m in sent} == {0}


class Bench:
    """A guard of CART, fed by the test with a set at rest and with stamped commands."""

    def __init__(self, probe, **parameters):
        (probe.folder / "model.yaml").write_text(CART)
        rules = {"constraints": {"wall": "x < 50"}, "commands": {"v": "linear.x"}}
        self.process = probe.start("guard", model="model.yaml", stamped=True, **rules | parameters)
        self.probe, self.sent, self.kind = probe, [], interface("geometry_msgs/msg/TwistStamped")
        self.output = probe.node.create_subscription(self.kind, "cmd_vel", self.sent.append, 100)
        probe.listen("diagnostics")

    def send(self, now, stamp):
        group = interface("dd_estimator/msg/BoxGroup")(states=["x"], lower=[0.0], upper=[0.1])
        boxes = interface("dd_estimator/msg/BoxCollection")(status="ok", groups=[group])
        boxes.header.stamp, wish = as_time(now), self.kind()
        self.probe.publisher("boxes").publish(boxes)
        wish.header.stamp, wish.twist.linear.x = as_time(stamp or 0), 0.5
        if stamp is not None:
            self.probe.publisher("cmd_vel_in", self.kind).publish(wish)

    def until(self, text, age=None):
        """Send commands of this age in seconds, inf for a zero stamp, until a report has `text`."""
        self.probe.heard["diagnostics"].clear()
        deadline = time.monotonic() + PATIENCE
        while not any(text in reason for reason in self.reasons()):
            assert time.monotonic() < deadline, self.reasons()[-3:]
            now = time.time_ns()
            self.send(now, age if age is None else round(max(now - age * SECOND, 0)))
            self.probe.pause(0.05)

    def reasons(self):
        return [own.message for report in self.probe.heard["diagnostics"] for own in report.status]


def test_the_guard_names_what_is_wrong_with_its_source_and_its_parameters(probe):
    bench = Bench(probe, max_age=5, source_timeout=5, decision_time=5, look_ahed=2)
    plain = probe.node.create_publisher(interface("geometry_msgs/msg/Twist"), "cmd_vel_in", 1)
    bench.until("carries Twist, but the guard takes TwistStamped: set `stamped` to false")
    probe.node.destroy_publisher(plain)
    bench.until("look_ahed")
    assert "look_ahed" in probe.output(bench.process)
    bench.until("the command's stamp is -30", age=30)
    bench.until("the command's stamp is +", age=-30)
    assert not any(message.twist.linear.x for message in bench.sent)
    bench.until("ok", age=math.inf)
    probe.until(lambda: any(message.twist.linear.x for message in bench.sent))


def test_the_guard_names_a_base_of_the_other_type_and_a_second_publisher(probe):
    bench = Bench(probe, max_age=5, decision_time=5)
    probe.node.destroy_subscription(bench.output)  # a process knows one type for a topic
    probe.node.create_subscription(interface(TWIST), "cmd_vel", print, 1)
    bench.until("/cmd_vel, but the guard sends TwistStamped: set `stamped` to false")
    assert not any("also published" in reason for reason in bench.reasons())
    probe.node.create_publisher(interface(TWIST), "cmd_vel", 1)
    bench.until(f"is also published by {probe.node.get_fully_qualified_name()}, so")


def test_a_guard_that_is_ended_stops_a_base_without_a_time_out(probe):
    bench = Bench(probe, max_age=60, source_timeout=60, decision_time=5)
    bench.until("ok", age=0)
    probe.until(lambda: bench.sent and bench.sent[-1].twist.linear.x)
    bench.process.terminate()
    probe.until(lambda: not bench.sent[-1].twist.linear.x)


def test_a_decision_is_timed_by_the_clock_of_a_fast_simulation(probe):
    """At this pace, a decision of 0.1 ms takes 10 s."""
    bench, began = Bench(probe, use_sim_time=True, decision_time=1), time.monotonic()
    probe.set_clock(START)
    probe.node.create_timer(0.02, lambda: probe.set_clock(round(1e14 * (time.monotonic() - began))))
    bench.until("and decision_time is 1")


def test_a_decision_that_comes_too_late_is_sent_as_a_stop(probe):
    bench = Bench(probe, max_age=5, decision_time=0.001, look_ahead=99)
    bench.until("and decision_time is 0.001", age=0)
    assert not any(message.twist.linear.x for message in bench.sent)


def test_a_slow_simulation_is_not_stale_if_its_pace_is_declared(probe):
    bench = Bench(probe, use_sim_time=True, real_time_factor=0.001, decision_time=5)
    probe.set_clock(START)
    while not (bench.sent and bench.sent[-1].twist.linear.x):
        bench.send(START, START)
        probe.pause(0.05)
    seen = len(bench.sent)
    probe.until(lambda: len(bench.sent) > seen + 20)  # a second of real time, with nothing new
    assert all(message.twist.linear.x for message in bench.sent[seen:])


def test_guard_and_monitor_wait_for_the_map_and_show_the_zone_and_the_swept_footprint(probe):
    from rclpy.parameter import Parameter

    from dd_estimator.ros.common import LATCHED
    from dd_estimator.ros.maps import publish_map

    rules = {"model": "localization", "base": "differential", "max_age": 9, "decision_time": 0.2}
    rules |= {"zones": {"keep_out": "[[0, -1], [1, -1], [1, 1]]"}, "look_ahead": 1.5}
    for name in (nodes := ("guard", "monitor")):
        probe.start(name, initial={"x": [4.5, 5.5]}, **rules)
    markers, twist = interface(TYPES["markers"]), interface("geometry_msgs/msg/Twist")
    probe.node.create_subscription(markers, "zones", probe.heard["zones"].append, LATCHED)
    probe.node.create_subscription(markers, "swept", probe.heard["swept"].append, 10)
    probe.listen("diagnostics", "safety")
    pose = {"states": ["x", "y", "theta"], "lower": [3.0, 0.0, 0.0], "upper": [3.1, 0.1, 0.1]}
    group, wish = interface("dd_estimator/msg/BoxGroup")(**pose), twist()
    boxes, wish.linear.x = interface(TYPES["boxes"])(status="ok", groups=[group]), 0.2
    publishers = probe.publisher("boxes"), probe.publisher("cmd_vel_in", twist)

    def send():
        boxes.header.stamp, boxes.header.frame_id = as_time(time.time_ns()), "map"
        for publisher, message in zip(publishers, (boxes, wish), strict=True):
            publisher.publish(message)

    def last(topic):
        return probe.until(lambda: probe.heard[topic])[-1]

    probe.node.create_timer(0.2, send)
    probe.until(lambda: "waiting for a map" in last("diagnostics").status[0].message)
    probe.until(lambda: "waiting for a map" in last("safety").detail)
    publish_map(probe.node, "map", "map", Map.load(MAP))
    probe.until(lambda: last("diagnostics").status[0].message == "ok" and not last("safety").detail)
    assert {own.name for own in last("safety").constraints} == {"walls", "keep_out"}
    assert len(last("zones").markers[0].points) == 6
    swept = probe.until(lambda: last("swept").markers[0].points)
    assert min(point.x for point in swept) < 3 - 0.21 and max(p.x for p in swept) > 3.1 + 0.22

    def change(name, value):
        parameters, kind = [Parameter(name, value=value).to_parameter_msg()], SET_PARAMETERS
        calls = (probe.call(f"{n}/set_parameters", kind, parameters=parameters) for n in nodes)
        return [answer.results[0].successful for answer in calls]

    def blames(name):
        verdicts = {verdict.name: verdict.verdict for verdict in last("safety").constraints}
        message = last("diagnostics").status[0].message
        return message.startswith(f"stopped for {name}") and verdicts[name] == "violated"

    assert change("zones.keep_out", "[[2, -1], [4, -1], [4, 1], [2, 1]]") == [True, True]
    probe.until(lambda: blames("keep_out") and len(last("zones").markers[0].points) == 8)
    assert change("zones.keep_out", "no such file") == change("max_age", 1) == [False, False]
    assert change("zones.keep_out", "") == change("robot_radius", 3.0) == [True, True]
    probe.until(lambda: blames("walls"))


def test_the_mask_the_footprint_and_the_map_follow_their_topics(probe):
    from dd_estimator.ros.maps import publish_map

    topics = {"keep_out_topic": "mask", "footprint_topic": "outline", "maps": {"walls": str(MAP)}}
    rules = {"model": "localization", "base": "differential", "max_age": 9, "decision_time": 1}
    probe.start("guard", look_ahead=2, **rules, **topics)
    probe.listen("diagnostics")
    pose = {"states": ["x", "y", "theta"], "lower": [3.0, 0.0, 0.0], "upper": [3.1, 0.1, 0.1]}
    groups = [interface("dd_estimator/msg/BoxGroup")(**pose)]
    boxes, twist = interface(TYPES["boxes"])(status="ok", groups=groups), interface(TWIST)()
    publishers = probe.publisher("boxes"), probe.publisher("cmd_vel_in", type(twist))

    def send():
        boxes.header.stamp, twist.linear.x = as_time(time.time_ns()), 0.1
        for publisher, message in zip(publishers, (boxes, twist), strict=True):
            publisher.publish(message)

    def says(text):
        reports = probe.heard["diagnostics"]
        reports.clear()
        probe.until(lambda: reports and reports[-1].status[0].message.startswith(text))

    probe.node.create_timer(0.2, send)
    says(f"waiting for a map on {probe.namespace}/mask")
    publish_map(probe.node, "map", "map", Map.load(MAP))
    publish_map(probe.node, "mask", "map", Map([[100]], 1.0, (4.5, -0.5, 0)))
    says("ok")
    outline, point = interface("geometry_msgs/msg/Polygon"), interface("geometry_msgs/msg/Point32")
    corners = [point(x=x, y=y) for x, y in ((2.0, 0.0), (-0.1, 0.1), (-0.1, -0.1))]
    probe.publisher("outline", outline).publish(outline(points=corners[:2]))
    says("the footprint on footprint_topic was refused")
    probe.publisher("outline").publish(outline(points=corners))
    says("stopped for keep_out")
    publish_map(probe.node, "map", "map", Map([[0, 100]], 1.0))
    says("stopped for walls")


def test_the_monitor_looks_ahead_and_shows_it(probe):
    probe.estimator(CART)
    rules = {"constraints": {"near": "x < 2", "far": "x < 9"}, "look_ahead": 1}
    probe.start("monitor", model="model.yaml", use_sim_time=True, max_age=100, **rules)
    probe.connect_monitor()
    probe.listen("safe_times", "forecast")
    probe.until(lambda: probe.heard["safe_times"] and probe.heard["forecast"])
    probe.send("measurement", START, gap=1)
    probe.run_to(START)
    probe.until(
        lambda: probe.heard["safe_times"][-1].checked and not probe.heard["safety"][-1].detail
    )
    times = probe.heard["safe_times"][-1]
    assert dict(zip(times.names, times.seconds, strict=True)) == pytest.approx(
        {"near": 0.4, "far": times.checked}
    )
    assert times.checked >= 1
    assert {c.name: c.verdict for c in probe.heard["safety"][-1].constraints} == {
        "near": "unknown",
        "far": "safe",
    }
    points = probe.until(lambda: probe.heard["forecast"][-1].markers[0].points)
    assert max(point.x for point in points) > 3.1


@needs("tf2_msgs")
def test_tf_goes_from_the_map_to_the_odometry_frame(probe):
    kind = interface("tf2_msgs/msg/TFMessage")
    probe.estimator("guarded", "-r", "/tf:=tf", tf=True, pose={"x": "x", "y": "y", "yaw": "theta"})
    heard, odometry = (
        [],
        interface("geometry_msgs/msg/TransformStamped")(child_frame_id="base_link"),
    )
    odometry.header.frame_id, odometry.header.stamp = "odom", as_time(START)
    odometry.transform.translation.x = 2.0
    probe.node.create_subscription(kind, "tf", lambda m: heard.extend(m.transforms), 100)
    probe.send("input", START, v=0, omega=0)
    for step in range(999):
        odometry.header.stamp = as_time(START + step * 10**8)
        probe.publisher("tf", kind).publish(kind(transforms=[odometry]))
        probe.send("input", START + step * 10**8, v=0, omega=0)
        probe.run_to(START + step * 10**8)
        if ours := [item for item in heard if item.header.frame_id == "map"]:
            break
    place = ours[-1].transform.translation
    assert ours[-1].child_frame_id == "odom"
    assert (place.x, place.y) == pytest.approx((-5 - 2 * math.cos(0.6), -3 - 2 * math.sin(0.6)))


def test_a_renamed_node_that_loses_its_parameters_gets_a_hint(probe):
    (probe.folder / "named.yaml").write_text("estimator: {ros__parameters: {model: rover}}")
    process = probe.start(
        "estimator", "--params-file", probe.folder / "named.yaml", "-r", "__node:=other"
    )
    assert process.wait(240) == 2
    assert f"It is set for estimator, but this node is {probe.namespace}/other" in probe.output(
        process
    )
