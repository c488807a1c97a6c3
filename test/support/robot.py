"""Playing a simulated robot to a live estimator, a step at a time."""

import array
import math

from dd_estimator.simulation.messages import RobotMessages

from support.ros import SECOND, interface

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


def pose_message(x, y, yaw, frame="map"):
    message = interface(POSE)()
    message.header.frame_id, pose = frame, message.pose.pose
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message
